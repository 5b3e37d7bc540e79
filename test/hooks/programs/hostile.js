// Programs that wrap, stub, freeze or take away what a hook might lean on. Each prints what it sees, which must be the
// same with the hook as without. `hook()` installs it where the second argument asks for that.
const fs = require('node:fs');
const { promisify } = require('node:util');

const { KEY, OTHER_KEY } = process.env;
const [, , scenario, how] = process.argv;
const DATA = Buffer.from('message');
const { stringify } = JSON;
const { writeSync } = fs;

const hook = () => how === 'hooked' && require('forge-rsa-simd/auto');
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const times = (count, call) => Array.from({ length: count }, (_, i) => call(i));
const errorOf = (call) => {
  try {
    return call();
  } catch ({ code, message }) {
    return { code, message };
  }
};

/** Synchronous signatures, so that the cache fills and answers, and then enough with callbacks to be gathered. */
async function signEveryWay(crypto, key) {
  const later = () =>
    new Promise((resolve) => crypto.sign('sha256', DATA, key, (error, signature) => resolve(error ?? signature)));
  const now = times(3, () => crypto.sign('sha256', DATA, key));
  return [...now, crypto.createSign('sha256').update(DATA).sign(key), ...(await Promise.all(times(6, later)))].map(hex);
}

const SCENARIOS = {
  wrappedUpdate() {
    const crypto = require('node:crypto');
    const { update } = crypto.Sign.prototype;
    const ofNothing = crypto.sign('sha256', Buffer.alloc(0), KEY);
    crypto.Sign.prototype.update = function (...args) {
      return update.apply(this, args);
    };
    hook();
    const verdicts = times(4, () => crypto.createVerify('sha256').update('any text').verify(KEY, ofNothing));
    crypto.Sign.prototype.update = update;
    const proxied = crypto.createSign('sha256');
    new Proxy(proxied, {}).update('through a proxy');
    return [verdicts, crypto.createSign('sha256').update('text').sign(KEY, 'hex'), proxied.sign(KEY, 'hex')];
  },

  async wrappedBefore() {
    const crypto = require('node:crypto');
    const seen = [];
    const { sign } = crypto;
    crypto.sign = (...args) => seen.push(args.map((each) => typeof each)) && sign(...args);
    const { subtle } = crypto.webcrypto;
    const prototype = Object.getPrototypeOf(subtle);
    const { sign: subtleSign } = prototype;
    prototype.sign = (...args) => seen.push('subtle') && subtleSign.apply(subtle, args);
    hook();
    const der = crypto.createPrivateKey(KEY).export({ type: 'pkcs8', format: 'der' });
    const key = await subtle.importKey('pkcs8', der, { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' }, false, ['sign']);
    const more = await Promise.all(times(4, () => subtle.sign('RSASSA-PKCS1-v1_5', key, DATA)));
    return [await signEveryWay(crypto, KEY), more.map(hex), seen];
  },

  async spiedAfter() {
    hook();
    const crypto = require('node:crypto');
    const sinon = require('sinon');
    const spies = ['sign', 'verify', 'hash', 'createPrivateKey', 'createPublicKey', 'publicDecrypt', 'getFips'].map(
      (name) => sinon.spy(crypto, name),
    );
    return [await signEveryWay(crypto, KEY), spies.map(({ callCount }) => callCount)];
  },

  async hiddenJwkMembers() {
    hook();
    const crypto = require('node:crypto');
    const results = [];
    for (const pem of [KEY, OTHER_KEY]) {
      const members = Object.entries(crypto.createPrivateKey(pem).export({ format: 'jwk' }));
      const key = Object.create(
        Object.prototype,
        Object.fromEntries(members.map(([name, value]) => [name, { value }])),
      );
      results.push(await signEveryWay(crypto, { key, format: 'jwk' }));
    }
    return results;
  },

  /** With `early`, the stubs are there when the hook comes. */
  async stubbedParsers(early) {
    if (!early) hook();
    const crypto = require('node:crypto');
    const sinon = require('sinon');
    const other = crypto.createPrivateKey(OTHER_KEY);
    const signature = crypto.sign('sha256', DATA, other);
    const otherPublic = crypto.createPublicKey(other);
    sinon.stub(crypto, 'createPrivateKey').returns(other);
    sinon.stub(crypto, 'createPublicKey').returns(otherPublic);
    for (const name of ['hash', 'createHash']) sinon.stub(crypto, name).returns('the same');
    if (early) hook();
    const all = async () => [
      await signEveryWay(crypto, KEY),
      await signEveryWay(crypto, OTHER_KEY),
      times(4, () => crypto.verify('sha256', DATA, KEY, signature)),
    ];
    const stubbed = await all();
    sinon.restore();
    return [stubbed, await all()];
  },
  earlyStubbedParsers: () => SCENARIOS.stubbedParsers(true),

  async stubbedBufferFrom() {
    hook();
    const crypto = require('node:crypto');
    const { from } = Buffer;
    Buffer.from = (value, ...rest) => from(value === KEY ? OTHER_KEY : value, ...rest);
    times(4, () => crypto.createPrivateKey(KEY));
    Buffer.from = from;
    return signEveryWay(crypto, KEY);
  },

  optionsOnABuffer() {
    hook();
    const crypto = require('node:crypto');
    const keyWith = (options) => Object.assign(Buffer.from(KEY), options);
    const ciphertext = crypto.publicEncrypt({ key: KEY, oaepHash: 'sha256' }, DATA);
    const pss = { padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 0 };
    return times(4, () => [
      hex(crypto.privateDecrypt(keyWith({ oaepHash: 'sha256' }), ciphertext)),
      hex(crypto.sign('sha256', DATA, keyWith(pss))),
    ]);
  },

  async pollutedPrototypes() {
    hook();
    const crypto = require('node:crypto');
    await signEveryWay(crypto, KEY);
    Object.assign(String.prototype, { padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 0 });
    const withPadding = await signEveryWay(crypto, KEY);
    Object.defineProperty(Object.prototype, 'dsaEncoding', { value: 'none', writable: true });
    return [withPadding, await signEveryWay(crypto, KEY), errorOf(() => crypto.sign('sha256', DATA, { key: KEY }))];
  },

  async signsInsideASignature() {
    hook();
    const crypto = require('node:crypto');
    const key = crypto.createPrivateKey(KEY);
    const inner = new Set();
    let isInside = false;
    const signInside = () => {
      if (isInside) return;
      isInside = true;
      inner.add(hex(crypto.sign('sha256', Buffer.from('inner'), key)));
      isInside = false;
    };
    const byGetter = await signEveryWay(crypto, {
      key,
      get padding() {
        return signInside();
      },
    });
    const hooks = require('node:async_hooks').createHook({ init: (_, type) => type === 'SIGNREQUEST' && signInside() });
    hooks.enable();
    return [byGetter, await signEveryWay(crypto, key), [...inner]];
  },

  async signsInsideByAnOldFunction() {
    const crypto = require('node:crypto');
    const { privateEncrypt } = crypto;
    hook();
    const key = crypto.createPrivateKey(KEY);
    require('node:async_hooks')
      .createHook({ init: (_, type) => type === 'SIGNREQUEST' && privateEncrypt(key, DATA) })
      .enable();
    return signEveryWay(crypto, key);
  },

  mockedFs() {
    hook();
    const refuse = () => {
      throw new Error('mocked');
    };
    for (const name of ['readFileSync', 'openSync', 'statSync', 'lstatSync', 'existsSync', 'realpathSync'])
      fs[name] = refuse;
    return signEveryWay(require('node:crypto'), KEY);
  },

  /** With `isLoaded`, node:crypto is loaded first. */
  noDescriptor(isLoaded) {
    hook();
    if (isLoaded) require('node:crypto');
    errorOf(() => times(2 ** 21, () => fs.openSync(__filename)));
    return signEveryWay(require('node:crypto'), KEY);
  },
  noDescriptorLater: () => SCENARIOS.noDescriptor(true),

  anotherUser() {
    hook();
    const crypto = require('node:crypto');
    process.setuid(65534);
    return signEveryWay(crypto, KEY);
  },

  async withoutStructuredClone(replacement) {
    globalThis.structuredClone = replacement;
    hook();
    const crypto = require('node:crypto');
    const keys = times(4, () => crypto.createPrivateKey(KEY));
    const der = keys[3].export({ type: 'pkcs8', format: 'der' });
    const key = await crypto.subtle.importKey('pkcs8', der, { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' }, false, [
      'sign',
    ]);
    const more = await Promise.all(times(4, () => crypto.subtle.sign('RSASSA-PKCS1-v1_5', key, DATA)));
    return [new Set(keys).size, await signEveryWay(crypto, keys[3]), more.map(hex)];
  },
  polyfilledStructuredClone: () => SCENARIOS.withoutStructuredClone((value) => JSON.parse(JSON.stringify(value))),

  fakedNextTick() {
    hook();
    const clock = require('sinon').useFakeTimers({
      toFake: ['nextTick', 'setImmediate', 'setTimeout', 'queueMicrotask'],
    });
    const signatures = signEveryWay(require('node:crypto'), KEY);
    return signatures.finally(() => clock.restore());
  },

  frozenKey() {
    hook();
    const crypto = require('node:crypto');
    return signEveryWay(crypto, Object.freeze(crypto.createPrivateKey(KEY)));
  },

  noArrayIterator() {
    hook();
    // Node itself needs the iterator to load this.
    require('node:crypto');
    const iterator = Array.prototype[Symbol.iterator];
    delete Array.prototype[Symbol.iterator];
    const signature = require('node-forge').pki.privateKeyFromPem(KEY).sign('text', 'NONE');
    const byNode = require('node:crypto').sign('sha256', DATA, KEY);
    Array.prototype[Symbol.iterator] = iterator;
    return [signature, hex(byNode)];
  },

  async contextOfAnException() {
    hook();
    const crypto = require('node:crypto');
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const key = crypto.createPrivateKey(KEY);
    const seen = [];
    await new Promise((resolve) => {
      process.on('uncaughtException', (error) => seen.push([error, storage.getStore()]) === 6 && resolve());
      times(6, (i) =>
        storage.run(i, crypto.sign, 'sha256', DATA, key, () => {
          throw i;
        }),
      );
    });
    return seen.sort();
  },

  /** Each turn is long enough for another thread to finish. The least of several tries leaves out the scheduler's part. */
  async turnsOfAVerification() {
    hook();
    const crypto = require('node:crypto');
    const key = crypto.createPrivateKey(KEY);
    const signature = crypto.sign('sha256', DATA, key);
    const tries = [];
    for (let i = 0; i < 12; i++) {
      await new Promise(setImmediate);
      let [turns, isDone] = [0, false];
      const spin = () => {
        if (isDone) return;
        turns++;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
        setImmediate(spin);
      };
      const verdict = promisify(crypto.verify)('sha256', DATA, key, signature);
      spin();
      await verdict;
      isDone = true;
      tries.push(turns);
    }
    return Math.min(...tries.slice(4));
  },

  otherNewKeys() {
    hook();
    const crypto = require('node:crypto');
    return [
      ['rsa', { modulusLength: 1000 }],
      ['rsa', { modulusLength: 1024, publicExponent: 3 }],
      ['rsa', { modulusLength: 1024, publicExponent: 65538 }],
      ['rsa', { modulusLength: 100 }],
      ['rsa-pss', { modulusLength: 1024, hashAlgorithm: 'sha256' }],
    ].map(([type, options]) =>
      errorOf(() => {
        const { privateKey, publicKey } = crypto.generateKeyPairSync(type, options);
        const { modulusLength, publicExponent, hashAlgorithm } = privateKey.asymmetricKeyDetails;
        return [
          modulusLength,
          Number(publicExponent),
          hashAlgorithm,
          crypto.verify('sha256', DATA, publicKey, crypto.sign('sha256', DATA, privateKey)),
        ];
      }),
    );
  },

  /** The engine's check fails for such a key, and OpenSSL then has an answer of its own. */
  async compositeFactor() {
    const { inverse, toJwk } = require('../../support/keys.js');
    hook();
    const crypto = require('node:crypto');
    const [p, q, e] = [(2n ** 127n - 1n) * (2n ** 107n - 1n), 2n ** 521n - 1n, 65537n];
    const d = inverse(e, (p - 1n) * (q - 1n));
    const jwk = toJwk({ n: p * q, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) });
    return (await signEveryWay(crypto, crypto.createPrivateKey({ key: jwk, format: 'jwk' }))).map(
      (signature) => signature.length,
    );
  },
};

Promise.resolve(SCENARIOS[scenario]()).then((seen) => writeSync(1, stringify(seen)));
