// Makes a long, seeded sequence of calls of node:crypto and WebCrypto, and prints what a program could see of each.
// The keys and the signatures come on standard input, so that a process with the flag and one without make the same calls.
const crypto = require('node:crypto');
const { readFileSync, writeFileSync } = require('node:fs');
const { inspect } = require('node:util');
const fc = require('fast-check');

const { seed, bursts, keys, signatures, ciphertexts } = JSON.parse(readFileSync(0, 'utf8'));
const { RSA_NO_PADDING, RSA_PKCS1_OAEP_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;
const { subtle } = crypto.webcrypto;
const hex = (bytes) => Buffer.from(bytes).toString('hex');

// Every key is written into these in turn.
const [reusedBuffer, reusedOptions] = [Buffer.alloc(4096), {}];
const objects = keys.map(({ pem }) => crypto.createPrivateKey(pem));
const publicObjects = keys.map(({ spki }) => crypto.createPublicKey(spki));
const frozen = keys.map(({ pem }) => Object.freeze(crypto.createPrivateKey(pem)));
const hidden = (members) =>
  Object.defineProperties({}, Object.fromEntries(Object.entries(members).map(([name, value]) => [name, { value }])));
const changedAt = (text, at) => `${text.slice(0, at)}${text[at] === 'A' ? 'B' : 'A'}${text.slice(at + 1)}`;

/** Each gives a key argument for the key with an index, with the options beside it where the form has room. */
const FORMS = {
  object: (_, i, options) => ({ key: objects[i], ...options }),
  bareObject: (_, i) => objects[i],
  frozen: (_, i, options) => ({ key: frozen[i], ...options }),
  objectWithOptions: ({ pem }, _, options) => Object.assign(crypto.createPrivateKey(pem), options),
  barePem: ({ pem }) => pem,
  pem: ({ pem }, _, options) => ({ key: pem, ...options }),
  bufferWithOptions: ({ pem }, _, options) => Object.assign(Buffer.from(pem), options),
  reusedBuffer: ({ pem }, _, options) => ({ key: reusedBuffer.fill('\n').fill(pem, 0, pem.length), ...options }),
  reusedOptions: ({ pem }, _, options) => Object.assign(reusedOptions, { key: pem }, options),
  inheritedOptions: ({ pem }, _, options) => ({ __proto__: { __proto__: null, ...options }, key: pem }),
  getters: ({ pem }, _, options) => ({
    key: pem,
    ...options,
    get padding() {
      return options.padding;
    },
  }),
  proxy: ({ pem }, _, options) => new Proxy({ key: pem, ...options }, {}),
  der: ({ der }, _, options) => ({ key: Buffer.from(der, 'hex'), format: 'der', type: 'pkcs8', ...options }),
  hex: ({ der }, _, options) => ({ key: der, encoding: 'hex', format: 'der', type: 'pkcs8', ...options }),
  locked: ({ locked }, _, options) => ({ key: locked, passphrase: 'right', ...options }),
  jwk: ({ jwk }, _, options) => ({ key: jwk, format: 'jwk', ...options }),
  hiddenJwk: ({ jwk }, _, options) => ({ key: hidden(jwk ?? {}), format: 'jwk', ...options }),
  inheritedJwk: ({ jwk }, _, options) => ({
    key: { __proto__: { __proto__: null, ...jwk } },
    format: 'jwk',
    ...options,
  }),
  publicObject: (_, i, options) => ({ key: publicObjects[i], ...options }),
  publicPem: ({ spki }, _, options) => ({ key: spki, ...options }),
};

/** Each is next to one of the above, and is another key or none. */
const ODD_FORMS = {
  nearPem: ({ pem }, _, options) => ({ key: changedAt(pem, 131), ...options }),
  nearJwk: ({ jwk }, _, options) => ({
    key: jwk?.n ? { ...jwk, n: changedAt(jwk.n, 9) } : jwk,
    format: 'jwk',
    ...options,
  }),
  pemAsDer: ({ pem }) => ({ key: pem, format: 'der', type: 'pkcs8' }),
  derAsPem: ({ der }) => ({ key: Buffer.from(der, 'hex'), format: 'pem', type: 'pkcs8' }),
  derAsSec1: ({ der }) => ({ key: Buffer.from(der, 'hex'), format: 'der', type: 'sec1' }),
  hexAsText: ({ der }) => ({ key: der, format: 'der', type: 'pkcs8' }),
  hexAsBase64: ({ der }) => ({ key: der, encoding: 'base64', format: 'der', type: 'pkcs8' }),
  wrongPassphrase: ({ locked }) => ({ key: locked, passphrase: 'wrong' }),
  noPassphrase: ({ locked }) => ({ key: locked }),
  unknownField: ({ pem }) => ({ key: pem, context: 'a' }),
  secret: () => 'a secret for an HMAC, long enough to be a key of some kind',
  secretKey: () => crypto.createSecretKey('a'),
  nothing: () => undefined,
};

const mostly = (usual, rare) => fc.oneof({ weight: 7, arbitrary: fc.constantFrom(...usual) }, fc.constantFrom(...rare));
const SAME = { same: true };
const or = (choice, fallback) => (choice === SAME ? fallback : choice);

/** A call starts from a good signature or ciphertext, and may change any one of its parts apart from the others. */
const anyCall = fc.record({
  sample: fc.nat(),
  key: mostly([SAME], keys.keys()),
  form: mostly([...Object.keys(FORMS), 'object', 'object', 'bareObject'], Object.keys(ODD_FORMS)),
  hash: mostly([SAME], ['sha1', 'sha256', 'RSA-SHA256', 'sha384', 'sha3-256', 'md5', 'none']),
  padding: mostly([SAME], [undefined, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING, RSA_NO_PADDING, 99, '1']),
  saltLength: fc.oneof(fc.constant(SAME), mostly([undefined, 0, 20, 32, -1, -2], [-3, 500, 1.5])),
  label: mostly([SAME], [undefined, '', '0102']),
  spoil: mostly([undefined], ['flip', 'flip', 'short', 'large', 'message']),
  edit: mostly([undefined], ['hash', 'usages', 'name']),
  hasUsage: mostly([true], [false]),
  how: fc.constantFrom('callback', 'callback', 'callback', 'sync', 'stream'),
});

function spoiled(text, how) {
  const bytes = Buffer.from(text, 'hex');
  if (how === 'flip') bytes[7] ^= 1;
  return how === 'short' ? bytes.subarray(1) : how === 'large' ? bytes.fill(0xff) : bytes;
}

function partsOf(call, samples) {
  const sample = samples[call.sample % samples.length];
  const index = or(call.key, sample.key);
  const options = { padding: or(call.padding, sample.padding), saltLength: or(call.saltLength, sample.saltLength) };
  const label = or(call.label, sample.label);
  return {
    index,
    options,
    hash: or(call.hash, sample.hash),
    label: label === undefined ? undefined : Buffer.from(label, 'hex'),
    message: Buffer.from(sample.message + (call.spoil === 'message' ? '!' : '')),
    bytes: spoiled(sample.bytes, call.spoil),
    argument: (given = options) => ({ ...FORMS, ...ODD_FORMS })[call.form](keys[index], index, given),
  };
}

/** Makes the call, and then overwrites its buffers, as a caller may. */
function finish(how, buffers, sync, stream) {
  if (how === 'stream') return stream();
  if (how === 'sync') return sync();
  const outcome = new Promise((resolve) => {
    const done = (...given) => resolve(given[0] ? { later: describe(given[0]) } : given[1]);
    try {
      sync(done);
    } catch (error) {
      resolve(describe(error));
    }
  });
  for (const buffer of buffers) buffer.fill(0);
  return outcome;
}

/** In pieces of seven bytes, all through one buffer. */
function feed(stream, message) {
  const piece = Buffer.alloc(7);
  for (let at = 0; at < message.length; at += 7) stream.update(piece.subarray(0, message.copy(piece, 0, at)));
  return stream;
}

const describe = ({ name, code, message }) => ({ name, code, message });

/** A signature may be random, so the test judges it, with what it needs for that. */
const signed = (signature, index, hash, message) =>
  signature instanceof ArrayBuffer || Buffer.isBuffer(signature)
    ? {
        signature: hex(signature),
        index,
        hash,
        message,
        form: [signature.constructor.name, signature.byteLength - (signature.buffer ?? signature).byteLength],
      }
    : signature;

const cryptoKeys = new Map();

/** A key that has been edited stays so for one call, and is then put right. */
async function withCryptoKey({ hasUsage, edit }, { index, hash }, name, usage, use) {
  const hashName = { sha1: 'SHA-1', sha384: 'SHA-384' }[hash] ?? 'SHA-256';
  const usages = hasUsage ? [usage] : usage === 'decrypt' ? ['unwrapKey'] : usage === 'verify' ? [] : ['sign'];
  const id = [index, hashName, name, usage, usages].join();
  if (!cryptoKeys.has(id)) {
    const [format, object] = usage === 'verify' ? ['spki', publicObjects[index]] : ['pkcs8', objects[index]];
    cryptoKeys.set(
      id,
      subtle.importKey(format, object.export({ type: format, format: 'der' }), { name, hash: hashName }, false, usages),
    );
  }
  const key = await cryptoKeys.get(id);
  if (edit === 'hash') key.algorithm.hash = { name: 'SHA-512' };
  if (edit === 'name') key.algorithm.name = 'RSA-OAEP';
  if (edit === 'usages') key.usages.splice(0, 1, hasUsage ? 'wrapKey' : usage);
  try {
    return use(key);
  } finally {
    Object.assign(key.algorithm, { name, hash: { name: hashName } });
    key.usages.splice(0, 1, ...usages);
  }
}

function subtleSignature(call, usage, use) {
  const parts = partsOf(call, signatures);
  const name = parts.options.padding === RSA_PKCS1_PSS_PADDING ? 'RSA-PSS' : 'RSASSA-PKCS1-v1_5';
  // A hash beside the name counts for nothing: the key has its own.
  const algorithm = {
    name: call.padding === 99 ? 'RSA-PSS' : name,
    saltLength: parts.options.saltLength,
    hash: 'SHA-512',
  };
  return withCryptoKey(call, parts, name, usage, (key) => {
    const outcome = use(algorithm, key, parts);
    for (const buffer of [parts.message, parts.bytes]) buffer.fill(0);
    return outcome;
  });
}

const CALLS = {
  async sign(call) {
    const { index, hash, message, argument } = partsOf(call, signatures);
    const text = message.toString();
    const sync = (done) => crypto.sign(hash, message, argument(), done);
    const stream = () => feed(crypto.createSign(hash), message).sign(argument());
    return signed(await finish(call.how, [message], sync, stream), index, hash, text);
  },
  verify(call) {
    const { hash, message, bytes, argument } = partsOf(call, signatures);
    const sync = (done) => crypto.verify(hash, message, argument(), bytes, done);
    return finish(call.how, [message, bytes], sync, () =>
      feed(crypto.createVerify(hash), message).verify(argument(), bytes),
    );
  },
  decrypt(call) {
    const { options, hash, label, bytes, argument } = partsOf(call, ciphertexts);
    const oaep = options.padding === RSA_PKCS1_OAEP_PADDING ? { oaepHash: hash, oaepLabel: label } : {};
    return hex(crypto.privateDecrypt(argument({ padding: options.padding, ...oaep }), bytes));
  },
  encrypt(call) {
    const { options, message, bytes, argument } = partsOf(call, signatures);
    const padding = options.padding === RSA_PKCS1_PSS_PADDING ? RSA_NO_PADDING : options.padding;
    return hex(crypto.privateEncrypt(argument({ padding }), padding === RSA_NO_PADDING ? bytes : message));
  },
  parse(call) {
    const key = (call.how === 'callback' ? crypto.createPrivateKey : crypto.createPublicKey)(
      partsOf(call, signatures).argument(),
    );
    return [
      inspect(key),
      Object.isFrozen(key),
      key.export({ type: key.type === 'public' ? 'spki' : 'pkcs8', format: 'pem' }),
    ];
  },
  subtleSign: (call) =>
    subtleSignature(call, 'sign', (algorithm, key, { index, message }) => {
      const text = message.toString();
      return subtle.sign(algorithm, key, message).then((signature) => signed(signature, index, undefined, text));
    }),
  subtleVerify: (call) =>
    subtleSignature(call, 'verify', (algorithm, key, { message, bytes }) =>
      subtle.verify(algorithm, key, bytes, message),
    ),
  subtleDecrypt(call) {
    const parts = partsOf(call, ciphertexts);
    return withCryptoKey(call, parts, 'RSA-OAEP', 'decrypt', (key) => {
      const outcome = subtle.decrypt({ name: 'RSA-OAEP', label: parts.label }, key, parts.bytes);
      for (const buffer of [parts.bytes, parts.label]) buffer?.fill(0);
      return outcome.then((plaintext) => [plaintext.constructor.name, hex(plaintext)]);
    });
  },
};

async function main() {
  const kinds = [...Object.keys(CALLS), 'sign', 'verify', 'verify', 'subtleVerify'];
  const burst = fc.array(fc.tuple(fc.constantFrom(...kinds), anyCall), { minLength: 1, maxLength: 40, size: 'max' });
  const outcomes = [];
  for (const calls of fc.sample(burst, { seed, numRuns: bursts, unbiased: true })) {
    const observe = async ([kind, call]) => {
      // With a damaged modulus, OpenSSL's blinding makes each private result a random one.
      if (call.form.startsWith('near') && kind !== 'verify' && kind !== 'parse') call.form = 'pem';
      try {
        return { kind, call, outcome: await CALLS[kind](call) };
      } catch (error) {
        return { kind, call, outcome: describe(error) };
      }
    };
    outcomes.push(...(await Promise.all(calls.map(observe))));
  }
  const looks = [...objects, ...publicObjects].map((key) => [inspect(key), Reflect.ownKeys(key).length]);
  writeFileSync(process.argv[2], JSON.stringify({ outcomes, looks }));
  console.log(JSON.stringify(require('forge-rsa-simd').stats()));
}

main();
