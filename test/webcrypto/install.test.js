const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { inspect } = require('node:util');
const { info, stats } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/webcrypto');
const { ALGORITHMS, withSettings } = require('../jwt/support.js');
const { testKey, testPem } = require('../support/keys.js');
const { readVectors, runNode, skip } = require('../support/run.js');

const { subtle } = crypto.webcrypto;
const PKCS1 = 'RSASSA-PKCS1-v1_5';
const data = Buffer.from('message');

function importKey(name, hash = 'SHA-256', usages = ['sign']) {
  return subtle.importKey('pkcs8', testKey().export({ type: 'pkcs8', format: 'der' }), { name, hash }, false, usages);
}

/** Asserts how many operations the engine does for `body`, and returns its result. */
async function inEngine(count, body) {
  const before = stats().operations;
  const result = await body();
  assert.equal(stats().operations - before, info().backend === 'js' ? 0 : count);
  return result;
}

describe('webcrypto install', () => {
  const prototype = Object.getPrototypeOf(subtle);
  const stock = prototype.sign;
  let jose;
  let undo;
  before(async () => {
    jose = await import('jose');
  });
  beforeEach(() => {
    undo = install();
  });
  afterEach(() => undo());

  it('signs unchanged jose code in the engine, for each algorithm and form of key', async () => {
    const pem = testKey().export({ type: 'pkcs8', format: 'pem' });
    for (const alg of ALGORITHMS) {
      for (const key of [await jose.importPKCS8(pem, alg), testKey(), testKey().export({ format: 'jwk' })]) {
        const token = await inEngine(1, () => new jose.SignJWT({ sub: 'é' }).setProtectedHeader({ alg }).sign(key));
        assert.deepEqual((await jose.jwtVerify(token, crypto.createPublicKey(testKey()))).payload, { sub: 'é' });
      }
    }
  });

  it('reproduces the RS256 example of RFC 7520 through jose', async function () {
    const vector = readVectors('rfc7520-rs256.json');
    if (vector === undefined) skip(this, 'TEST_VECTORS is not set');
    const { input, signing, output } = vector;
    const jws = new jose.CompactSign(Buffer.from(input.payload)).setProtectedHeader(signing.protected);
    assert.equal(await inEngine(1, () => jws.sign(input.key)), output.compact);
  });

  it("gives Node's exact ArrayBuffer for every hash, spelling and form of data", async () => {
    const bytes = Uint8Array.from({ length: 16 }, (_, i) => i);
    const forms = [data, bytes.buffer, new DataView(bytes.buffer, 3, 5), new Uint16Array(bytes.buffer, 2, 3)];
    for (const hash of ['SHA-1', 'SHA-256', 'SHA-384', 'SHA-512']) {
      const key = await importKey(PKCS1, hash);
      for (const algorithm of [PKCS1, { name: PKCS1.toLowerCase(), hash: 'SHA-1', saltLength: 5 }]) {
        for (const form of forms) {
          const signature = await inEngine(1, () => subtle.sign(algorithm, key, form));
          assert.deepEqual(signature, await stock.call(subtle, algorithm, key, form));
        }
      }
    }
  });

  it('uses the salt length of each PSS call', async () => {
    const key = await importKey('RSA-PSS');
    for (const saltLength of [0, 32, 222, 32]) {
      const signature = await inEngine(1, () => subtle.sign({ name: 'RSA-PSS', saltLength }, key, data));
      const options = { key: testKey(), padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength };
      assert.ok(crypto.verify('sha256', data, options, Buffer.from(signature)));
    }
  });

  it('reads the data at the call', async () => {
    const key = await importKey(PKCS1);
    const changing = Buffer.from(data);
    const signature = subtle.sign(PKCS1, key, changing);
    changing.fill(0);
    assert.deepEqual(Buffer.from(await signature), crypto.sign('sha256', data, testKey()));
  });

  it("leaves wrong and unusual calls to Node, with Node's own outcome", async () => {
    const [pkcs1, pss] = [await importKey(PKCS1), await importKey('RSA-PSS')];
    const decrypting = await importKey('RSA-OAEP', 'SHA-256', ['decrypt']);
    const spki = crypto.createPublicKey(testKey()).export({ type: 'spki', format: 'der' });
    const verifying = await subtle.importKey('spki', spki, { name: PKCS1, hash: 'SHA-256' }, true, ['verify']);
    const hmac = await subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, false, ['sign']);
    const detached = new ArrayBuffer(8);
    structuredClone(detached, { transfer: [detached] });
    const calls = [
      [],
      [PKCS1, pkcs1],
      ...[null, {}, 'RSA', 'HMAC', { name: 'RSA-PSS', saltLength: 0 }].map((algorithm) => [algorithm, pkcs1, data]),
      ...[pss, decrypting, verifying, hmac, testKey(), {}, null].map((key) => [PKCS1, key, data]),
      ...[undefined, -1, -2, 0.5, '0', 223, 2 ** 32].map((saltLength) => [{ name: 'RSA-PSS', saltLength }, pss, data]),
      ...[
        'text',
        [1],
        new Uint8Array(0),
        detached,
        new Uint8Array(new SharedArrayBuffer(8)),
        new ArrayBuffer(8, { maxByteLength: 16 }),
      ].map((form) => [PKCS1, pkcs1, form]),
      ['HMAC', hmac, data],
    ];
    const outcome = (promise) => promise.catch(({ name, code, message }) => ({ name, code, message }));
    const lengthOf = (result) => result.byteLength ?? result;
    const all = async (sign) =>
      (await Promise.all(calls.map((args) => outcome(sign.apply(subtle, args))))).map(lengthOf);
    assert.deepEqual(await all(subtle.sign), await all(stock));
    await assert.rejects(subtle.sign.call({}, PKCS1, pkcs1, data), { code: 'ERR_INVALID_THIS' });
  });

  it("is not misled by a key's forged properties", async () => {
    const key = await importKey('RSA-OAEP', 'SHA-256', ['decrypt']);
    const algorithm = { ...key.algorithm, name: PKCS1 };
    Object.defineProperties(key, { usages: { value: ['sign'] }, algorithm: { value: algorithm } });
    const thrice = (sign) => Promise.allSettled([1, 2, 3].map(() => sign.call(subtle, PKCS1, key, data)));
    assert.deepEqual(await thrice(subtle.sign), await thrice(stock));
  });

  it('keeps a non-extractable key non-extractable and unmarked', async () => {
    const key = await importKey(PKCS1);
    const appearance = () => [Reflect.ownKeys(key), inspect(key)];
    const before = appearance();
    await inEngine(3, () => Promise.all([1, 2, 3].map(() => subtle.sign(PKCS1, key, data))));
    assert.deepEqual(appearance(), before);
    await assert.rejects(subtle.exportKey('jwk', key), /not extractable/);
  });

  it('signs with a non-extractable key under --throw-deprecation, and silences no later warning', () => {
    const program = `
      require('forge-rsa-simd/webcrypto').install();
      const der = require('node:crypto').createPrivateKey(process.env.KEY).export({ type: 'pkcs8', format: 'der' });
      crypto.subtle.importKey('pkcs8', der, { name: '${PKCS1}', hash: 'SHA-256' }, false, ['sign'])
        .then((key) => Promise.all([1, 2].map(() => crypto.subtle.sign('${PKCS1}', key, Buffer.from('x')))))
        .then(([, signature]) => console.log(signature.byteLength + ' ' + Boolean(process.noDeprecation)));`;
    const { status, stdout, stderr } = runNode(['--throw-deprecation', '-e', program], { env: { KEY: testPem() } });
    assert.deepEqual({ status, stdout, stderr }, { status: 0, stdout: '256 false\n', stderr: '' });
  });

  it('hands Node the calls that overflow the queue, and all calls on the js back end', async () => {
    const key = await importKey(PKCS1);
    const signTen = () => Promise.all(Array.from({ length: 10 }, () => subtle.sign(PKCS1, key, data)));
    const expected = new Array(10).fill(await stock.call(subtle, PKCS1, key, data));
    const withQueued = async (signatures = signTen()) => [stats().queued, await signatures];
    assert.deepEqual(await withSettings({ maxQueue: 4 }, withQueued), [info().backend === 'js' ? 0 : 4, expected]);
    assert.deepEqual(await withSettings({ backend: 'js' }, () => inEngine(0, signTen)), expected);
  });

  it('is idempotent, looks like the method that it replaces, and is undone', () => {
    assert.equal(install(), undo);
    assert.notEqual(globalThis.crypto.subtle.sign, stock);
    assert.deepEqual([subtle.sign.name, subtle.sign.length], [stock.name, stock.length]);
    undo();
    assert.equal(subtle.sign, stock);
  });
});

describe('webcrypto install, for RSA-OAEP', () => {
  const stock = Object.getPrototypeOf(subtle).decrypt;
  const label = Buffer.from('label');
  const encrypt = (oaepLabel) => crypto.publicEncrypt({ key: testKey(), oaepHash: 'sha256', oaepLabel }, data);
  let undo;
  beforeEach(() => {
    undo = install();
  });
  afterEach(() => undo());

  it('decrypts in the engine, with or without a label', async () => {
    const key = await importKey('RSA-OAEP', 'SHA-256', ['decrypt']);
    const calls = () => [
      subtle.decrypt('rsa-oaep', key, encrypt()),
      subtle.decrypt({ name: 'RSA-OAEP', label }, key, encrypt(label)),
    ];
    const expected = new Uint8Array(data).buffer;
    assert.deepEqual(await inEngine(2, () => Promise.all(calls())), [expected, expected]);
  });

  it('fails as Node does, and decrypts with no key that Node would refuse', async () => {
    const [key, unwrapping, signing] = await Promise.all([
      importKey('RSA-OAEP', 'SHA-256', ['decrypt']),
      importKey('RSA-OAEP', 'SHA-256', ['unwrapKey']),
      importKey('RSA-PSS'),
    ]);
    const failure = (call) => call.then(assert.fail, ({ name, message }) => [name, message]);
    for (const args of [
      ['RSA-OAEP', key, encrypt(label)],
      ['RSA-OAEP', key, Buffer.alloc(256, 0xff)],
      ['RSA-OAEP', key, Buffer.alloc(0)],
      [{ name: 'RSA-OAEP', label: 'label' }, key, encrypt(label)],
      ['RSA-OAEP', unwrapping, encrypt()],
      ['RSA-OAEP', signing, encrypt()],
      ['RSA-PSS', signing, encrypt()],
    ]) {
      assert.deepEqual(await failure(subtle.decrypt(...args)), await failure(stock.apply(subtle, args)));
    }
    await inEngine(0, () => failure(subtle.sign('RSA-OAEP', key, data)));
  });

  it("batches jose's JWE", async () => {
    const { CompactEncrypt, compactDecrypt } = await import('jose');
    const header = { alg: 'RSA-OAEP-256', enc: 'A256GCM' };
    const jwe = await new CompactEncrypt(data).setProtectedHeader(header).encrypt(crypto.createPublicKey(testKey()));
    const results = await inEngine(8, () =>
      Promise.all(Array.from({ length: 8 }, () => compactDecrypt(jwe, testKey()))),
    );
    assert.deepEqual(
      results.map(({ plaintext }) => Buffer.from(plaintext)),
      Array(8).fill(data),
    );
  });
});
