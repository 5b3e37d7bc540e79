const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { inspect } = require('node:util');
const forge = require('node-forge');
const { info, loadKey } = require('forge-rsa-simd');
const { craftNumbers, testPem, toBytes, toJwk } = require('../../support/keys.js');
const { runNode, skip } = require('../../support/run.js');
const { assertRefused, onBothBackends, toPem, toPkcs1 } = require('./support.js');

/** Every Buffer that `run` allocates outside the pool, and the pool. */
function buffersOf(run) {
  const { alloc, allocUnsafeSlow, poolSize } = Buffer;
  const own = [];
  const recorded = (make) => (size) => own[own.push(make(size)) - 1];
  // Uses up the pool, to start a clean one that is too large to be replaced meanwhile.
  Buffer.poolSize = 2 ** 20;
  const old = Buffer.allocUnsafe(1).buffer;
  let piece;
  do piece = Buffer.allocUnsafe(2 ** 16);
  while (piece.buffer === old);
  const pool = Buffer.from(piece.buffer).fill(0);
  Object.assign(Buffer, { alloc: recorded(alloc), allocUnsafeSlow: recorded(allocUnsafeSlow) });
  try {
    run();
  } finally {
    Object.assign(Buffer, { alloc, allocUnsafeSlow, poolSize });
  }
  return { own, pool };
}

onBothBackends("a key's secrets", () => {
  it('stay out of the shared pool, and in one Buffer only', () => {
    const numbers = craftNumbers(512, 512);
    const { n, e, d } = numbers;
    const pem = toPem('RSA PRIVATE KEY', toPkcs1(numbers));
    const p12 = forge.pkcs12.toPkcs12Asn1(forge.pki.privateKeyFromPem(pem), null, null);
    const inputs = [pem, btoa(pem), toJwk(numbers), toJwk({ n, e, d }), forge.asn1.toDer(p12).getBytes()];
    const [secret, line] = [toBytes(numbers.p), pem.split('\n')[8]];
    for (const input of inputs) {
      const { own, pool } = buffersOf(() => loadKey(input));
      assert.ok(!pool.includes(secret) && !pool.includes(line));
      assert.equal(own.filter((bytes) => bytes.includes(secret) || bytes.includes(line)).length, 1);
    }
  });
});

describe("a key's secrets", () => {
  it('are not shown by inspection, JSON or the last regular expression', () => {
    const key = loadKey(`${testPem(1024)}\n\n\n`);
    assert.equal(RegExp.input, '');
    assert.deepEqual(Reflect.ownKeys(key), ['bits', 'byteLength']);
    assert.equal(JSON.stringify(key), '{"bits":1024,"byteLength":128}');
    assert.doesNotMatch(inspect(key, { showHidden: true, getters: true, depth: 9 }), /Buffer|Uint8Array/);
  });

  it('are wiped when the key is collected', () => {
    const script = `
      const { loadKey } = require('forge-rsa-simd');
      const pem = require('node:fs').readFileSync(0);
      const d = Buffer.from(require('node:crypto').createPrivateKey(pem).export({ format: 'jwk' }).d, 'base64url');
      const [buffers, { alloc }] = [[], Buffer];
      Buffer.alloc = (size) => buffers[buffers.push(alloc(size)) - 1];
      const copies = () => buffers.filter((bytes) => bytes.includes(d)).length;
      loadKey(require('node:crypto').createPrivateKey(pem));
      console.log(copies());
      (async () => {
        for (let i = 0; i < 100 && copies() > 0; i++) await new Promise((resolve) => setTimeout(resolve, 10, gc()));
        console.log(copies());
      })();`;
    assert.equal(runNode(['--expose-gc', '-e', script], { input: testPem(1024) }).stdout, '1\n0\n');
  });

  it('never become a BigInt when the key is complete and the addon is in use', function () {
    if (info().backend === 'js') skip(this, 'the addon is not in use');
    const numbers = craftNumbers(512, 512);
    const [whole, partial] = [numbers, { ...numbers, qi: 0n }].map(toJwk);
    const inputs = [whole, toPkcs1(numbers), crypto.createPrivateKey({ key: whole, format: 'jwk' })];
    const original = BigInt;
    globalThis.BigInt = () => assert.fail('BigInt was called');
    try {
      for (const input of inputs) loadKey(input);
      assert.throws(() => loadKey(partial), /BigInt was called/);
    } finally {
      globalThis.BigInt = original;
    }
  });

  it('are not handed to another copy of the package', () => {
    const file = require.resolve('../../../dist/core/key/rsa-key.js');
    const ours = require.cache[file];
    delete require.cache[file];
    const { RsaKey } = require(file);
    require.cache[file] = ours;
    assertRefused(new RsaKey({ bits: 1024, modulus: Buffer.alloc(128) }), 'INVALID_ARG_TYPE', /another installed copy/);
  });

  // On Node 20, a JWK export hangs if the collector frees the key's generation job in the middle of it.
  it('are read from freshly generated keys without a deadlock', () => {
    const script = `
      const { fromKeyObject } = require('./dist/core/reading/formats/plain-der.js');
      for (let i = 0; i < 100; i++) {
        const { privateKey } = require('node:crypto').generateKeyPairSync(i % 20 ? 'rsa' : 'rsa-pss', { modulusLength: 512 });
        for (let j = 0; j < 50; j++) fromKeyObject(privateKey);
      }`;
    assert.equal(runNode(['--max-semi-space-size=1', '-e', script]).status, 0);
  });
});
