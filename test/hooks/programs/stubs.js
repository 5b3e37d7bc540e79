// Runs a workload while the program has replaced built-ins: `stubs.js WORKLOAD [NAME]`.
// With no name, every global, method and getter gets a spy. With one, that one throws. It prints the workload's results,
// and the names of the stubs that were called. The workload itself uses only what it took before the stubs came.
const [, , workload, victim] = process.argv;
const { KEY, CERT } = process.env;
const crypto = require('node:crypto');
const fs = require('node:fs');
const tls = require('node:tls');

const { apply, construct, defineProperty, getOwnPropertyDescriptor, getPrototypeOf, ownKeys } = Reflect;
const { then } = Promise.prototype;
const DATA = Buffer.from('message');

/** Each prepares, and gives a function that starts its calls. `note(name, result)` ends one, and `count` says how many. */
const WORKLOADS = {
  crypto() {
    const { sign, verify, privateDecrypt, createPrivateKey, createPublicKey, generateKeyPair } = crypto;
    const { signature, ciphertext } = JSON.parse(fs.readFileSync(0, 'utf8'), (name, value) =>
      name ? Buffer.from(value, 'hex') : value,
    );
    const jwk = JSON.parse(process.env.JWK);
    const [bytes, signers] = [Buffer.from(KEY), [1, 2, 3].map(() => crypto.createSign('sha256').update(DATA))];
    const { sign: signStream } = crypto.Sign.prototype;
    return {
      count: 3 * 3 + 12 * 3 + 1,
      start(note) {
        for (let i = 0; i < 3; i++) {
          note(`sync ${i}`, sign('sha256', DATA, createPrivateKey({ key: jwk, format: 'jwk' })));
          note(`stream ${i}`, apply(signStream, signers[i], [KEY]));
          note(`decrypt ${i}`, privateDecrypt({ key: bytes, oaepHash: 'sha256' }, ciphertext));
        }
        const key = createPublicKey(KEY);
        for (let i = 0; i < 12; i++) {
          sign('sha256', DATA, KEY, (error, result) => note(`sign ${i}`, error ?? result));
          verify('sha256', DATA, key, signature, (error, result) => note(`good ${i}`, error ?? result));
          verify('sha384', 'text', { key: CERT }, signature, (error, result) => note(`bad ${i}`, error ?? result));
        }
        generateKeyPair('rsa', { modulusLength: 1024 }, (error) => note('new key', error));
      },
    };
  },

  async webcrypto() {
    const { subtle } = crypto;
    const { sign, verify, decrypt } = subtle;
    const { signature, ciphertext } = JSON.parse(fs.readFileSync(0, 'utf8'), (name, value) =>
      name ? Buffer.from(value, 'hex') : value,
    );
    const { n, e, kty, ...rest } = JSON.parse(process.env.JWK);
    const keyFor = (name, usage, more) =>
      subtle.importKey('jwk', { n, e, kty, ...more }, { name, hash: 'SHA-256' }, false, [usage]);
    const name = 'RSASSA-PKCS1-v1_5';
    const [signing, verifying, decrypting] = await Promise.all([
      keyFor(name, 'sign', rest),
      keyFor(name, 'verify'),
      keyFor('RSA-OAEP', 'decrypt', rest),
    ]);
    return {
      count: 12 * 4,
      start(note) {
        const call = (label, method, args) =>
          apply(then, apply(method, subtle, args), [(result) => note(label, result), (error) => note(label, error)]);
        for (let i = 0; i < 12; i++) {
          call(`sign ${i}`, sign, [name, signing, DATA]);
          call(`verify ${i}`, verify, [{ name }, verifying, signature, DATA]);
          call(`decrypt ${i}`, decrypt, ['RSA-OAEP', decrypting, ciphertext]);
          call(`bad ${i}`, decrypt, ['RSA-OAEP', decrypting, signature]);
        }
      },
    };
  },

  async tls() {
    const server = tls.createServer({ key: KEY, cert: CERT }, (socket) => socket.end());
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve).unref());
    const options = {
      host: '127.0.0.1',
      port: server.address().port,
      secureContext: tls.createSecureContext({ ca: CERT }),
    };
    const { connect } = tls;
    return {
      count: 6,
      start(note) {
        for (let i = 0; i < 6; i++) {
          const client = connect(options, () => note(`client ${i}`, client.authorized));
          client.on('error', (error) => note(`client ${i}`, error));
        }
      },
    };
  },

  forge() {
    const forge = require('node-forge');
    const key = forge.pki.privateKeyFromPem(KEY);
    const publicKey = forge.pki.setRsaPublicKey(key.n, key.e);
    const [ciphertext, long] = [publicKey.encrypt('secret'), 'a long text \u20ac'.repeat(100)];
    return {
      count: 6,
      start(note) {
        const signature = key.sign(forge.md.sha256.create().update('text'));
        note('sign', signature);
        note('verify', publicKey.verify(forge.md.sha256.create().update('text').digest().bytes(), signature));
        note('decrypt', key.decrypt(ciphertext));
        note(
          'digests',
          forge.md.md5.create().update(long).digest().toHex() + forge.md.sha384.create().update(long).digest().toHex(),
        );
        note('pbkdf2', forge.pbkdf2('password', 'salt', 3, 16, forge.md.sha256.create()));
        note('random', forge.random.getBytesSync(8).length);
      },
    };
  },
};

/** Every function and getter that a program can reach from a global or from one of these modules, by name. */
function findBuiltIns() {
  const owners = new Map([[globalThis, 'globalThis']]);
  const add = (name, owner) => {
    if (Object(owner) !== owner || owners.has(owner)) return;
    owners.set(owner, name);
    if (typeof owner === 'function') add(`${name}.prototype`, owner.prototype);
  };
  for (const name of ['crypto', 'fs', 'module', 'os', 'path', 'timers', 'timers/promises', 'util', 'util/types', 'vm'])
    add(name, require(`node:${name}`));
  for (const name of ownKeys(globalThis)) {
    // The others are getters that would load much of Node.
    if ('value' in getOwnPropertyDescriptor(globalThis, name)) add(String(name), globalThis[name]);
  }
  const privateKey = crypto.generateKeyPairSync('ed25519').privateKey;
  const more = {
    Buffer,
    process,
    CryptoKey,
    KeyObject: crypto.KeyObject,
    TypedArray: getPrototypeOf(Uint8Array),
    AsymmetricKeyObject: getPrototypeOf(getPrototypeOf(privateKey)),
    Scheduler: getPrototypeOf(require('node:timers/promises').scheduler),
    ...Object.fromEntries(
      [[], new Map(), new Set(), ''].map((each) => [
        `${each.constructor.name}Iterator`,
        getPrototypeOf(each[Symbol.iterator]()),
      ]),
    ),
  };
  for (const [name, owner] of Object.entries(more)) add(name, owner);
  // Node 22 makes this one a getter.
  Object.defineProperty(globalThis, 'structuredClone', { value: structuredClone, writable: true });
  return [...owners].flatMap(([owner, ownerName]) =>
    ownKeys(owner).flatMap((key) => {
      const property = getOwnPropertyDescriptor(owner, key);
      const part = typeof property.value === 'function' ? 'value' : 'get';
      const isReplaceable = property[part] && property.configurable && key !== 'constructor' && key !== 'prototype';
      return isReplaceable ? [{ name: `${ownerName}.${String(key)}`, owner, key, property, part }] : [];
    }),
  );
}

async function main() {
  const { count, start } = await WORKLOADS[workload]();
  const builtIns = findBuiltIns().filter(({ name }) => victim === undefined || name === victim);
  const [called, results] = [{ __proto__: null }, { __proto__: null }];
  let [isOn, left] = [false, count];
  for (const { name, owner, key, property, part } of builtIns) {
    const noting = (go) => (target, a, b) => {
      if (isOn) called[name] = true;
      if (isOn && victim !== undefined) throw { message: `the stub of ${name}` };
      return go(target, a, b);
    };
    const stub = new Proxy(property[part], {
      __proto__: null,
      apply: noting(apply),
      construct: noting((target, args, newTarget) => construct(target, args, newTarget === stub ? target : newTarget)),
    });
    defineProperty(owner, key, { ...property, [part]: stub });
  }
  const show = (result) =>
    result instanceof ArrayBuffer || Buffer.isBuffer(result)
      ? Buffer.from(result).toString('hex')
      : (result?.message ?? result);
  const end = (failure) => {
    isOn = false;
    const shown = Object.keys(results)
      .sort()
      .map((name) => [name, show(results[name])]);
    const { operations } = require('forge-rsa-simd').stats();
    fs.writeSync(
      1,
      JSON.stringify({
        results: shown,
        failure: failure?.message,
        called: Object.keys(called),
        operations,
        stubs: builtIns.length,
      }),
    );
    process.exit();
  };
  process.on('uncaughtException', end).on('beforeExit', () => end({ message: 'a call never ended' }));
  setTimeout(end, 20000, { message: 'a call hung' }).unref();
  setImmediate(() => {
    isOn = true;
    start((name, result) => {
      results[name] = result;
      if (--left === 0) end();
    });
  });
}

main();
