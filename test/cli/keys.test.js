const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const forge = require('node-forge');
const { createIssuer } = require('forge-rsa-simd/jwt');
const { publicPem } = require('../jwt/support.js');
const { testKey, testPem } = require('../support/keys.js');
const { assertFails, outputOf, useScratchFolder } = require('./support.js');

const passphrase = 'pass wörd';
const encrypted = (type) => testKey().export({ type, format: 'pem', cipher: 'aes-128-cbc', passphrase });
const jwksOf = (args, env) => JSON.parse(outputOf(['jwks', ...args], { env }));

describe("the command's keys", () => {
  const save = useScratchFolder();
  let expected;
  before(() => {
    expected = createIssuer({ key: testKey() }).jwks();
  });

  it('reads a key file in each format', () => {
    const jwk = testKey().export({ format: 'jwk' });
    for (const content of [
      testKey().export({ type: 'pkcs8', format: 'der' }),
      JSON.stringify({ keys: [jwk] }),
      JSON.stringify({ kty: 'RSA', n: jwk.n, e: jwk.e, d: jwk.d }),
      Buffer.from(`\ufeff${testPem().replaceAll('\n', '\r\n')}`, 'utf16le'),
    ]) {
      assert.deepEqual(jwksOf(['--key', save('key', content)]), expected);
    }
    const p12 = forge.pkcs12.toPkcs12Asn1(forge.pki.privateKeyFromPem(testPem()), null, 'secret');
    const file = save('key.p12', Buffer.from(forge.asn1.toDer(p12).getBytes(), 'latin1'));
    assert.deepEqual(jwksOf(['--key', file, '--passphrase-env', 'PASS'], { PASS: 'secret' }), expected);
  });

  it('reads a key from the environment, as environment files hold it', () => {
    for (const KEY of [testPem(), JSON.stringify(testPem()), btoa(testPem())]) {
      assert.deepEqual(jwksOf(['--key-env', 'KEY'], { KEY }), expected);
    }
  });

  it('reads a passphrase from the environment or from a file, however that was saved', () => {
    const key = ['--key', save('locked.pem', encrypted('pkcs8'))];
    assert.deepEqual(jwksOf([...key, '--passphrase-env', 'PASS'], { PASS: passphrase }), expected);
    const windows = `\ufeff${passphrase}\r\n`;
    for (const content of [passphrase, `${passphrase}\n`, windows, Buffer.from(windows, 'utf16le')]) {
      assert.deepEqual(jwksOf([...key, '--passphrase-file', save('pass.txt', content)]), expected);
    }
  });

  it('names the cause when a key is unusable', () => {
    const locked = ['jwks', '--key', save('locked.pem', encrypted('pkcs1'))];
    assertFails(['jwks'], 2, /--key or --key-env/);
    assertFails(['jwks', '--key', 'absent.pem'], 1, /"absent.pem".*no such file/);
    assertFails(['jwks', '--key-env', 'NO_SUCH_VARIABLE'], 1, /not set/);
    assertFails(['jwks', '--key', save('a.pem', publicPem())], 1, /a\.pem: .*public key/);
    assertFails(locked, 1, /encrypted.*--passphrase-file/);
    assertFails([...locked, '--passphrase-env', 'PASS'], 1, /passphrase/, { env: { PASS: 'wrong' } });
  });

  it('refuses a key under 2048 bits unless the user opts in', () => {
    const key = ['--key', save('small.pem', testPem(1024))];
    assertFails(['jwt', ...key], 1, /1024 bits.*--allow-insecure-key-sizes/);
    assert.equal(jwksOf([...key, '--allow-insecure-key-sizes']).keys.length, 1);
  });

  it('does not repeat a secret that was given in place of its name', () => {
    const secret = testPem().split('\n')[3];
    const key = ['--key', save('key.pem', testPem())];
    for (const [args, status] of [
      [[`--key=${testPem()}`], 1],
      [[`--key-env=${testPem()}`], 1],
      [[...key, testPem()], 2],
      [[...key, '--passphrase-env', secret], 1],
      [[...key, '--passphrase-file', secret], 1],
    ]) {
      assert.ok(!assertFails(['jwt', ...args], status, /./).stderr.includes(secret));
    }
  });

  it('prints one key set for several keys, which verifies their tokens', async () => {
    const jose = await import('jose');
    const [first, second] = [save('1.pem', testPem()), save('2.pem', testPem(2048, 1))];
    const jwks = jwksOf(['--key', first, '--key', second, '--key', first]);
    assert.deepEqual(
      jwks.keys.map(({ n }) => n),
      [0, 1].map((index) => crypto.createPublicKey(testKey(2048, index)).export({ format: 'jwk' }).n),
    );
    const token = outputOf(['jwt', '--key', second], { input: '{"sub":"a"}' }).trim();
    assert.equal((await jose.jwtVerify(token, jose.createLocalJWKSet(jwks))).payload.sub, 'a');
    assertFails(['jwks', '--key', first, '--key', second, '--keyid', 'k'], 2, /only one key/);
    assertFails(['jwt', '--key', first, '--key', second], 2, /one key/);
  });
});
