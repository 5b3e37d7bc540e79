const assert = require('node:assert/strict');
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { text } = require('node:stream/consumers');
const jsonwebtoken = require('jsonwebtoken');
const { claimsOf, headerOf, publicPem } = require('../jwt/support.js');
const { testPem } = require('../support/keys.js');
const { runNode, skip } = require('../support/run.js');
const { assertFails, COMMAND, outputOf, runCommand, useScratchFolder } = require('./support.js');

const linesOf = (output) => output.split('\n').slice(0, -1);
const numbered = (count) => Array.from({ length: count }, (_, n) => `{"n":${n}}\n`).join('');

describe('the jwt command', () => {
  const save = useScratchFolder();
  let jwt;
  before(() => {
    jwt = ['jwt', '--key', save('key.pem', testPem())];
  });

  it('prints one token for each record of standard input, in order', () => {
    const tokens = linesOf(outputOf([...jwt, '--no-timestamp'], { input: numbered(2000) }));
    assert.equal(tokens.map((token) => `${JSON.stringify(claimsOf(token))}\n`).join(''), numbered(2000));
    assert.deepEqual(jsonwebtoken.verify(tokens[1999], publicPem()), { n: 1999 });
  });

  it('gives the same tokens for JSON Lines, an array and CSV, however they were saved', () => {
    const records = [
      { sub: '007', name: 'Zoë; "山田"', exp: 2000000000 },
      { sub: '1e3', name: '', exp: 2000000001 },
    ];
    const files = {
      'clean.jsonl': records.map((record) => `${JSON.stringify(record)}\n`).join(''),
      'windows.txt': `\ufeff\r\n${records.map((record) => JSON.stringify(record)).join('\r\n\r\n')}`,
      'array.json': Buffer.from(`\ufeff${JSON.stringify(records, null, 2)}`, 'utf16le'),
      'clean.csv': 'sub,name,exp\n007,"Zoë; ""山田""",2000000000\n1e3,,2000000001\n',
      'excel.CSV': '\ufeffsub;name;exp\r\n007;"Zoë; ""山田""";2000000000\r\n\r\n1e3;;2000000001\r\n;;\r\n',
    };
    const options = { algorithm: 'RS256', keyid: 'k' };
    const expected = records.map((record) => jsonwebtoken.sign({ ...record, iat: 5 }, testPem(), options));
    for (const [name, content] of Object.entries(files)) {
      assert.deepEqual(linesOf(outputOf([...jwt, '--keyid=k', '--issued-at=5', save(name, content)])), expected, name);
    }
  });

  it('sets the algorithm and the standard claims from flags, and reads a bare span as seconds', () => {
    const flags = '--algorithm ps384 --keyid clé --type at+jwt --issuer i --audience a --audience b --subject 007';
    const times = '--issued-at 1000 --expires-in 3600 --not-before -1m --random-jwtid';
    const tokens = linesOf(outputOf([...jwt, ...`${flags} ${times} -`.split(' ')], { input: '{}\n{}\n' }));
    const { jti, ...claims } = jsonwebtoken.verify(tokens[0], publicPem(), { clockTimestamp: 1000 });
    assert.deepEqual(headerOf(tokens[0]), { alg: 'PS384', typ: 'at+jwt', kid: 'clé' });
    assert.deepEqual(claims, { iss: 'i', aud: ['a', 'b'], sub: '007', iat: 1000, exp: 4600, nbf: 940 });
    assert.match(jti, /^[\da-f-]{36}$/);
    assert.notEqual(claimsOf(tokens[1]).jti, jti);
  });

  it('takes the format, delimiter and encoding from flags', () => {
    const flags = ['--no-timestamp', '--format', 'csv', '--delimiter', ':', '--encoding', 'latin1'];
    const output = outputOf([...jwt, ...flags], { input: Buffer.from('[a]:b\né:1,2\n', 'latin1') });
    assert.deepEqual(claimsOf(output), { '[a]': 'é', b: '1,2' });
  });

  it('stops at a bad record with its line number, after the tokens of all the records before it', () => {
    for (const [record, message] of [
      ['{"a":\x1b}', /line 602: invalid JSON[^\p{Cc}]*\n/u],
      ['{"exp":"soon"}', /line 602: "exp" should be a number/],
      ['{"iss":"mine"}', /line 602: the record has "iss", which --issuer sets too/],
      ['{"id":9007199254740993}', /line 602: .*would be rounded/],
    ]) {
      const input = `${numbered(600)}\n${record}\n${numbered(5)}`;
      assert.equal(linesOf(assertFails([...jwt, '--issuer', 'i'], 1, message, { input }).stdout).length, 600);
    }
  });

  it('says so when there are no records', () => {
    const { status, stdout, stderr } = runCommand([...jwt, save('header.csv', 'sub,name\n')]);
    assert.deepEqual([status, stdout, stderr], [0, '', 'forge-rsa-simd: the input has no records\n']);
  });

  it('names a claims file that it cannot read, and never signs the key file', () => {
    assertFails([...jwt, 'absent.csv'], 1, /"absent.csv": no such file/);
    assertFails([...jwt, path.dirname(jwt[2])], 1, /directory/);
    assertFails([...jwt, jwt[2]], 2, /the same file/);
  });

  it('refuses bad flags @slow', () => {
    for (const [flags, message] of [
      ['--expires-in soon', /--expires-in must be/],
      ['--issued-at today', /--issued-at must be/],
      ['--algorithm HS256', /--algorithm must be one of RS256/],
      ['--format xml', /--format must be/],
      ['--encoding klingon', /--encoding must be/],
      ['--delimiter ab', /--delimiter must be/],
      ['--issuer --quiet', /--issuer must be followed by its TEXT/],
      ['--issuer a --issuer b', /given twice/],
      ['--quiet=no', /takes no value/],
      ['--isuer a', /unknown option --isuer/],
      ['a.csv b.csv', /too many arguments/],
    ]) {
      assertFails([...jwt, ...flags.split(' ')], 2, message);
    }
  });

  it('answers each line of a pipe at once, and ends at a bad one though the pipe stays open', async () => {
    const child = spawn(process.execPath, [COMMAND, ...jwt], { timeout: 60000 });
    for (const n of [1, 2]) {
      child.stdin.write(`{"n":${n}}\n`);
      assert.equal(claimsOf(String((await once(child.stdout, 'data'))[0])).n, n);
    }
    child.stdin.write('{"n":3,}\n');
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]);
    assert.match(stderr, /line 3/);
    assert.equal(status, 1);
  });

  it('ends quietly when its output is closed', async () => {
    const child = spawn(process.execPath, [COMMAND, ...jwt, save('many.jsonl', numbered(100000))], { timeout: 60000 });
    await once(child.stdout, 'data');
    child.stdout.destroy();
    assert.deepEqual(await Promise.all([text(child.stderr), once(child, 'close')]), ['', [0, null]]);
  });

  it("does not let V8's young generation grow over a long input @slow", () => {
    const report = `process.on('exit', () => console.error('%s', require('node:v8').getHeapSpaceStatistics()
      .find((space) => space.space_name === 'new_space').space_size));`;
    const small = ['--key', save('small.pem', testPem(1024)), '--allow-insecure-key-sizes'];
    const args = ['-r', save('report.js', report), COMMAND, 'jwt', ...small];
    const { status, stderr } = runNode(args, { input: numbered(40000), stdio: ['pipe', 'ignore', 'pipe'] });
    assert.equal(status, 0);
    assert.ok(Number(stderr) > 0 && Number(stderr) <= 2 ** 23, stderr);
  });

  it('reports a full disk', function () {
    if (!fs.existsSync('/dev/full')) skip(this, 'there is no /dev/full');
    const full = fs.openSync('/dev/full', 'w');
    try {
      assertFails(jwt, 1, /cannot write the output: no space left/, { input: '{}', stdio: ['pipe', full, 'pipe'] });
    } finally {
      fs.closeSync(full);
    }
  });

  it('shows progress on a terminal, unless it is told to be quiet', function () {
    if (!/util-linux/.test(spawnSync('script', ['--version']).stdout)) skip(this, "util-linux's script is missing");
    const env = { ...process.env, NODE: process.execPath, COMMAND, KEY: jwt[2], IN: save('in.jsonl', numbered(1200)) };
    const screen = (flags) => {
      const line = `"$NODE" "$COMMAND" jwt --key "$KEY" ${flags} "$IN" >/dev/null`;
      return spawnSync('script', ['-qec', line, '/dev/null'], { env, encoding: 'utf8', stdio: ['ignore'] }).stdout;
    };
    assert.match(screen(''), /\r1,200 tokens in [\d.]+ s, [\d,]+ per second.*\r\n$/);
    assert.equal(screen('--quiet'), '');
  });
});
