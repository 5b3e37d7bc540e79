// Each hooked copy against itself unhooked, over seeded sequences in which results become later operands.
const assert = require('node:assert/strict');
const fc = require('fast-check');
const { info, report } = require('forge-rsa-simd');
const { reportOn } = require('../../dist/hooks/report.js');
const { hookIfKnown } = require('../../dist/jsbn/hook.js');
const { SEED } = require('../support/arithmetic.js');
const { skip } = require('../support/run.js');

function loadFresh(name) {
  const file = require.resolve(name);
  const before = require.cache[file];
  delete require.cache[file];
  const loaded = require(file);
  if (before) require.cache[file] = before;
  else delete require.cache[file];
  return loaded.BigInteger ?? loaded;
}

const ofBits = (most) =>
  fc.integer({ min: 1, max: most }).chain((bits) => fc.bigInt({ min: 0n, max: 2n ** BigInt(bits) }));
const limbEdge = fc.tuple(fc.constantFrom(26n, 28n), fc.bigInt({ min: 1n, max: 22n }), fc.constantFrom(-1n, 0n, 1n));
const natural = fc.oneof(
  ofBits(640),
  ofBits(640),
  ofBits(10),
  limbEdge.map(([bits, limbs, off]) => 2n ** (bits * limbs) + off),
);
const value = fc.tuple(natural, fc.nat(4)).map(([size, sign]) => (sign === 0 ? -size : size));
const REGISTERS = 6;
const register = fc.nat(REGISTERS - 1);
const step = fc.record({
  action: fc.constantFrom('power', 'power', 'power', 'power', 'multiply', 'subtract', 'load', 'wrong'),
  at: fc.tuple(register, register, register, register),
  fresh: value,
  wrong: fc.constantFrom(undefined, null, 65537, '65537', {}),
});

const formOf = (integer) => [integer.t, integer.s, Array.from({ length: integer.t }, (_, i) => integer[i])];

/** Every register after every step, and each error. */
function run(Integer, start, steps) {
  const make = (number) => new Integer(number.toString(16), 16);
  const registers = start.map(make);
  return steps.map(({ action, at: [to, ...from], fresh, wrong }) => {
    const [a, b, c] = from.map((index) => registers[index]);
    // jsbn itself never returns from some powers with a modulus of zero or less, or a negative exponent.
    const modulus = c.signum() > 0 ? c : c.negate().add(Integer.ONE);
    const actions = {
      power: () => a.modPow(b.abs(), modulus),
      multiply: () => a.multiply(b).shiftRight(200),
      subtract: () => a.subtract(b),
      load: () => make(fresh),
      wrong: () => (to % 2 ? a.modPow(wrong, modulus) : a.modPow(b.abs(), wrong)),
    };
    try {
      const result = actions[action]();
      assert.ok(Object.getPrototypeOf(result) === Integer.prototype);
      if (result.bitLength() < 1400) registers[to] = result;
      return [formOf(result), Object.keys(result).slice(-2), registers.map(formOf)];
    } catch (error) {
      return `${error}`;
    }
  });
}

for (const name of ['jsbn', 'jsbn-0.1', 'jsrsasign', 'node-rsa/src/libs/jsbn']) {
  describe(`${name} under the jsbn hook`, () => {
    let stock;
    let hooked;

    before(function () {
      if (info().backend === 'js') skip(this, 'there is no addon');
      [stock, hooked] = [loadFresh(name), loadFresh(name)];
      reportOn('jsbn');
      hookIfKnown(hooked);
    });

    it('gives the same numbers and errors as without it', () => {
      const before = report().hooks.jsbn.took;
      const start = fc.array(value, { minLength: REGISTERS, maxLength: REGISTERS });
      const property = fc.property(start, fc.array(step, { minLength: 40, maxLength: 60 }), (...given) => {
        assert.deepEqual(run(hooked, ...given), run(stock, ...given));
      });
      fc.assert(property, { seed: SEED, numRuns: 25 });
      assert.ok(report().hooks.jsbn.took - before > 30);
    });

    it('leaves it the numbers that are not in their usual form, and negative exponents and moduli', () => {
      const powers = [
        (x, e, m) => Object.assign(x, { [x.t]: 0, t: x.t + 1 }).modPow(e, m),
        (x, e, m) => Object.assign(x, { 0: x[0] + 2 ** x.DB }).modPow(e, m),
        (x, e, m) => Object.setPrototypeOf(x, Object.create(Object.getPrototypeOf(x))).modPow(e, m),
        (x, e, m) => x.modPow(e, m.negate()),
      ];
      const operands = (Integer) =>
        ['5'.repeat(200), '10001', (2n ** 1279n - 1n).toString(16)].map((text) => new Integer(text, 16));
      const outcome = (Integer, power) => formOf(power(...operands(Integer)));
      // jsrsasign inverts the base, and then asks for an ordinary power.
      const byNegative = (x, e, m) => x.modPow(e.negate(), m);
      assert.deepEqual(outcome(hooked, byNegative), outcome(stock, byNegative));
      const before = report().hooks.jsbn.took;
      for (const power of powers) assert.deepEqual(outcome(hooked, power), outcome(stock, power));
      assert.equal(report().hooks.jsbn.took, before);
    });
  });
}
