const assert = require('node:assert/strict');
const fc = require('fast-check');
const { installJsbn } = require('forge-rsa-simd/forge');
const { PAIRS, agree, agreeFast, loadFresh } = require('./support.js');

function jsbnPair(name, options) {
  const [stock, hooked] = [loadFresh(name, options), loadFresh(name, options)];
  installJsbn(hooked);
  return { title: `${name} with ${stock.BigInteger.prototype.DB}-bit limbs`, stock, hooked };
}

const LIBRARIES = [
  ...PAIRS.map(({ title, stock, hooked }) => ({ title, stock: stock.jsbn, hooked: hooked.jsbn })),
  ...['jsbn', 'jsbn-0.1'].flatMap((name) => [jsbnPair(name), jsbnPair(name, { narrow: true })]),
];

/** The result's value and form, and the operands as the call leaves them. */
const power =
  (...values) =>
  ({ BigInteger }) => {
    const [base, exponent, modulus] = values.map((value) => new BigInteger(value.toString(16), 16));
    const result = base.modPow(exponent, modulus);
    assert.ok(result instanceof BigInteger);
    return [result.t, result.s, ...[result, base, exponent, modulus].map((value) => value.toString(16))];
  };

const LARGE = 2n ** 521n - 1n;

for (const copies of LIBRARIES) {
  describe(`hooked modPow of ${copies.title}`, () => {
    it('runs in the engine with odd and even moduli, and negative and large bases', () => {
      for (const modulus of [LARGE, LARGE + 1n, LARGE - 1n]) {
        for (const base of [3n, -3n, LARGE ** 3n + 5n, -(LARGE ** 3n) - 5n]) {
          agreeFast(copies, power(base, 2n ** 64n - 3n, modulus));
        }
      }
    });

    it('agrees on every combination of edge values', () => {
      const limbEdges = [26n, 28n, 52n, 56n].flatMap((bits) => [2n ** bits, -(2n ** bits), 2n ** bits - 1n]);
      for (const modulus of [1n, 2n, 3n, 2n ** 56n, 2n ** 52n + 1n, 2n ** 364n - 1n, 2n ** 364n]) {
        for (const base of [0n, 1n, -1n, modulus - 1n, modulus, -modulus, modulus + 1n, ...limbEdges]) {
          for (const exponent of [0n, 1n, 2n, 127n, 128n, 65537n, 2n ** 29n - 1n]) {
            agree(copies, power(base, exponent, modulus), `${base} ${exponent} ${modulus}`);
          }
        }
      }
    });

    it('gives 1 for the exponent 0, even modulo 1', () => {
      assert.equal(agree(copies, power(5n, 0n, 1n)).value[2], '1');
    });

    it('leaves negative exponents, and moduli of zero or less, to the original', () => {
      for (const operands of [
        [3n, -65537n, LARGE],
        [3n, -1n, LARGE],
        [3n, 65537n, -LARGE],
        [3n, 5n, 0n],
        [3n, 0n, 0n],
      ]) {
        assert.equal(agree(copies, power(...operands)).operations, 0);
      }
    });

    it("keeps the original's errors for what is not a BigInteger", () => {
      for (const wrong of [undefined, null, 65537, '65537', {}]) {
        assert.ok(agree(copies, ({ BigInteger: { ONE } }) => ONE.modPow(wrong, ONE)).error);
        assert.ok(agree(copies, ({ BigInteger: { ONE } }) => ONE.modPow(ONE.shiftLeft(600), wrong)).error);
      }
    });

    it('takes a modulus beyond the largest RSA key', () => {
      agreeFast(copies, power(LARGE ** 30n, 3n, 2n ** 17000n + 1n));
    });

    it('agrees on random operands', () => {
      const upTo = (bits, signed) =>
        fc.integer({ min: 1, max: bits }).chain((length) => {
          const max = 2n ** BigInt(length);
          return fc.bigInt({ min: signed ? -max : 1n, max });
        });
      const property = fc.property(upTo(1500, true), upTo(300), upTo(1100), (...operands) => {
        agree(copies, power(...operands));
      });
      fc.assert(property, { seed: 2, numRuns: 60 });
    });
  });
}

describe("the hooked modPow, beyond the limits of the package's own", () => {
  it('answers as forge does', () => {
    const power = ({ jsbn: { BigInteger } }) => {
      const modulus = BigInteger.ONE.shiftLeft(70000).add(BigInteger.ONE);
      return modulus.shiftRight(3).add(modulus.shiftRight(9000)).modPow(new BigInteger('3'), modulus).toString(16);
    };
    assert.equal(agree(PAIRS[0], power).operations, 1);
  });
});
