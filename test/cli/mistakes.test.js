// Input that reads without fault, and is not what its author meant.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const path = require('node:path');
const { screen } = require('../../dist/cli/claims/screen.js');
const { readClaims } = require('../../dist/cli/claims/read.js');
const { claimsOf, headerOf } = require('../jwt/support.js');
const { testKey, testPem } = require('../support/keys.js');
const { assertFails, outputOf, runCommand, useScratchFolder } = require('./support.js');

const jwk = (index, kid) => ({ ...testKey(2048, index).export({ format: 'jwk' }), kid });

/** What the command would say of the input: its warnings and then its refusal, each with its line. */
async function remarksOn(text) {
  const remarks = [];
  const warn = (_kind, line, problem) => remarks.push(`warning ${line}: ${problem}`);
  try {
    for await (const record of readClaims([Buffer.from(text)], { warn })) screen(record, undefined, warn);
  } catch (error) {
    remarks.push(error.message);
  }
  return remarks.join('\n');
}

async function assertRemarks(pattern, texts) {
  for (const text of texts) assert.match(await remarksOn(text), pattern, text);
}

describe('claims', () => {
  it('get a warning under what may be a title', () =>
    assertRemarks(/^warning 1: line [23] has the claim name "(sub|aud)", so this row may be a title[^\n]*$/, [
      'Customer,Currency\ncus_1,usd\ncus_2,aud\n',
      'Devices\nsub\ndev-1\n',
      'Export,March 2026\nname,sub\nAnn,u1\n',
    ]));

  it('are refused under a title that names too few columns', () =>
    assertRemarks(/line 2: cell 2 has no name in the header/, ['devices,,\nsub,name,role\nu1,Ann,admin\n']));

  it('are refused where the header comes again', () =>
    assertRemarks(/^line 3: the row is a header again/, [
      'sub,name\nu1,Ann\nsub,name\nu2,Bo\n',
      'id,name\nu1,Ann\n\ufeffid,name\nu2,Bo\n',
      'sub,exp\nu1,4000000000\nsub,exp\n',
      'device\nd1\n\ufeffdevice\nd2\n',
    ]));

  it('get a warning where a row only resembles the header', () =>
    assertRemarks(/^warning 3: the row may be a header again[^\n]*$/, [
      'home,away\nAnn,Bo\nAway,Home\n',
      'sub,aud\nu1,usd\nu2,aud\n',
      'user\nadmin\nuser\nguest\n',
    ]));

  it("get a warning with what may be a spreadsheet's date number", () =>
    assertRemarks(/^warning \d: "(exp|nbf|iat)" is [\d.]+, which looks like a spreadsheet's count of days[^\n]*$/, [
      'sub,exp\nu1,47848\n',
      'sub,nbf\nu1,46023.5\n',
      'iat\n25569\n',
      '{"exp":86400}',
    ]));

  it('are refused with a private or secret key, wherever it is', () => {
    const secrets = [jwk(0), { keys: [jwk(0)] }, { cnf: { jwk: { kty: 'oct', k: 'c2VjcmV0' } } }];
    const texts = [{ private_key: testPem() }, { key: JSON.stringify(jwk(0)) }];
    return assertRemarks(
      /^line [12]: the record holds a private or secret key, which anyone with the token could read$/,
      [...[...secrets, ...texts].map((claims) => JSON.stringify(claims)), 'kty,d\nEC,c2VjcmV0\n'],
    );
  });

  it('get a warning where they are only unlikely', async () => {
    await assertRemarks(/^warning 1: .*title[^\n]*$/, ['Device list\ndevice\n', 'plan,user\nsub,ann\n']);
    await assertRemarks(/^warning 3: .* may start a row of sums$/, ['sub,n\nu1,2\nTotal,2\n', 'id\n1\nGrand Total:\n']);
    await assertRemarks(/^warning 1: "exp" .*milliseconds[^\n]*$/, ['{"exp":4000000000000}']);
    await assertRemarks(/^warning \d: "exp" .*before the year 2000$/, ['{"exp":3600}', 'exp\n20301231\n']);
    await assertRemarks(/^warning 1: "exp" is 2020-.*has expired[^\n]*$/, ['{"exp":1600000000}']);
    await assertRemarks(/^warning 1: .*never valid$/, ['{"exp":4000000000,"nbf":4000000001}']);
  });

  it('pass in silence where they only resemble a mistake', () =>
    assertRemarks(/^$/, [
      'sub,name\nu1,name\n',
      'sub,plan\nu1,sub\n',
      'sub,plan\ntotal-7,Total\n',
      'id,days\n47848,47848\n',
      'kty,p,q\nshirt,10,2\n',
      JSON.stringify({ help: 'Paste the text from -----BEGIN PRIVATE KEY----- on.' }),
      JSON.stringify({ key: JSON.stringify({ kty: 'EC', x: 'AQAB', y: 'AQAB', p: 'first' }) }),
      'full name,role\nAnn,admin\n',
      '{"iat":1600000000,"exp":1600000060,"nbf":0}',
      JSON.stringify({ cnf: { jwk: crypto.createPublicKey(testKey()).export({ format: 'jwk' }) }, d: 'text' }),
    ]));
});

describe('the jwt command', () => {
  const save = useScratchFolder();
  const input = '{"sub":"a"}';

  it('warns once about a kind of mistake, and still signs every record', () => {
    const args = ['jwt', '--key', save('key.pem', testPem())];
    const { status, stdout, stderr } = runCommand(args, { input: '{"exp":1}\n{"exp":2}\n' });
    assert.deepEqual(
      [
        status,
        stdout
          .trim()
          .split('\n')
          .map((token) => claimsOf(token).exp),
      ],
      [0, [1, 2]],
    );
    assert.match(stderr, /^forge-rsa-simd: warning: line 1: "exp" is 1, .*\n$/);
    assert.equal(assertFails(args, 1, /private or secret key/, { input: JSON.stringify(jwk(1)) }).stdout, '');
  });

  it("warns that it replaces a JWK's own kid, and can keep or omit that", () => {
    const args = ['jwt', '--key', save('key.json', JSON.stringify(jwk(0, 'published')))];
    const kidFrom = (source) => headerOf(outputOf([...args, '--keyid-from', source], { input })).kid;
    const { stdout, stderr } = runCommand(args, { input });
    assert.match(stderr, /^forge-rsa-simd: warning: the key's own kid "published" is replaced.*--keyid-from key/);
    assert.deepEqual(['thumbprint', 'key', 'none'].map(kidFrom), [headerOf(stdout).kid, 'published', undefined]);
    assertFails(['jwt', '--key', save('key.pem', testPem()), '--keyid-from=key'], 1, /--keyid-from asks .* has none/);
    assertFails([...args, '--keyid-from=key', '--keyid=k'], 2, /cannot go with --keyid/);
  });

  it('names the flag that was meant, and never a value', () => {
    assertFails(
      ['jwt', '--passphrase=hunter2'],
      2,
      /option --passphrase; use --passphrase-file or --passphrase-env, as other users can see arguments \(/,
    );
    assertFails(['jwks', '--kid', 'a'], 2, /unknown option --kid; use --keyid/);
    assertFails(['info', '--kid'], 2, /unknown option --kid \(/);
  });

  it('shows in its help an example that works', () => {
    const cwd = path.dirname(save('key.pem', testPem()));
    save('users.csv', 'sub\nu1\n');
    for (const command of [[], ['jwt'], ['jwks'], ['info']]) {
      const [, example] = /^Example:\n {2}forge-rsa-simd ([^>\n]+)/m.exec(outputOf([...command, '--help']));
      assert.notEqual(outputOf(example.trim().split(' '), { cwd }), '');
    }
  });

  it('warns of a header field that is text and looks like JSON', () => {
    const { stdout, stderr } = runCommand(['jwt', '--key', save('key.pem', testPem()), '--header', 'x5c=["a"]'], {
      input,
    });
    assert.equal(headerOf(stdout).x5c, '["a"]');
    assert.match(stderr, /^forge-rsa-simd: warning: the value of --header "x5c" is text.*write := in place of =\n$/);
  });

  it('chooses keys of a set by name', () => {
    const key = [
      '--key',
      save('set.json', JSON.stringify({ keys: [jwk(0, 'old'), jwk(1, 'new')] })),
      '--keyid-from=key',
    ];
    assertFails(['jwt', ...key], 1, /choose one with --key-name: "old", "new"/);
    const { keys } = JSON.parse(outputOf(['jwks', ...key, '--key-name=new', '--key-name=old']));
    assert.deepEqual(
      keys.map(({ kid, n }) => [kid, n]),
      [
        ['new', jwk(1).n],
        ['old', jwk(0).n],
      ],
    );
    const twins = [0, 1].flatMap((index) => ['--key', save(`${index}.json`, JSON.stringify(jwk(index, 'same')))]);
    assertFails(['jwks', ...twins, '--keyid-from=key'], 1, /the same kid/);
  });

  it('adds header fields, as text unless they are marked as JSON', () => {
    const args = ['jwt', '--key', save('key.pem', testPem()), '--keyid-from=none'];
    const fields = ['x5t=007==', 'x5t#S256=true', 'x5c:=["a"]'].flatMap((field) => ['--header', field]);
    const header = { alg: 'RS256', typ: 'JWT', x5t: '007==', 'x5t#S256': 'true', x5c: ['a'] };
    assert.deepEqual(headerOf(outputOf([...args, ...fields], { input })), header);
    for (const [field, message] of [
      ['x5t', /NAME=TEXT/],
      ['alg=none', /set alg with --algorithm/],
      ['x5c:=[', /not JSON/],
      [`jwk:=${JSON.stringify(jwk(0))}`, /private or secret key/],
    ]) {
      assertFails([...args, '--header', field], 2, message);
    }
  });
});
