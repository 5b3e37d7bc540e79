const assert = require('node:assert/strict');
const path = require('node:path');
const fc = require('fast-check');
const { configure, info, modPow, modPowMany } = require('forge-rsa-simd');
const { ones, Operands, referencePow, SEED } = require('../support/arithmetic');
const { counted, eachBackend } = require('../support/backends');
const { assertScenario } = require('../support/scenarios');

const expected = (powers) => powers.map(({ base, exponent, modulus }) => referencePow(base, exponent, modulus));
const LIMB_BITS = { avx512: 48, avx2: 49 };

eachBackend('modPow and modPowMany', (backend) => {
  it('agree with BigInt for any base, exponent and modulus', async () => {
    const upTo = (min, bits) => fc.oneof(fc.bigInt(min, 4n), fc.bigInt(min, 2n ** 70n), fc.bigInt(min, 2n ** bits));
    const power = fc.record({
      base: fc.bigInt(-(2n ** 1200n), 2n ** 1200n),
      exponent: upTo(0n, 200n),
      modulus: upTo(1n, 1100n),
    });
    const property = fc.asyncProperty(fc.array(power, { maxLength: 30, size: 'max' }), async (powers) => {
      assert.deepEqual(await modPowMany(powers), expected(powers));
      assert.deepEqual(
        powers.map(({ base, exponent, modulus }) => modPow(base, exponent, modulus)),
        expected(powers),
      );
    });
    await fc.assert(property, { seed: SEED, numRuns: 30 });
  });

  for (const bits of [513, 514, 1024, 1025, 1537, 2049, 3073, 4097, 4098]) {
    it(`agree with BigInt on saturated limbs, 0, 1 and N - 1 at ${bits} bits`, async () => {
      const operands = new Operands(`powers/${bits}`, LIMB_BITS[backend] ?? 52);
      const moduli = operands.moduli(bits);
      const powers = Array.from({ length: 88 }, (_, i) => {
        const modulus = moduli[(i + (i >> 3)) % 8];
        return {
          modulus,
          base: operands.residues(modulus)[i % 11],
          exponent: [ones(40), operands.random(40), 2n][i % 3],
        };
      });
      const run = await counted(() => modPowMany(powers));
      assert.deepEqual(run.result, expected(powers));
      assert.equal(run.lanesUsed, info().lanes > 1 && bits <= 4097 ? 88 : 0);
    });
  }

  it('compute batches of every fill, with full-length exponents', async () => {
    configure({ threads: 1 });
    const operands = new Operands('fills', 52);
    for (let count = 1; count <= info().lanes; count++) {
      const powers = operands
        .moduli(1024)
        .slice(-count)
        .map((modulus) => ({ modulus, base: operands.random(1023), exponent: operands.random(1024) }));
      const run = await counted(() => modPowMany(powers));
      assert.deepEqual(run.result, expected(powers));
      assert.equal(run.lanesUsed, count > 1 ? count : 0);
    }
  });

  it('give the least residue in the edge cases', () => {
    const cases = [
      [0n, 0n, 7n, 1n],
      [5n, 0n, 1n, 0n],
      [0n, 5n, 7n, 0n],
      [-2n, 3n, 7n, 6n],
      [3n, 5n, 16n, 3n],
      [0n, 0n, 2n, 1n],
      [9n, 1n, 9n, 0n],
    ];
    for (const [base, exponent, modulus, result] of cases) assert.equal(modPow(base, exponent, modulus), result);
  });
});

describe('modPow and modPowMany', () => {
  it('name the operand that is wrong', async () => {
    assert.throws(() => modPow(2, 3n, 5n), { code: 'ERR_RSA_INVALID_ARG_TYPE', message: /^base must be a bigint/ });
    assert.throws(() => modPow(2n, -1n, 5n), { code: 'ERR_RSA_INVALID_ARG_VALUE', message: /^exponent/ });
    assert.throws(() => modPow(2n, 1n, 0n), { code: 'ERR_RSA_INVALID_ARG_VALUE', message: /^modulus/ });
    const good = { base: 2n, exponent: 3n, modulus: 5n };
    await assert.rejects(modPowMany([good, { ...good, modulus: 5 }]), { message: /^powers\[1\]\.modulus/ });
    await assert.rejects(modPowMany([good, null]), { code: 'ERR_RSA_INVALID_ARG_TYPE', message: /^powers\[1\]/ });
    await assert.rejects(modPowMany(good), { code: 'ERR_RSA_INVALID_ARG_TYPE', message: /^powers must be an array/ });
  });
});

eachBackend(
  'long powers',
  (backend) => {
    it(`agree with BigInt, for odd and even moduli${backend === 'js' ? ' @slow' : ''}`, async () => {
      const operands = new Operands('long', 52);
      // Modulo these primes and powers of two, the exponent can be shortened.
      const exponent = operands.random(1_400_000);
      const [base, prime] = [operands.random(500) | 1n, 2n ** 521n - 1n];
      const results = await modPowMany([prime, 2n ** 521n].map((modulus) => ({ base, exponent, modulus })));
      const odd = referencePow(base, exponent % (prime - 1n), prime);
      assert.deepEqual(results, [odd, referencePow(base, exponent % 2n ** 520n, 2n ** 521n)]);
      if (backend !== 'js') assert.equal(modPow(base, exponent, prime), odd);
    });

    for (const [behaviour, scenario] of Object.entries({
      'let signatures through, and stop when they are aborted': 'abortsAndSigns',
      'stop when they are aborted before they are sent': 'abortsBeforeItIsSent',
      'let the process exit': 'exits',
      'let a worker thread end, and the process with it': 'endsAWorkerInASynchronousPower',
    })) {
      it(behaviour, () =>
        assertScenario(path.join(__dirname, 'programs', 'long-powers.js'), scenario, {
          FORGE_RSA_SIMD_BACKEND: backend,
        }),
      );
    }
  },
  [...new Set([info().backend, 'scalar', 'js'])],
);

describe('the limits of modPow and modPowMany', () => {
  for (const [name, bits] of Object.entries({ base: 2 ** 24, exponent: 2 ** 24, modulus: 2 ** 16 })) {
    it(`refuse a ${name} of over ${bits} bits`, async () => {
      const power = { base: 2n, exponent: 3n, modulus: 5n, [name]: 1n << BigInt(bits) };
      const error = { code: 'ERR_RSA_INVALID_ARG_VALUE', message: new RegExp(`${name} must be at most ${bits} bits`) };
      assert.throws(() => modPow(power.base, power.exponent, power.modulus), error);
      await assert.rejects(modPowMany([power]), error);
    });
  }

  it('admit a base and a modulus of just those lengths', () => {
    assert.equal(modPow(-ones(2 ** 24), 3n, 2n), 1n);
    assert.equal(modPow(-2n, 3n, ones(2 ** 16)), ones(2 ** 16) - 8n);
  });
});
