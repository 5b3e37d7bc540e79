// The hook's verification and key generation, against the running Node's.
const assert = require('node:assert/strict');
const { subtle } = require('node:crypto').webcrypto;
const { inspect } = require('node:util');
const fc = require('fast-check');
const { info } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/webcrypto');
const { SEED } = require('../support/arithmetic.js');
const { counted } = require('../support/backends.js');

const NAMES = ['RSASSA-PKCS1-v1_5', 'RSA-PSS', 'RSA-OAEP'];
const usual = { modulusLength: 1024, publicExponent: Uint8Array.of(1, 0, 1), hash: 'SHA-256' };
const outcome = (promise, show = (value) => value) =>
  promise.then(show, ({ name, code, message }) => ({ name, code, message }));

/** Returns how many operations the engine did. */
async function assertAsNode(arbitrary, observe, numRuns) {
  const property = fc.asyncProperty(arbitrary, async (given) => {
    const expected = await observe(given);
    const undo = install();
    assert.deepEqual(await observe(given).finally(undo), expected);
  });
  return (await counted(() => fc.assert(property, { seed: SEED, numRuns }))).operations;
}

describe('hooked WebCrypto', () => {
  it('generates the key objects of Node, which work together', async () => {
    const call = fc.record({
      name: fc.constantFrom(...NAMES, 'rsa-pss'),
      change: fc.constantFrom(
        {},
        {},
        {},
        { hash: { name: 'SHA-1' } },
        { hash: 'MD5' },
        { modulusLength: 512 },
        { publicExponent: Buffer.of(1, 0, 1) },
        { publicExponent: Uint8Array.of(3) },
        { publicExponent: 65537 },
      ),
      extractable: fc.constantFrom(true, false, 1),
      usages: fc.constantFrom(
        ['sign', 'verify'],
        ['verify', 'sign'],
        ['sign'],
        ['verify'],
        [],
        ['sign', 'sign'],
        ['unwrapKey', 'encrypt', 'decrypt'],
        ['wrapKey', 'encrypt', 'decrypt'],
      ),
    });
    const show = async (pair) => {
      const algorithm = { ...pair.privateKey.algorithm, saltLength: 8 };
      const [data, { privateKey, publicKey }] = [Buffer.of(1), pair];
      const signs = await outcome(
        subtle
          .sign(algorithm, privateKey, data)
          .then((signature) => subtle.verify(algorithm, publicKey, signature, data)),
      );
      return [inspect(pair, { depth: 9 }), signs];
    };
    const observe = ({ name, change, extractable, usages }) =>
      outcome(subtle.generateKey({ name, ...usual, ...change }, extractable, usages), show);
    assert.equal((await assertAsNode(call, observe, 100)) > 300, info().lanes > 1);
  });

  it('does not verify with a private key whose usages have been edited', async () => {
    const [name, data] = [NAMES[0], Buffer.of(1)];
    const { privateKey } = await subtle.generateKey({ name, ...usual }, false, ['sign']);
    const signature = await subtle.sign(name, privateKey, data);
    privateKey.usages.push('verify');
    const undo = install();
    const calls = Array.from({ length: 10 }, () => outcome(subtle.verify(name, privateKey, signature, data)));
    for (const { name: error } of await Promise.all(calls).finally(undo)) assert.equal(error, 'InvalidAccessError');
  });

  it('verifies as Node does', async () => {
    const data = Buffer.from('message');
    const pairs = await Promise.all(
      NAMES.slice(0, 2).map((name) => subtle.generateKey({ name, ...usual }, false, ['sign', 'verify'])),
    );
    const signatures = await Promise.all(
      pairs.map(({ privateKey }, i) => subtle.sign({ name: NAMES[i], saltLength: 20 }, privateKey, data)),
    );
    const call = fc.record({
      index: fc.nat(1),
      change: fc.constantFrom(
        {},
        {},
        {},
        { saltLength: 21 },
        { saltLength: 95 },
        { saltLength: -1 },
        { saltLength: 20.5 },
        { saltLength: undefined },
        { name: 'RSA-OAEP' },
      ),
      half: fc.constantFrom('publicKey', 'publicKey', 'publicKey', 'privateKey'),
      spoil: fc.constantFrom(
        (bytes) => bytes,
        (bytes) => bytes.buffer,
        (bytes) => bytes.with(5, bytes[5] ^ 1),
        (bytes) => bytes.subarray(1),
        (bytes) => bytes.map(() => 255),
        String,
      ),
    });
    const verify = ({ index, change, half, spoil }) =>
      outcome(
        subtle.verify(
          { name: NAMES[index], saltLength: 20, ...change },
          pairs[index][half],
          spoil(new Uint8Array(signatures[index])),
          data,
        ),
      );
    // Only a call with company is gathered.
    const observe = (given) => Promise.all([given, given].map(verify));
    assert.equal((await assertAsNode(call, observe, 300)) > 20, info().backend !== 'js');
  });
});
