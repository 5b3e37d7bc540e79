// Batched verifications with a key that Node has just accepted a signature for, against Node's own verdicts.
const assert = require('node:assert/strict');
const { createHook } = require('node:async_hooks');
const crypto = require('node:crypto');
const { promisify } = require('node:util');
const fc = require('fast-check');
const { info } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/crypto');
const { install: installWebCrypto } = require('forge-rsa-simd/webcrypto');
const { SEED } = require('../support/arithmetic.js');
const { newKey } = require('../support/certificates.js');
const { testKey } = require('../support/keys.js');
const { skip } = require('../support/run.js');

const { RSA_NO_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;
const DATA = Buffer.from('a message');

describe('a block like one that Node has accepted', () => {
  const { sign, verify: stockVerify, privateEncrypt, publicDecrypt } = crypto;
  const raw = { key: testKey(1024), padding: RSA_NO_PADDING };
  const good = sign('sha256', DATA, raw.key);
  let undo;

  before(function () {
    if (info().backend === 'js') skip(this, 'there is no addon');
    undo = install();
  });
  after(() => undo?.());

  const together = (calls) => Promise.all(calls.map((args) => promisify(crypto.verify)(...args)));

  /** A new public KeyObject, with which enough good signatures have come for the hook to batch and remember one. */
  async function usedKey(privateKey = raw.key, signature = good, padding = undefined) {
    const key = crypto.createPublicKey(privateKey);
    assert.deepEqual(await together(Array(8).fill(['sha256', DATA, { key, padding }, signature])), Array(8).fill(true));
    return key;
  }

  /** The first call only gives the others company. */
  const verdictsOf = async (calls) => (await together([calls[0], ...calls])).slice(1);

  it('is accepted without a call of Node', async () => {
    const key = await usedKey();
    const messages = Array.from({ length: 20 }, (_, i) => `message ${i}`);
    const calls = messages.map((text) => ['sha256', text, key, sign('sha256', text, raw.key)]);
    let asked = 0;
    const hook = createHook({ init: (_, type) => (asked += type === 'SIGNREQUEST') }).enable();
    assert.deepEqual(await verdictsOf(calls).finally(() => hook.disable()), Array(20).fill(true));
    assert.equal(asked, 1);
  });

  it('is refused where any one byte differs, however often it comes', async () => {
    const key = await usedKey();
    const block = publicDecrypt(raw, good);
    const calls = Array.from(block, (byte, i) => ['sha256', DATA, key, privateEncrypt(raw, block.with(i, byte ^ 1))]);
    const twice = calls.flatMap((call) => [call, call]);
    assert.deepEqual(await verdictsOf(twice), Array(256).fill(false));
  });

  it('is refused for another message, another hash of the same length, or PSS', async () => {
    const key = await usedKey();
    const prefix = publicDecrypt(raw, good).subarray(0, -32);
    const mixed = privateEncrypt(raw, Buffer.concat([prefix, crypto.hash('sha3-256', DATA, 'buffer')]));
    const calls = [
      ['sha256', 'another message', key, good],
      ['sha3-256', DATA, key, mixed],
      ['sha256', DATA, { key, padding: RSA_PKCS1_PSS_PADDING }, good],
      ['sha256', DATA, key, Buffer.alloc(128, 0xff)],
    ];
    assert.deepEqual(await verdictsOf(calls), [false, false, false, false]);
  });

  it('is never a PSS block, whether the call or an RSA-PSS key asks for that', async () => {
    const pss = newKey('rsa-pss', { modulusLength: 1024 });
    // PKCS#8 ends with the key's PKCS#1, which has no algorithm.
    const der = pss.export({ type: 'pkcs8', format: 'der' });
    const pkcs1 = der.subarray(der.indexOf('3082', 4, 'hex'));
    const plain = crypto.createPrivateKey({ key: pkcs1, format: 'der', type: 'pkcs1' });
    const signature = sign('sha256', DATA, pss);
    const start = publicDecrypt({ ...raw, key: plain }, signature).subarray(0, -32);
    const grafted = privateEncrypt(
      { ...raw, key: plain },
      Buffer.concat([start, crypto.hash('sha256', DATA, 'buffer')]),
    );
    for (const key of [await usedKey(pss, signature), await usedKey(plain, signature, RSA_PKCS1_PSS_PADDING)])
      assert.deepEqual(await verdictsOf([['sha256', DATA, key, grafted]]), [false]);
  });

  it("is all that a batch shows to JavaScript, and a decryption's block is not", async () => {
    const { room } = require('../../dist/hooks/gather.js').Verification.prototype;
    const isShown = (block) => Buffer.from(room).includes(block);
    await usedKey();
    assert.equal(isShown(publicDecrypt(raw, good)), true);

    const undoWebCrypto = installWebCrypto();
    const algorithm = { name: 'RSA-OAEP', hash: 'SHA-1' };
    const key = await crypto.subtle.importKey('jwk', raw.key.export({ format: 'jwk' }), algorithm, false, ['decrypt']);
    const ciphertext = crypto.publicEncrypt(raw.key, DATA);
    await Promise.all([1, 2, 3].map(() => crypto.subtle.decrypt(algorithm, key, ciphertext))).finally(undoWebCrypto);
    assert.deepEqual([ciphertext, crypto.privateDecrypt(raw, ciphertext)].map(isShown), [true, false]);
  });

  it("gives Node's verdicts through long sequences of keys, hashes, paddings and messages", async () => {
    const privateKeys = [testKey(1024), testKey(1024, 1), testKey(2048)];
    const keys = privateKeys.map((key) => crypto.createPublicKey(key));
    const choices = {
      index: fc.nat(2),
      hash: fc.constantFrom('sha256', 'RSA-SHA256', 'sha3-256', 'sha1', 'sha512'),
      padding: fc.constantFrom(undefined, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING),
      text: fc.string({ maxLength: 3 }),
    };
    const step = fc.tuple(fc.record(choices), fc.oneof(fc.constant({}), fc.record(choices, { requiredKeys: [] })));
    const property = fc.asyncProperty(fc.array(step, { minLength: 100, maxLength: 200 }), async (steps) => {
      const calls = steps.map(([signed, change]) => {
        const { index, hash, padding, text } = { ...signed, ...change };
        const signature = sign(signed.hash, signed.text, { key: privateKeys[signed.index], padding: signed.padding });
        return [hash, text, { key: keys[index], padding }, signature];
      });
      assert.deepEqual(
        await verdictsOf(calls),
        calls.map((args) => stockVerify(...args)),
      );
    });
    await fc.assert(property, { seed: SEED, numRuns: 15 });
  });
});
