const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { configure, info, loadKey } = require('forge-rsa-simd');
const { decryptAsync, signAsync } = require('forge-rsa-simd/forge');
const { withSettings } = require('../jwt/support.js');
const { counted } = require('../support/backends.js');
const { testKey, testPem } = require('../support/keys.js');
const { skip } = require('../support/run.js');
const { PAIRS, bytes, digest, keyOf, outcome, pss, publicOf, settled } = require('./support.js');

const encrypt = (text, options) =>
  crypto.publicEncrypt({ key: testKey(1024), ...options }, bytes(text)).toString('latin1');
const raw = (block) => encrypt(block, { padding: crypto.constants.RSA_NO_PADDING });

const COPIES = [
  ...PAIRS.map(({ title, stock, hooked }) => ({ title: `hooked ${title}`, stock, forge: hooked })),
  ...['node-forge', 'node-forge-1.3.1'].map((name) => ({ title: name, stock: require(name), forge: require(name) })),
];

for (const { title, stock, forge } of COPIES) {
  describe(`signAsync and decryptAsync with ${title}`, () => {
    it('settle as key.sign returns or throws', async () => {
      const cases = [
        ...['md5', 'sha1', 'sha256', 'sha512'].map((hash) => (copy) => [digest(copy, 'text', hash)]),
        (copy) => [digest(copy), 'rsassa-pkcs1-v1_5'],
        (copy) => [digest(copy), pss(copy, 'salt')],
        (copy) => [digest(copy), pss(copy, 'x'.repeat(100))],
        (copy) => [digest(copy), 'unknown'],
        (copy) => [copy.md.sha512.sha256.create()],
        (copy) => [digest(copy), { encode: () => keyOf(copy, 1024, 1).sign('nested', 'NONE') }],
        ...['', 'text', '€', 'x'.repeat(118), Buffer.from('bytes'), undefined].map((text) => () => [text, null]),
        () => [undefined],
      ];
      for (const args of cases) {
        const expected = outcome(() => keyOf(stock).sign(...args(stock)));
        assert.deepEqual(await settled(signAsync(keyOf(forge), ...args(forge))), expected, String(args));
      }
    });

    it('settle as key.decrypt returns or throws', async () => {
      const v15 = encrypt('secret\xff', { padding: crypto.constants.RSA_PKCS1_PADDING });
      const oaep = encrypt('secret', { oaepHash: 'sha256', oaepLabel: bytes('label') });
      const cases = [
        ...[undefined, 'RAW', null, 'rsaes-pkcs1-v1_5', 'RSA-OAEP', 'unknown'].map((scheme) => () => [v15, scheme]),
        ...['label', 'wrong'].map((label) => (copy) => [oaep, 'RSA-OAEP', { md: copy.md.sha256.create(), label }]),
        () => [encrypt('secret'), 'RSA-OAEP', null],
        () => [raw(`\0\x02abc\0${'x'.repeat(122)}`)],
        ...['short', '\xff'.repeat(128), bytes(v15), undefined].map((data) => () => [data]),
      ];
      for (const args of cases) {
        const expected = outcome(() => keyOf(stock).decrypt(...args(stock)));
        assert.deepEqual(await settled(decryptAsync(keyOf(forge), ...args(forge))), expected, String(args));
      }
    });

    it('make random PSS signatures that stock forge and node:crypto verify', async () => {
      const signature = await signAsync(keyOf(forge), digest(forge), pss(forge));
      assert.ok(publicOf(stock, keyOf(stock)).verify(digest(stock).digest().getBytes(), signature, pss(stock)));
      const options = { key: testKey(1024), padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
      assert.ok(crypto.verify('sha256', 'message', options, bytes(signature)));
    });

    it("leave forge's functions as they were, even when they fail", async () => {
      const before = { ...forge.pki.rsa };
      await assert.rejects(signAsync(keyOf(forge), digest(forge), 'unknown'));
      await assert.rejects(decryptAsync(keyOf(forge), encrypt('secret'), 'unknown'));
      assert.deepEqual({ ...forge.pki.rsa }, before);
    });
  });
}

describe('signAsync and decryptAsync', () => {
  const forge = require('node-forge');
  const expected = (text, index = 0) => crypto.sign('sha256', text, testKey(1024, index)).toString('latin1');

  it('share batches between keys', async function () {
    if (info().lanes === 1) skip(this, 'this back end has no lanes');
    const keys = [0, 1, 2].map((index) => keyOf(forge, 1024, index));
    const signAll = () =>
      Promise.all(Array.from({ length: 96 }, (_, i) => signAsync(keys[i % 3], digest(forge, `${i}`))));
    // A named back end batches even on a CPU where single calls are as fast.
    const run = await counted(() => withSettings({ backend: info().backend }, signAll));
    for (const [i, signature] of run.result.entries()) assert.equal(signature, expected(`${i}`, i % 3));
    assert.equal(run.lanesUsed, 2 * 96);
  });

  it('take any key that loadKey takes', async () => {
    for (const key of [testPem(1024), testKey(1024), loadKey(testPem(1024)), testKey(1024).export({ format: 'jwk' })]) {
      assert.equal(await signAsync(key, digest(forge)), expected('message'));
      assert.equal(await decryptAsync(key, encrypt('secret'), 'RSA-OAEP'), 'secret');
    }
  });

  it('leave a key that signs for itself to do so', async () => {
    const key = { sign: async (md, scheme) => `${md} ${scheme}`, decrypt: (data) => `plain ${data}` };
    assert.equal(await signAsync(key, 'digest', 'NONE'), 'digest NONE');
    assert.equal(await decryptAsync(key, 'data'), 'plain data');
  });

  it('read the digest, the key and the options at the time of the call', async () => {
    const [key, md, options] = [keyOf(forge), digest(forge), { label: 'first' }];
    const ciphertext = encrypt('secret', { oaepLabel: bytes('first') });
    const pending = [signAsync(key, md), decryptAsync(key, ciphertext, 'RSA-OAEP', options)];
    md.update('more');
    options.label = 'second';
    for (const name of ['n', 'd', 'p', 'q']) keyOf(forge, 2048)[name].copyTo(key[name]);
    assert.deepEqual(await Promise.all(pending), [expected('message'), 'secret']);
  });

  it('reject what is not a private key, with a code', async () => {
    const { privateKey: pssKey } = crypto.generateKeyPairSync('rsa-pss', {
      modulusLength: 1024,
      privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    });
    for (const [key, code] of [
      [undefined, 'ERR_RSA_INVALID_ARG_TYPE'],
      [7, 'ERR_RSA_INVALID_ARG_TYPE'],
      [publicOf(forge, keyOf(forge)), 'ERR_RSA_KEY_NOT_PRIVATE'],
      [pssKey, 'ERR_RSA_KEY_RESTRICTED'],
    ]) {
      await assert.rejects(signAsync(key, digest(forge)), { code });
      await assert.rejects(decryptAsync(key, encrypt('secret')), { code });
    }
  });

  it('reject only the call that finds the queue full', async () => {
    configure({ maxQueue: 2 });
    const calls = [0, 1, 2].map(() => settled(signAsync(keyOf(forge), digest(forge))));
    configure({ maxQueue: 65536 });
    const outcomes = (await Promise.all(calls)).map(({ value, error }) => value ?? error.code);
    assert.deepEqual(outcomes, [expected('message'), expected('message'), 'ERR_RSA_QUEUE_FULL']);
  });
});
