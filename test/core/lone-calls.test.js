// One call at a time, on whichever route the engine picks. Which one is fastest is for the benchmarks to say.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { configure, info, loadKey, modPow, sign, signSync } = require('forge-rsa-simd');
const { Operands, referencePow } = require('../support/arithmetic');
const { counted, eachBackend } = require('../support/backends');
const { craftNumbers, testKey, toJwk } = require('../support/keys');
const { skip } = require('../support/run');

const HAS_PAIR = ['ifma512', 'avx512', 'avx2'];
const LIMB_BITS = { ifma512: 52, avx512: 47, avx2: 47 };

/** Changing the kernel makes the engine forget its timings, so the next calls are first ones. */
function forgetTimings(backend) {
  configure({ backend: backend === 'scalar' ? info().available[0] : 'scalar' });
  configure({ backend });
}

eachBackend('signSync', (backend) => {
  it("gives node:crypto's signatures while every route is tried, as sign does", async () => {
    if (backend !== 'js') forgetTimings(backend);
    const key = loadKey(testKey());
    const run = await counted(async () => {
      for (let i = 0; i < 16; i++) {
        const signature = i % 2 ? signSync(key, `message ${i}`) : await sign(key, `message ${i}`);
        assert.deepEqual(signature, crypto.sign('sha256', Buffer.from(`message ${i}`), testKey()));
      }
    });
    assert.deepEqual([run.operations, run.scalarOperations, run.batches, run.faults], [16, 16, 0, 0]);
    assert.equal(run.vectorOperations >= 8 && run.vectorOperations <= 14, HAS_PAIR.includes(backend));
    assert.equal(run.loneBatchOperations >= 2, info().lanes > 1);
  });

  it('takes the options of sign, but no signal', () => {
    const data = Buffer.from('text');
    const signature = signSync(testKey(), new Uint8Array(data), { hash: 'sha512', padding: 'pss', saltLength: 7 });
    const pss = { key: testKey(), padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 7 };
    assert.ok(crypto.verify('sha512', data, pss, signature));
    assert.throws(() => signSync(testKey(), data, { signal: AbortSignal.abort() }), {
      message: /unknown option "signal"/,
    });
    assert.throws(() => signSync(testKey(), 1), { code: 'ERR_RSA_INVALID_ARG_TYPE', message: /^data/ });
  });
});

eachBackend(
  'the pair kernel',
  (backend) => {
    it('signs with primes of unequal lengths, at the edges of its size classes', async () => {
      for (const lengths of [
        [64, 513],
        [1025, 514],
        [1026, 100],
      ]) {
        const key = crypto.createPrivateKey({ key: toJwk(craftNumbers(...lengths)), format: 'jwk' });
        forgetTimings(backend);
        const run = await counted(() => signSync(key, 'text'));
        assert.deepEqual([run.result, run.vectorOperations], [crypto.sign('sha256', Buffer.from('text'), key), 1]);
      }
    });

    for (const bits of [513, 1025, 1537, 2049]) {
      it(`agrees with BigInt on saturated limbs, 0, 1 and N - 1 at ${bits} bits`, async () => {
        const operands = new Operands(`lone/${bits}`, LIMB_BITS[backend]);
        for (const [i, modulus] of operands.moduli(bits).entries()) {
          forgetTimings(backend);
          const bases = [...operands.residues(modulus), ...operands.residues(modulus)].slice(i, i + 8);
          const run = await counted(() => bases.map((base) => modPow(base, 0x7fffn, modulus)));
          assert.deepEqual(
            [run.result, run.vectorOperations],
            [bases.map((base) => referencePow(base, 0x7fffn, modulus)), 8],
          );
        }
      });
    }
  },
  HAS_PAIR,
);

eachBackend('a second thread', () => {
  it('is tried for a long key, unless there is to be only one', async function () {
    if (info().available[0] === 'scalar') skip(this, 'this CPU has no SIMD back end');
    const key = loadKey(testKey(4096));
    const right = crypto.sign('sha256', Buffer.from('text'), testKey(4096));
    for (const threads of [1, 2]) {
      forgetTimings('scalar');
      configure({ threads });
      const run = await counted(() => Array.from({ length: 12 }, () => signSync(key, 'text')));
      assert.deepEqual([run.result, run.twoThreadOperations > 0], [Array(12).fill(right), threads > 1]);
    }
  });
}, ['scalar']);
