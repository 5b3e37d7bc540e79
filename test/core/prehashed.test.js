const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { info, privateOperation, sign, signMany, signSync, verify, verifySync } = require('forge-rsa-simd');
const { scratchFolder } = require('../auto/support.js');
const { SEED } = require('../support/arithmetic.js');
const { counted, eachBackend } = require('../support/backends.js');
const { craftNumbers, testKey, testPem, toJwk } = require('../support/keys.js');
const { skip } = require('../support/run.js');

const { RSA_NO_PADDING, RSA_PKCS1_PSS_PADDING, RSA_PSS_SALTLEN_AUTO } = crypto.constants;
const MESSAGE = Buffer.from('a document');
const digestOf = (hash = 'sha256') => crypto.hash(hash, MESSAGE, 'buffer');
const prehashed = true;
const { privateKey: pssKey } = crypto.generateKeyPairSync('rsa-pss', {
  modulusLength: 1024,
  hashAlgorithm: 'sha384',
  mgf1HashAlgorithm: 'sha1',
  saltLength: 24,
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
});
// The encoding of the first is a byte shorter than its modulus.
const oddKeys = [
  [513, 512],
  [516, 512],
].map((bits) => crypto.createPrivateKey({ key: toJwk(craftNumbers(...bits)), format: 'jwk' }));

eachBackend('a digest that was made elsewhere', (backend) => {
  const folder = scratchFolder();

  for (const [padding, hash] of [
    ['pkcs1', 'sha256'],
    ['pkcs1', 'sha1'],
    ['pss', 'sha256'],
    ['pss', 'sha512'],
  ]) {
    it(`is signed and verified as by openssl pkeyutl, with ${padding} and ${hash}`, async function () {
      if (spawnSync('openssl', ['version']).error) skip(this, 'openssl is not installed');
      const [digest, options] = [digestOf(hash), { prehashed, padding, hash }];
      const files = {
        'key.pem': testPem(),
        digest,
        ours: await sign(testKey(), digest, options),
        oursSync: signSync(testKey(), digest, options),
      };
      for (const [name, bytes] of Object.entries(files)) fs.writeFileSync(path.join(folder(), name), bytes);
      const salt = padding === 'pss' ? ' -pkeyopt rsa_pss_saltlen:digest' : '';
      const pkeyutl = (action) =>
        spawnSync(
          'openssl',
          `pkeyutl ${action} -inkey key.pem -in digest -pkeyopt digest:${hash} -pkeyopt rsa_padding_mode:${padding}${salt}`.split(
            ' ',
          ),
          { cwd: folder() },
        );
      assert.deepEqual(
        ['ours', 'oursSync', 'digest'].map((name) => pkeyutl(`-verify -sigfile ${name}`).status),
        [0, 0, 1],
      );
      const theirs = pkeyutl('-sign').stdout;
      const verdicts = [digest, Buffer.from(digest).reverse()].map(async (each) => [
        await verify(testKey(), each, theirs, options),
        verifySync(testKey(), each, theirs, options),
      ]);
      assert.deepEqual(await Promise.all(verdicts), [
        [true, true],
        [false, false],
      ]);
    });
  }

  it('shares batches, and is read at once', async () => {
    const digests = Array.from({ length: 8 }, () => digestOf());
    const { result, batches } = await counted(() => {
      const signing = signMany(testKey(), digests, { prehashed });
      for (const digest of digests) digest.fill(0);
      return signing;
    });
    assert.deepEqual(result, Array(8).fill(crypto.sign('sha256', MESSAGE, testKey())));
    assert.equal(batches > 0, info().lanes > 1, backend);
  });

  it("keeps to an RSA-PSS key's parameters", async () => {
    const signature = await sign(pssKey, digestOf('sha384'), { prehashed });
    assert.ok(crypto.verify('sha384', MESSAGE, pssKey, signature));
    assert.ok(await verify(pssKey, digestOf('sha384'), crypto.sign('sha384', MESSAGE, pssKey), { prehashed }));
    assert.throws(() => signSync(pssKey, digestOf(), { prehashed, hash: 'sha256' }), {
      code: 'ERR_RSA_KEY_RESTRICTED',
    });
  });

  it('takes a salt of any length from such a key where it is asked to, as Node 22 and later do', async () => {
    const signature = crypto.sign('sha384', MESSAGE, { key: pssKey, saltLength: 30 });
    const verdicts = [
      [MESSAGE, RSA_PSS_SALTLEN_AUTO],
      [MESSAGE, 30],
      [MESSAGE, undefined],
      ['another', RSA_PSS_SALTLEN_AUTO],
    ].map(([data, saltLength]) => verify(pssKey, data, signature, { saltLength }));
    assert.deepEqual(await Promise.all(verdicts), [true, true, false, false]);
  });

  it("gets Node's verdict on a block with any bit changed, and on a signature of any length", async () => {
    const given = fc.record({
      key: fc.constantFrom(testKey(1024), ...oddKeys),
      scheme: fc.constantFrom([], [0, 0], [32, 32], [32, undefined], [0, undefined], [31, 32]),
      bit: fc.option(fc.oneof(fc.nat(1031), fc.nat(16), fc.integer({ min: 1008, max: 1031 })), { freq: 4 }),
      cut: fc.constantFrom(0, 0, 0, 0, 1, -1),
    });
    const property = fc.asyncProperty(given, async ({ key, scheme: [signedSalt, saltLength], bit, cut }) => {
      const pss = (length) =>
        signedSalt === undefined ? key : { key, padding: RSA_PKCS1_PSS_PADDING, saltLength: length };
      let signature = crypto.sign('sha256', MESSAGE, pss(signedSalt));
      const block = crypto.publicDecrypt({ key, padding: RSA_NO_PADDING }, signature);
      if (bit !== null) block[(bit >> 3) % block.length] ^= 0x80 >> (bit & 7);
      // A block that is now above the modulus stands for a signature that is.
      signature = await privateOperation(key, block).catch(() => block);
      signature = cut < 0 ? Buffer.concat([Buffer.alloc(1), signature]) : signature.subarray(cut);
      const options = { prehashed, ...(signedSalt !== undefined && { padding: 'pss', saltLength }) };
      const expected = crypto.verify('sha256', MESSAGE, pss(saltLength ?? RSA_PSS_SALTLEN_AUTO), signature);
      assert.equal(verifySync(key, digestOf(), signature, options), expected);
    });
    await fc.assert(property, { seed: SEED, numRuns: backend === 'js' ? 600 : 60 });
  });
});

describe('a bad digest', () => {
  const signature = Buffer.alloc(256);
  const calls = [
    (data, options) => sign(testKey(), data, options),
    (data, options) => signMany(testKey(), [data], options),
    async (data, options) => signSync(testKey(), data, options),
    (data, options) => verify(testKey(), data, signature, options),
    async (data, options) => verifySync(testKey(), data, signature, options),
  ];
  const detached = (view) => {
    const buffer = new ArrayBuffer(32);
    const given = view(buffer);
    structuredClone(buffer, { transfer: [buffer] });
    return given;
  };
  const cases = [
    [digestOf('sha1'), { prehashed }, 'VALUE', /sha256 digest, which has 32 bytes; got 20/],
    [digestOf(), { prehashed, hash: 'sha512', padding: 'pss' }, 'VALUE', /64 bytes; got 32/],
    ['a'.repeat(32), { prehashed }, 'TYPE', /decoded from any base64 or hexadecimal/],
    [digestOf(), { prehashed: 'yes' }, 'TYPE', /prehashed must be a boolean/],
    ...[(buffer) => buffer, Buffer.from, (buffer) => new Uint8Array(buffer), (buffer) => new DataView(buffer)].map(
      (view) => [detached(view), {}, 'TYPE', /detached/],
    ),
  ];

  it('is an error that names the cause, as detached memory is', async () => {
    for (const call of calls) {
      for (const [data, options, kind, message] of cases) {
        await assert.rejects(call(data, options), { code: `ERR_RSA_INVALID_ARG_${kind}`, message });
      }
    }
  });

  it('is not hashed in silence where the option stands beside the key', () => {
    assert.throws(() => signSync({ key: testKey(), prehashed }, digestOf()), /prehashed must be in the options/);
  });
});
