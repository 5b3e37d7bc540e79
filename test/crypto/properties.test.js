// Seeded random calls of node:crypto with odd arguments, each made alone, without the hook and then with it.
// test/hooks/sequences.test.js has the long sequences.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { inspect, types } = require('node:util');
const fc = require('fast-check');
const { info } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/crypto');
const { SEED } = require('../support/arithmetic.js');
const { counted, eachBackend } = require('../support/backends.js');
const { makeCertificate, newKey } = require('../support/certificates.js');
const { craftNumbers, testKey, testPem, toJwk } = require('../support/keys.js');
const { skip } = require('../support/run.js');

const { RSA_NO_PADDING, RSA_PKCS1_OAEP_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING, RSA_X931_PADDING } =
  crypto.constants;
const { createPublicKey, publicEncrypt, sign: stockSign, verify: stockVerify } = crypto;

/** Mostly one of the first, so that most calls are good ones. */
const mostly = (usual, rare) =>
  fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...usual) }, { weight: 1, arbitrary: fc.constantFrom(...rare) });

function arbitraries() {
  const [rsa, pem, ec] = [testKey(1024), testPem(1024), newKey()];
  const pemOf = (key, more) => key.export({ type: 'pkcs8', format: 'pem', ...more });
  const locked = pemOf(rsa, { cipher: 'aes-128-cbc', passphrase: 'secret' });
  const der = rsa.export({ type: 'pkcs1', format: 'der' });
  const spki = createPublicKey(rsa).export({ type: 'spki', format: 'pem' });
  const numbers = craftNumbers(512, 512);
  const wrongCrt = crypto.createPrivateKey({ key: toJwk({ ...numbers, dp: numbers.dp + 2n }), format: 'jwk' });
  const wrapped = [
    { key: rsa },
    { key: pem },
    { key: locked, passphrase: 'secret' },
    { key: locked, passphrase: Buffer.from('secret') },
    { key: der, format: 'der', type: 'pkcs1' },
    { key: der.toString('hex'), format: 'der', type: 'pkcs1', encoding: 'hex' },
    { key: rsa.export({ format: 'jwk' }), format: 'jwk' },
  ];
  const odd = [
    ...[
      { key: locked },
      { key: locked, passphrase: 'wrong' },
      { key: locked, passphrase: null },
      { key: der },
      { key: der, format: 'der' },
    ],
    ...[
      { key: pem, format: 'PEM' },
      { key: pem, encoding: 'hex' },
      { key: pem, other: 1 },
      { key: pem, context: 'a' },
      {},
    ],
    ...[{ key: JSON.stringify(pem) }, { key: pem.replaceAll('\n', ' ') }, { key: pemOf(testKey(1024, 1)) + pem }],
    ...[
      { key: pemOf(ec) },
      { key: ec },
      { key: pemOf(newKey('ed25519')) },
      { key: newKey('rsa-pss', { modulusLength: 1024 }) },
    ],
    ...[
      { key: testKey(512) },
      { key: wrongCrt },
      { key: spki },
      { key: createPublicKey(rsa) },
      { key: crypto.createSecretKey('a') },
    ],
  ];
  const bare = mostly(
    [rsa, pem, Buffer.from(pem), new TextEncoder().encode(pem).buffer],
    [undefined, null, '', 7, locked, der, spki, pemOf(ec)],
  );
  const keyWith = (fields) =>
    fc.oneof(bare, {
      weight: 3,
      arbitrary: fc.tuple(mostly(wrapped, odd), fc.record(fields)).map((parts) => Object.assign({}, ...parts)),
    });
  const scheme = {
    padding: mostly(
      [undefined, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING],
      [0, null, '1', RSA_NO_PADDING, RSA_X931_PADDING, 1.5],
    ),
    saltLength: mostly([undefined, undefined, 0, 20, -1, -2], [-3, -4, 94, 95, 2 ** 31, '8', null]),
    dsaEncoding: mostly([undefined, 'der', 'ieee-p1363'], ['raw', null]),
  };
  const bytes = (max) => fc.uint8Array({ maxLength: max, size: 'max' });
  const oddData = fc.constantFrom(
    undefined,
    7,
    new ArrayBuffer(3),
    new Uint16Array(5).fill(300),
    new DataView(new ArrayBuffer(9), 2, 4),
    new Uint8Array(new SharedArrayBuffer(4)),
    Buffer.alloc(20000, 1),
    '\ud800',
  );
  return {
    rsa,
    hash: mostly(
      ['sha256', 'SHA256', 'RSA-SHA256', 'rsa-sha1', 'sha384', 'sha512', 'sha224', 'sha3-256', 'RSA-SHA3-224'],
      [null, undefined, 'md5', 'SHA-256', 'sha512-256', 'none', '', 5],
    ),
    data: fc.oneof(
      { weight: 5, arbitrary: bytes(130) },
      { weight: 3, arbitrary: fc.string({ unit: 'binary' }) },
      oddData,
    ),
    bytes,
    encoding: mostly(
      [undefined, undefined, 'utf8', 'hex', 'base64', 'latin1', 'base64url', 'UTF-16LE'],
      ['buffer', 'none', null, 3],
    ),
    signingKey: keyWith(scheme),
    verifyingKey: fc.oneof(
      keyWith(scheme),
      fc.constantFrom(spki, createPublicKey(rsa), makeCertificate({ key: rsa }).cert),
    ),
    cipherKey: keyWith({
      padding: mostly(
        [undefined, RSA_PKCS1_PADDING, RSA_PKCS1_OAEP_PADDING, RSA_NO_PADDING],
        [0, null, '4', RSA_X931_PADDING, 99],
      ),
      oaepHash: mostly([undefined, undefined, undefined, 'sha256', 'RSA-SHA1'], ['sha512', 'md5', 'none', null]),
      oaepLabel: mostly([undefined, undefined, undefined, Buffer.from('a')], ['a', '', Buffer.alloc(0), 1]),
    }),
  };
}

/** All that a program can see of a value. */
function show(value) {
  if (types.isKeyObject(value))
    return [
      inspect(value),
      value.constructor,
      Reflect.ownKeys(value),
      value.export({ type: value.type === 'public' ? 'spki' : 'pkcs8', format: 'pem' }),
    ];
  if (Buffer.isBuffer(value)) return [value, value.byteOffset, value.buffer.byteLength];
  return value instanceof Error ? [value.name, value.code, value.message] : value;
}

function attempt(call, seen = show) {
  try {
    return { result: seen(call()) };
  } catch (error) {
    return { error: show(error) };
  }
}

/** What the call returns or throws, and then what its callback gets. */
async function attemptWithCallback(call, seen = show) {
  let done;
  const called = new Promise((resolve) => (done = resolve));
  const outcome = attempt(() => call((error, ...results) => done([show(error), results.map((each) => seen(each))])));
  return outcome.error ? outcome : [outcome, await called];
}

eachBackend(
  'hooked node:crypto',
  (backend) => {
    let any;
    before(function () {
      if (/^20\.19\.[01]$/.test(process.versions.node))
        skip(this, 'this Node crashes when a signature with a callback fails');
      any = arbitraries();
    });

    /** Each call is made twice with the hook, so that the cache answers too. */
    async function assertAsNode(inputs, observe, { usesEngine = true, numRuns = backend === 'js' ? 100 : 300 } = {}) {
      const property = fc.asyncProperty(...inputs, async (...values) => {
        const expected = await observe(...values);
        const undo = install();
        try {
          for (let i = 0; i < 2; i++) assert.deepEqual(await observe(...values), expected);
        } finally {
          undo();
        }
      });
      const { operations } = await counted(() => fc.assert(property, { seed: SEED, numRuns }));
      assert.equal(operations > 20, usesEngine && backend !== 'js', `${operations} operations in the engine`);
    }

    /** A random signature is known by its verdict, under each salt length that it might have. */
    const seenAs = (hash, data, key) => (signature) => {
      const object =
        attempt(
          () => createPublicKey(key.key ?? key),
          (made) => made,
        ).result ?? any.rsa;
      if (key.padding !== RSA_PKCS1_PSS_PADDING && object.asymmetricKeyType === 'rsa') return show(signature);
      const verdicts = [undefined, 0, 20, -1, 94].map((saltLength) =>
        attempt(() =>
          stockVerify(
            hash,
            data,
            { key: object, padding: key.padding, dsaEncoding: key.dsaEncoding, saltLength },
            signature,
          ),
        ),
      );
      return [Buffer.isBuffer(signature), object.asymmetricKeyType === 'ec' || verdicts];
    };

    it('signs as Node does', () =>
      assertAsNode([any.hash, any.data, any.signingKey, mostly([true, false], [null])], (hash, data, key, callsBack) =>
        callsBack
          ? attemptWithCallback((done) => crypto.sign(hash, data, key, done), seenAs(hash, data, key))
          : attempt(
              () => crypto.sign(hash, data, key, callsBack === null ? 'no function' : undefined),
              seenAs(hash, data, key),
            ),
      ));

    /** The signature that the call asks about: a good one where there is one, spoiled as `fault` says. */
    function signatureFor(hash, data, key, fault) {
      const { padding, saltLength } = Object(key);
      const good =
        attempt(() => stockSign(hash, data, { key: any.rsa, padding, saltLength }), Buffer.from).result ??
        Buffer.alloc(128, 1);
      return [
        good,
        good.fill(good[9] ^ (fault === 1), 9, 10),
        good.subarray(0, -1),
        Buffer.alloc(128, 0xff),
        'text',
        undefined,
      ][fault];
    }
    const fault = mostly([0, 0, 1], [2, 3, 4, 5]);

    it('verifies as Node does', () =>
      assertAsNode([any.hash, any.data, any.verifyingKey, fault, fc.boolean()], (hash, data, key, how, callsBack) => {
        const args = [hash, data, key, signatureFor(hash, data, key, how)];
        return callsBack
          ? attemptWithCallback((done) => crypto.verify(...args, done))
          : attempt(() => crypto.verify(...args));
      }));

    it('signs and verifies a stream as Node does, through any sequence of calls', () => {
      const steps = fc.array(
        fc.oneof(
          { weight: 2, arbitrary: fc.tuple(any.data, any.encoding) },
          fc.tuple(any.signingKey, any.encoding, fault),
        ),
        { maxLength: 6 },
      );
      return assertAsNode([any.hash, steps, any.signingKey], (hash, list, last) => {
        const made = attempt(
          () => [crypto.createSign(hash), crypto.createVerify(hash)],
          (pair) => pair,
        );
        if (made.error) return made;
        const [signer, verifier] = made.result;
        return [...list, [last, undefined, 0]].map(([first, encoding, how]) => {
          if (how === undefined)
            return [signer, verifier].map((stream) => attempt(() => stream.update(first, encoding) === stream));
          const signed = attempt(
            () => signer.sign(first, encoding),
            (signature) => signature,
          );
          const isRandom =
            first?.padding === RSA_PKCS1_PSS_PADDING ||
            signed.result?.length < 128 ||
            (attempt(() => createPublicKey(first.key).asymmetricKeyType).result !== 'rsa' &&
              first?.key &&
              !first.format &&
              !first.passphrase);
          const signature = how === 0 ? signed.result : Buffer.alloc(128, how);
          const isFaithful = !/utf|none/i.test(encoding) || how !== 0;
          return [
            signed.error ?? (isRandom ? typeof signed.result : show(signed.result)),
            attempt(
              () => verifier.verify(first, signature, encoding),
              (verdict) => isFaithful && verdict,
            ),
          ];
        });
      });
    });

    it('decrypts and encrypts as Node does', () =>
      assertAsNode([any.cipherKey, fc.oneof(any.bytes(60), any.data), fault], (key, data, how) => {
        const { padding, oaepHash, oaepLabel } = Object(key);
        const plain = padding === RSA_NO_PADDING ? Buffer.alloc(128, 3) : data;
        const good = attempt(
          () => publicEncrypt({ key: any.rsa, padding, oaepHash, oaepLabel }, plain),
          Buffer.from,
        ).result;
        const ciphertext = [
          good,
          Buffer.alloc(128, 1),
          Buffer.alloc(127, 1),
          Buffer.alloc(128, 0xff),
          'text',
          undefined,
        ][how];
        // Under another key or padding, a random ciphertext gives a random answer.
        const isKnown = how !== 0 || !(key?.key?.length > 1500 || (types.isKeyObject(key?.key) && key.key !== any.rsa));
        return [
          isKnown && attempt(() => crypto.privateDecrypt(key, ciphertext)),
          attempt(() => crypto.privateEncrypt(key, plain)),
        ];
      }));

    it('parses keys as Node does, into a new object each time', () =>
      assertAsNode(
        [any.verifyingKey, fc.constantFrom('createPrivateKey', 'createPublicKey')],
        (key, name) => [
          attempt(() => crypto[name](key)),
          attempt(() => new Set([key, key].map((one) => crypto[name](one))).size),
        ],
        { usesEngine: false },
      ));

    it('generates keys as Node does', () => {
      const encoding = (type) =>
        fc.oneof(fc.constant(undefined), fc.constantFrom({ format: 'jwk' }, null, 'pem'), {
          weight: 3,
          arbitrary: fc
            .record({
              type: mostly([type, 'pkcs1'], ['sec1', undefined]),
              format: mostly(['pem', 'der'], ['jwk', undefined]),
              ...(type === 'pkcs8' && {
                lock: mostly(
                  [undefined, ['aes-256-cbc', 'secret']],
                  [['none', 'a'], ['aes-128-cbc'], [undefined, 'a']],
                ),
              }),
            })
            .map(({ lock: [cipher, passphrase] = [], ...rest }) => ({ ...rest, cipher, passphrase })),
        });
      const options = fc.record({
        modulusLength: mostly([1024], [512, '1024', undefined, -1]),
        publicExponent: mostly([undefined, 65537], [3, null, '3']),
        publicKeyEncoding: encoding('spki'),
        privateKeyEncoding: encoding('pkcs8'),
      });
      const formOf = (key) => {
        if (types.isKeyObject(key)) return [inspect(key), key.asymmetricKeyDetails];
        return typeof key === 'string'
          ? key.match(/^(-|Proc|DEK)[^,\n]*/gm)
          : Buffer.isBuffer(key)
            ? Math.round(key.length / 64) > 4
            : Object.keys(key);
      };
      const pairOf = (pair) => Object.entries(pair).map(([name, key]) => [name, formOf(key)]);
      return assertAsNode(
        [mostly(['rsa'], ['ed25519', 'RSA', 1]), options, fc.boolean()],
        (type, given, callsBack) =>
          callsBack
            ? attemptWithCallback((done) => crypto.generateKeyPair(type, given, done), formOf)
            : attempt(() => crypto.generateKeyPairSync(type, given), pairOf),
        { usesEngine: info().lanes > 1, numRuns: 40 },
      );
    });
  },
  [...new Set([info().available[0], 'js'])],
);
