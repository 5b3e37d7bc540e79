const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fc = require('fast-check');
const { configure, info, loadKey, sign, signMany } = require('forge-rsa-simd');
const { SEED } = require('../support/arithmetic');
const { counted, eachBackend } = require('../support/backends');
const { craftNumbers, testKey, toJwk } = require('../support/keys');
const { readVectors, skip } = require('../support/run');

const { RSA_PKCS1_PSS_PADDING, RSA_PSS_SALTLEN_DIGEST, RSA_PSS_SALTLEN_MAX_SIGN } = crypto.constants;
const HASHES = [
  'sha1',
  'sha224',
  'sha256',
  'sha384',
  'sha512',
  'sha512-224',
  'sha512-256',
  'sha3-224',
  'sha3-256',
  'sha3-384',
  'sha3-512',
];
const nodeSign = (key, message, hash = 'sha256') => crypto.sign(hash, Buffer.from(message), key);
const numbered = (count) => Array.from({ length: count }, (_, i) => `message ${i}`);

const SHAPES = {
  '1025 bits': [513, 512],
  '2047 bits': [1024, 1023],
  '2049 bits': [1025, 1024],
  '2052 bits, just past a size class': [1026, 1026],
  'p much larger than q': [1500, 548],
  'p much smaller than q': [300, 1024],
  'e = 3': [1024, 1024, 3n],
  'a 64-bit e': [1024, 1024, 2n ** 64n - 59n],
  'a 127-bit e': [512, 512, 2n ** 127n - 1n],
  '3072 bits': [1536, 1536],
  'a prime of the 2048-bit class': [2049, 600],
};
const shaped = new Map();
function shapedKey(name) {
  if (!shaped.has(name))
    shaped.set(name, crypto.createPrivateKey({ key: toJwk(craftNumbers(...SHAPES[name])), format: 'jwk' }));
  return shaped.get(name);
}

eachBackend('sign', (backend) => {
  const batches = !['scalar', 'js'].includes(backend);

  it("gives node:crypto's PKCS#1 v1.5 signatures for any message and hash", async () => {
    const calls = fc.array(fc.tuple(fc.uint8Array({ maxLength: 200 }), fc.constantFrom(...HASHES)), { maxLength: 9 });
    const property = fc.asyncProperty(calls, async (list) => {
      const signatures = await Promise.all(list.map(([message, hash]) => sign(testKey(), message, { hash })));
      assert.deepEqual(
        signatures,
        list.map(([message, hash]) => nodeSign(testKey(), message, hash)),
      );
    });
    await fc.assert(property, { seed: SEED, numRuns: 25 });
  });

  it('gives PSS signatures that verify with exactly the salt length asked for', async () => {
    for (const key of [testKey(), shapedKey('1025 bits'), shapedKey('2047 bits')]) {
      const longest = Math.ceil((key.asymmetricKeyDetails.modulusLength - 1) / 8) - 48 - 2;
      const lengths = [
        [undefined, 48],
        [0, 0],
        [7, 7],
        [RSA_PSS_SALTLEN_DIGEST, 48],
        [RSA_PSS_SALTLEN_MAX_SIGN, longest],
      ];
      const check = async ([asked, saltLength]) => {
        const signature = await sign(key, 'text', { hash: 'sha384', padding: 'pss', saltLength: asked });
        assert.ok(
          crypto.verify('sha384', Buffer.from('text'), { key, padding: RSA_PKCS1_PSS_PADDING, saltLength }, signature),
        );
      };
      await Promise.all(lengths.map(check));
    }
  });

  it('salts every PSS signature differently', async () => {
    const signatures = await signMany(testKey(1024), Array(300).fill('same'), { padding: 'pss' });
    assert.equal(new Set(signatures.map((signature) => signature.toString('hex'))).size, 300);
  });

  it('signs with batches of every fill', async () => {
    configure({ threads: 1 });
    const perBatch = info().lanes / 2;
    for (let count = 1; count <= Math.max(perBatch, 2); count++) {
      const run = await counted(() => signMany(testKey(), numbered(count)));
      assert.deepEqual(
        run.result,
        numbered(count).map((message) => nodeSign(testKey(), message)),
      );
      const batched = batches && count > 1;
      assert.deepEqual([run.lanesUsed, run.scalarOperations, run.faults], batched ? [2 * count, 0, 0] : [0, count, 0]);
    }
  });

  for (const name of Object.keys(SHAPES)) {
    it(`signs with a key that has ${name}`, async () => {
      const key = shapedKey(name);
      const run = await counted(() => signMany(key, numbered(4)));
      assert.deepEqual(
        run.result,
        numbered(4).map((message) => nodeSign(key, message)),
      );
      assert.deepEqual([run.lanesUsed, run.faults], [batches && name !== 'a 127-bit e' ? 8 : 0, 0]);
    });
  }

  it('shares a batch between keys of different sizes and exponents', async () => {
    configure({ threads: 1 });
    const keys = [testKey(), ...['2049 bits', 'e = 3', 'p much smaller than q'].map(shapedKey)].map((key) => [
      key,
      loadKey(key),
    ]);
    const run = await counted(() => Promise.all(keys.map(([, loaded]) => sign(loaded, 'text'))));
    assert.deepEqual(
      run.result,
      keys.map(([key]) => nodeSign(key, 'text')),
    );
    assert.deepEqual([run.lanesUsed, run.lanesOffered, run.faults], batches ? [8, 8, 0] : [0, 0, 0]);
  });

  it("reproduces RSA Laboratories' 300 signatures", async function () {
    const groups = readVectors('pkcs1-v15-sha1.json') ?? skip(this, 'TEST_VECTORS does not name their folder');
    const checks = groups.flatMap(({ key, cases }) => {
      const loaded = loadKey(
        toJwk(Object.fromEntries(Object.entries(key).map(([name, hex]) => [name, BigInt(`0x${hex}`)]))),
      );
      return cases.map(async ({ message, signature }) => {
        assert.equal((await sign(loaded, Buffer.from(message, 'hex'), { hash: 'sha1' })).toString('hex'), signature);
      });
    });
    assert.equal((await Promise.all(checks)).length, 300);
  });

  it('reads a message when it is called, so the caller may change or detach the buffer', async () => {
    configure({ maxQueue: 2 });
    const buffers = numbered(6).map((text) => new TextEncoder().encode(text));
    const pending = [sign(testKey(), buffers[0]), signMany(testKey(), buffers)];
    buffers[0].fill(0);
    buffers[4].fill(0);
    structuredClone(buffers[5].buffer, { transfer: [buffers[5].buffer] });
    const expected = numbered(6).map((message) => nodeSign(testKey(), message));
    assert.deepEqual(await Promise.all(pending), [expected[0], expected]);
  });
});

describe('sign', () => {
  it('signs a string as UTF-8, and any view of bytes as its bytes', async () => {
    const bytes = Buffer.from('..naïve ✓....').subarray(2, 12);
    const { buffer } = Uint8Array.from(bytes);
    for (const data of ['naïve ✓', bytes, buffer, new DataView(buffer), new Uint16Array(buffer)]) {
      assert.deepEqual(await sign(testKey(), data), nodeSign(testKey(), bytes));
    }
  });

  it('takes the usual spellings of a hash', async () => {
    const spellings = {
      'SHA-256': 'sha256',
      'RSA-SHA384': 'sha384',
      'SHA-512/256': 'sha512-256',
      'SHA3-256': 'sha3-256',
      'SHA-1': 'sha1',
      'SHA-224': 'sha224',
    };
    for (const [hash, name] of Object.entries(spellings)) {
      assert.deepEqual(await sign(testKey(), 'text', { hash }), nodeSign(testKey(), 'text', name));
    }
  });

  it('gives each signature memory of its own', async () => {
    for (const signature of await signMany(testKey(), numbered(8))) assert.equal(signature.buffer.byteLength, 256);
  });

  it('takes any iterable of messages, even an empty one', async () => {
    assert.deepEqual(await signMany(testKey(), new Set(['a'])), [nodeSign(testKey(), 'a')]);
    assert.deepEqual(await signMany(testKey(), []), []);
  });

  const refusals = [
    ['a number as data', () => sign(testKey(), 5), 'INVALID_ARG_TYPE', /data must be a string or bytes; got number/],
    ['null options', () => sign(testKey(), '', null), 'INVALID_ARG_TYPE', /options must be an object/],
    ['a misspelt option', () => sign(testKey(), '', { hahs: 'sha1' }), 'INVALID_ARG_VALUE', /unknown option "hahs"/],
    ['an unknown hash', () => sign(testKey(), '', { hash: 'md4' }), 'INVALID_ARG_VALUE', /hash must be one of sha1/],
    ['an unknown padding', () => sign(testKey(), '', { padding: 'oaep' }), 'INVALID_ARG_VALUE', /pkcs1, pss/],
    ['a salt without PSS', () => sign(testKey(), '', { saltLength: 8 }), 'INVALID_ARG_VALUE', /saltLength/],
    [
      'half a byte of salt',
      () => sign(testKey(), '', { padding: 'pss', saltLength: 0.5 }),
      'INVALID_ARG_VALUE',
      /saltLength/,
    ],
    [
      'too long a salt',
      () => sign(testKey(), '', { padding: 'pss', saltLength: 223 }),
      'KEY_TOO_SMALL',
      /223-byte salt/,
    ],
    ['too long a hash', () => sign(testKey(512), '', { hash: 'sha512' }), 'KEY_TOO_SMALL', /512-bit key/],
    [
      'a controller as the signal',
      () => sign(testKey(), '', { signal: new AbortController() }),
      'INVALID_ARG_TYPE',
      /signal/,
    ],
    ['a string as the list', () => signMany(testKey(), 'abc'), 'INVALID_ARG_TYPE', /messages must be an array/],
    ['one bad message', () => signMany(testKey(), ['a', null]), 'INVALID_ARG_TYPE', /messages\[1\]/],
  ];
  for (const [what, call, code, message] of refusals) {
    it(`rejects ${what}, and names the cause`, () => assert.rejects(call(), { code: `ERR_RSA_${code}`, message }));
  }
});
