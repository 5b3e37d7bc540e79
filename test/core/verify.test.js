const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const forge = require('node-forge');
const { info, loadKey, modPow, modPowMany, verify, verifySync } = require('forge-rsa-simd');
const { Operands, referencePow } = require('../support/arithmetic.js');
const { counted, eachBackend, resetSettings } = require('../support/backends.js');
const { makeCa, makeCertificate, newKey } = require('../support/certificates.js');
const { craftNumbers, testKey, testPem, toBigInt, toBytes, toJwk } = require('../support/keys.js');
const { readVectors, skip } = require('../support/run.js');

const { RSA_NO_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;
const DATA = Buffer.from('a message');
const SCHEMES = [{}, { padding: 'pss' }, { padding: 'pss', saltLength: 32 }];

const forNode = (key, { padding, saltLength }) => ({ key, saltLength, padding: padding && RSA_PKCS1_PSS_PADDING });
const signedBy = (key, options = {}) => crypto.sign(options.hash ?? 'sha256', DATA, forNode(key, options));
const crafted = new Map();
function craftedKey(...shape) {
  if (!crafted.has(`${shape}`))
    crafted.set(`${shape}`, crypto.createPrivateKey({ key: toJwk(craftNumbers(...shape)), format: 'jwk' }));
  return crafted.get(`${shape}`);
}

/** All `[key, signature, options]` at once, and then one at a time. Returns node:crypto's verdicts, which all must be. */
async function assertAsNode(cases) {
  const expected = cases.map(([key, signature, options = {}]) =>
    crypto.verify(options.hash ?? 'sha256', DATA, forNode(key, options), signature),
  );
  assert.deepEqual(await Promise.all(cases.map(([key, ...rest]) => verify(key, DATA, ...rest))), expected);
  assert.deepEqual(
    cases.map(([key, ...rest]) => verifySync(key, DATA, ...rest)),
    expected,
  );
  return expected;
}

eachBackend('verify', () => {
  it('refuses a block with any one byte changed, or any bit of its ends', async () => {
    // The second modulus has 8k + 1 bits, so its PSS encoding is a byte shorter than the block.
    for (const key of [testKey(1024), craftedKey(385, 384)]) {
      const raw = { key, padding: RSA_NO_PADDING };
      const modulus = Buffer.from(key.export({ format: 'jwk' }).n, 'base64url');
      for (const options of SCHEMES) {
        const good = signedBy(key, options);
        const block = crypto.publicDecrypt(raw, good);
        const changed = (at, bit) => Buffer.from(block).fill(block[at] ^ (1 << bit), at, at + 1);
        const ends = [0, 1, block.length - 1].flatMap((at) => Array.from({ length: 8 }, (_, bit) => changed(at, bit)));
        const blocks = [...Array.from(block, (_, at) => changed(at, at % 8)), ...ends].filter(
          (each) => each.compare(modulus) < 0,
        );
        const signatures = [good, ...blocks.map((each) => crypto.privateEncrypt(raw, each))];
        const verdicts = await assertAsNode(signatures.map((signature) => [key, signature, options]));
        assert.equal(verdicts.lastIndexOf(true), 0);
      }
    }
  });

  it("refuses Bleichenbacher's forgeries, which hide bytes in or behind the DigestInfo", async () => {
    const raw = { key: testKey(1024), padding: RSA_NO_PADDING };
    const block = crypto.publicDecrypt(raw, signedBy(raw.key));
    const early = Buffer.concat([block.subarray(0, 10), block.subarray(76), Buffer.alloc(66, 7)]);
    const info = Buffer.from('00302f300b06096086480165030402010420', 'hex');
    const noNull = Buffer.concat([block.subarray(0, 76), Buffer.of(0xff, 0xff), info, block.subarray(96)]);
    assert.deepEqual(await assertAsNode([early, noNull].map((each) => [raw.key, crypto.privateEncrypt(raw, each)])), [
      false,
      false,
    ]);
  });

  it('keeps good and bad signatures, keys, exponents and schemes apart in one batch', async () => {
    const keys = [testKey(1024), testKey(1024, 1), craftedKey(512, 512, 3n), craftedKey(500, 490, 2n ** 64n - 59n)];
    const cases = keys.flatMap((signer, i) =>
      keys.flatMap((key) =>
        ['sha1', 'sha256', 'sha3-384'].map((hash, j) => {
          const options = { hash, ...SCHEMES[(i + j) % 3] };
          return [key, signedBy(signer, options), options];
        }),
      ),
    );
    const run = await counted(() => assertAsNode(cases));
    assert.equal(run.result.filter(Boolean).length, 12);
    assert.equal(run.batches > 0, info().lanes > 1);
  });

  it('takes every size, and an exponent too long for a batch', async () => {
    const keys = [testKey(512), testKey(2048), testKey(2050), testKey(3072), craftedKey(512, 512, 2n ** 127n - 1n)];
    const cases = keys.flatMap((key) => [
      [key, signedBy(key)],
      [key, signedBy(key).reverse().fill(0, 0, 1)],
    ]);
    assert.deepEqual(
      await assertAsNode(cases),
      keys.flatMap(() => [true, false]),
    );
  });

  it("gives node:crypto's verdict on a wrong length, a number that is not below the modulus, and a wrong salt", async () => {
    const key = craftedKey(385, 384);
    const n = toBigInt(Buffer.from(key.export({ format: 'jwk' }).n, 'base64url'));
    const cases = SCHEMES.flatMap((options) => {
      let good;
      // With this modulus most signatures start with a zero, but v1.5 has only one.
      for (let i = 0; i < 64 && good?.[0] !== 0; i++) good = signedBy(key, options);
      const numbers = [toBigInt(good) + n, n, n - 1n, 0n, 1n].map((value) => toBytes(value, good.length));
      const lengths = [
        good.subarray(1),
        good.subarray(0, -1),
        Buffer.of(0, ...good),
        Buffer.of(...good, 0),
        Buffer.alloc(0),
      ];
      return [good, ...numbers, ...lengths].map((signature) => [key, signature, options]);
    });
    for (const saltLength of [0, 31, 32, 33, -1, -2])
      cases.push([key, signedBy(key, SCHEMES[2]), { padding: 'pss', saltLength }]);
    assert.ok((await assertAsNode(cases)).includes(true));
  });

  it('passes the published vectors', async function () {
    const example = readVectors('rfc7520-rs256.json');
    if (example === undefined) skip(this, 'TEST_VECTORS does not name their folder');
    const [header, payload, signature] = example.output.compact.split('.');
    const { kty, n, e } = example.input.key;
    assert.ok(await verify({ kty, n, e }, `${header}.${payload}`, Buffer.from(signature, 'base64url')));
  });
});

eachBackend('a short exponent', () => {
  it('gives the right power at every length, with lengths and moduli mixed', async () => {
    const operands = new Operands('short', 52);
    const moduli = [3n, ...[64, 513, 1024, 2049].flatMap((bits) => operands.moduli(bits).slice(0, 2))];
    const exponents = Array.from({ length: 66 }, (_, bits) => (1n << BigInt(bits)) - 1n).flatMap((ones) => [
      ones,
      ones + 2n,
    ]);
    const powers = exponents.map((exponent, i) => {
      const modulus = moduli[i % moduli.length];
      return { base: operands.residues(modulus)[i % 11], exponent, modulus };
    });
    const expected = powers.map(({ base, exponent, modulus }) => referencePow(base, exponent, modulus));
    assert.deepEqual(await modPowMany(powers), expected);
    assert.deepEqual(
      powers.map(({ base, exponent, modulus }) => modPow(base, exponent, modulus)),
      expected,
    );
  });
});

describe('the key of verify', () => {
  before(resetSettings);
  const publicKey = (key = testKey()) => crypto.createPublicKey(key);
  const jwk = (index, kid) => ({ ...publicKey(testKey(2048, index)).export({ format: 'jwk' }), kid });
  const refusal = (key, code, message = /./) =>
    assert.throws(() => verifySync(key, DATA, signedBy(testKey())), { code: `ERR_RSA_${code}`, message });

  it('may be in any form that people keep it in', async () => {
    const { cert, chain } = makeCertificate({ issuer: makeCa({ name: 'Middle', issuer: makeCa({ name: 'Root' }) }) });
    const files = ['spki', 'pkcs1'].flatMap((type) =>
      ['pem', 'der'].map((format) => publicKey().export({ type, format })),
    );
    const [spki, der] = files;
    const x509 = new crypto.X509Certificate(cert);
    const algorithm = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
    const encrypted = testKey().export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'secret' });
    const forms = [
      ...files,
      ...[
        JSON.stringify(spki),
        spki.replaceAll('\n', ' '),
        Buffer.from(`\ufeff${spki}`, 'utf16le'),
        der.toString('base64'),
      ],
      ...[cert, chain, x509, x509.raw, x509.raw.toString('base64'), encrypted + cert],
      ...[
        jwk(0),
        JSON.stringify(jwk(0)),
        { keys: [{ kty: 'EC' }, jwk(0)] },
        { key: { keys: [jwk(1, 'a'), jwk(0, 'b')] }, keyName: 'b' },
      ],
      ...[
        publicKey(),
        { publicKey: publicKey() },
        await crypto.subtle.importKey('spki', der, algorithm, true, ['verify']),
      ],
      ...[
        forge.pki.publicKeyFromPem(spki),
        forge.pki.privateKeyFromPem(testPem()),
        forge.pki.certificateFromPem(makeCertificate().cert),
      ],
      ...[testKey(), testPem(), loadKey(testKey()), { key: encrypted, passphrase: 'secret' }],
    ];
    const signature = signedBy(testKey());
    for (const [i, key] of forms.entries()) {
      assert.deepEqual(
        [await verify(key, DATA, signature), verifySync(key, 'another', signature)],
        [true, false],
        `form ${i}`,
      );
    }
  });

  it('keeps the restrictions of an RSA-PSS key', () => {
    const key = newKey('rsa-pss', {
      modulusLength: 1024,
      hashAlgorithm: 'sha384',
      mgf1HashAlgorithm: 'sha1',
      saltLength: 20,
    });
    const signature = crypto.sign('sha384', DATA, { key, saltLength: 20 });
    for (const form of [key, publicKey(key), publicKey(key).export({ type: 'spki', format: 'pem' }), loadKey(key)]) {
      assert.ok(verifySync(form, DATA, signature));
      assert.throws(() => verifySync(form, DATA, signature, { padding: 'pkcs1' }), { code: 'ERR_RSA_KEY_RESTRICTED' });
    }
  });

  it('is an error where it is bad, and never a verdict', async () => {
    const number = (value) => toBytes(value).toString('base64url');
    for (const e of [1n, 2n, 65536n]) refusal({ ...jwk(0), e: number(e) }, 'KEY_INCONSISTENT', /e is not an odd/);
    refusal({ ...jwk(0), e: number(2n ** 256n + 1n) }, 'KEY_TOO_LARGE', /e has 257 bits/);
    refusal({ ...jwk(0), n: number(2n ** 16384n + 1n) }, 'KEY_TOO_LARGE', /16385 bits/);
    refusal({ ...jwk(0), n: number(2n ** 2047n) }, 'KEY_INCONSISTENT', /n is even/);
    refusal({ ...jwk(0), n: number(2n ** 300n + 1n) }, 'KEY_TOO_SMALL');
    refusal({ ...jwk(0), e: undefined }, 'KEY_MALFORMED');
    refusal({ keys: [jwk(0, 'a'), jwk(1, 'b')] }, 'KEY_AMBIGUOUS', /more than one RSA key; .*"a", "b"/);
    for (const key of [publicKey(newKey()), makeCertificate({ key: newKey() }).cert])
      refusal(key, 'KEY_NOT_RSA', /EC key/);
    refusal(publicKey().export({ type: 'spki', format: 'der' }).subarray(0, 99), 'KEY_MALFORMED');
    refusal({ key: publicKey(), padding: RSA_PKCS1_PSS_PADDING }, 'INVALID_ARG_VALUE', /^padding/);
    await assert.rejects(verify(publicKey(), DATA, 'c2ln'), { message: /^signature must be bytes, decoded/ });
  });

  it('is never taken for a private one afterwards', () => {
    const pem = publicKey().export({ type: 'spki', format: 'pem' });
    verifySync(pem, DATA, Buffer.alloc(256));
    assert.throws(() => loadKey(pem), { code: 'ERR_RSA_KEY_NOT_PRIVATE' });
  });

  it('is read at the call, like the message and the signature', async () => {
    const [key, data, signature] = [jwk(0), Buffer.from(DATA), signedBy(testKey())];
    const verdict = verify(key, data, signature);
    key.n = jwk(1).n;
    for (const bytes of [data, signature]) bytes.fill(0);
    assert.deepEqual([await verdict, verifySync(key, DATA, signedBy(testKey()))], [true, false]);
  });
});
