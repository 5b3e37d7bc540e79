// Compares every variant of the kernel with BigInt, through native/test/kernel/driver.cc.
// By default that is built on the portable lane models, so any CPU tests the IFMA algorithms.
// KERNEL_PROFILE=variants tests the real instructions that this CPU has, and `release` does so as they are optimised to ship.
const assert = require('node:assert/strict');
const { execFileSync, spawnSync } = require('node:child_process');
const { ones, Operands, referencePow } = require('../support/arithmetic');
const { inverse } = require('../support/keys');
const { make } = require('../support/native');
const { skip } = require('../support/run');

const profile = process.env.KERNEL_PROFILE ?? 'portable';
let driver;
const drive = (input) =>
  execFileSync(driver, { input, encoding: 'latin1', maxBuffer: 2 ** 30 })
    .trim()
    .split('\n');

/** Records operations on one variant, and what each stored register must then hold. */
class Script {
  lines = [];
  checks = [];

  constructor(variant, index) {
    Object.assign(this, variant);
    this.operands = new Operands(`${variant.method}/${variant.bits}/${variant.window}`, variant.limbBits);
    this.radixBits = variant.limbs * variant.limbBits;
    this.radix = 1n << BigInt(this.radixBits);
    this.lines.push(`use ${index}`);
  }

  /** One value per lane. Over eight consecutive turns, each item of the list visits every lane. */
  rotate(list, turn) {
    return Array.from({ length: this.lanes }, (_, lane) => list[(lane + turn) % list.length]);
  }

  run(command, numbers = []) {
    this.lines.push([command, ...numbers.map((number) => number.toString(16))].join(' '));
  }

  setModuli(moduli) {
    this.moduli = moduli;
    this.run('setModuli', moduli);
  }

  /** One residue per lane, by its place in `Operands.residues`. */
  residues(place) {
    return this.moduli.map((modulus, lane) => this.operands.residues(modulus)[place(lane) % 11]);
  }

  /** The register must hold the least residue of `value(lane) / R^divisions`. */
  expect(register, divisions, value, what) {
    this.run(`store ${register}`);
    this.checks.push({ moduli: this.moduli, values: this.moduli.map((_, lane) => value(lane)), divisions, what });
  }

  verify(outputs) {
    for (const { moduli, values, divisions, what } of this.checks) {
      const results = outputs.shift().split(' ');
      assert.equal(results.length, this.lanes);
      moduli.forEach((modulus, lane) => {
        const result = BigInt(`0x${results[lane]}`);
        const right =
          result < modulus && ((result << BigInt(divisions * this.radixBits)) - values[lane]) % modulus === 0n;
        assert.ok(
          right,
          `${this.backend}, ${this.method}, window ${this.window}, ${this.bits} bits: ${what}, lane ${lane}`,
        );
      });
    }
  }
}

describe(`kernel variants (${profile}) @slow`, function () {
  this.timeout(900000);
  let variants;

  before(function () {
    const missing = ['make', process.env.CXX ?? 'g++'].find((tool) => spawnSync(tool, ['--version']).error);
    if (missing || process.arch !== 'x64') skip(this, `they need ${missing ?? 'an x86-64 CPU'}`);
    driver = make('kernel-driver', profile);
    variants = drive('list\n').map((line) => JSON.parse(line));
    assert.ok(variants.length > 50);
  });

  function check(write, wanted = () => true) {
    const scripts = variants.map((variant, index) => new Script(variant, index)).filter(wanted);
    for (const script of scripts) write(script);
    const outputs = drive(`${scripts.flatMap((script) => script.lines).join('\n')}\n`);
    for (const script of scripts) script.verify(outputs);
  }

  const isShipped = (script) => ['shipped', 'pair'].includes(script.method);
  const hasOwnArithmetic = (script) => script.method !== 'another window';

  it('multiply and square saturated limbs, 0, 1 and N - 1 in every lane', () => {
    check((script) => {
      const moduli = script.operands.moduli(script.bits);
      for (let turn = 0; turn < 11; turn++) {
        script.setModuli(script.rotate(moduli, 3 * turn));
        const a = script.residues((lane) => lane + turn);
        const b = script.residues((lane) => lane + turn + (turn % 3));
        script.run('load 0', a);
        script.run('load 1', b);
        script.expect(0, 0, (lane) => a[lane], 'expand and contract');
        script.run('multiply 2 0 1');
        script.expect(2, 1, (lane) => a[lane] * b[lane], 'a product');
        script.run('square 0 0');
        script.expect(0, 1, (lane) => a[lane] ** 2n, 'a square in place');
        script.run('multiply 2 0 2');
        script.expect(2, 3, (lane) => a[lane] ** 3n * b[lane], 'a product of unreduced results');
      }
    }, hasOwnArithmetic);
  });

  it("reduce the truncation's carry cases in every lane", () => {
    check((script) => {
      const { operands, radix, radixBits, limbBits, limbs } = script;
      const moduli = operands.moduli(script.bits);
      const limbAt = (index) => (operands.random(limbBits) | 1n) << BigInt(index * limbBits);
      const lowHalves = (modulus) => [
        0n,
        1n,
        limbAt(limbs - 1),
        limbAt(limbs - 2),
        limbAt((limbs >> 1) - 1),
        radix / 2n,
        ones(radixBits),
        // These make the quotient, not T, the saturated one.
        ...operands.patterns(radixBits).map((q) => (radix - ((q * modulus) % radix)) % radix),
      ];
      for (let turn = 0; turn < 15; turn++) {
        script.setModuli(script.rotate(moduli, 3 * turn));
        const high = script.residues((lane) => lane + 2 * turn);
        const t = script.moduli.map((modulus, lane) => high[lane] * radix + lowHalves(modulus)[(lane + turn) % 15]);
        script.run('loadReduced 0', t);
        script.expect(0, 1, (lane) => t[lane], `case ${turn}`);
      }
    }, hasOwnArithmetic);
  });

  it('exponentiate with a modulus and an exponent of its own in each lane', () => {
    check((script) => {
      const { operands, radix, window } = script;
      // The top window is full, or as short as it can be. The longer exponent crosses a word.
      for (const bits of [window, 65 + ((window - (64 % window)) % window)]) {
        const shorter = [3n, operands.moduli(64)[7], operands.moduli(script.bits - 53)[7]];
        script.setModuli(script.rotate([...shorter, ...operands.moduli(script.bits).slice(3)], operands.below(8)));
        const bases = script.moduli.map((modulus) => operands.random(script.bits) % modulus);
        const edges = [0n, 1n, ones(bits), 1n << BigInt(bits - 1)];
        const exponents = script.rotate([...edges, ...edges.map(() => operands.random(bits))], operands.below(8));
        script.run(
          'load 0',
          script.moduli.map((modulus) => radix % modulus),
        );
        script.run(
          'load 1',
          script.moduli.map((modulus, lane) => (bases[lane] * radix) % modulus),
        );
        script.run(`power 1 1 0 ${bits}`, exponents);
        script.run('reduce 1 1');
        script.expect(1, 0, (lane) => referencePow(bases[lane], exponents[lane], script.moduli[lane]), `${bits} bits`);
      }
    });
  });

  it('raise 2 to an exponent of its own in each lane', () => {
    check((script) => {
      const { operands, radix } = script;
      script.setModuli(script.rotate(operands.moduli(script.bits), operands.below(8)));
      // Long runs of ones double every square, which is where the bounds are tightest.
      const exponents = script.rotate([ones(130), 0n, ones(130) - 1n, operands.random(130), 1n], 0);
      script.run(
        'load 0',
        script.moduli.map((modulus) => radix % modulus),
      );
      script.run('powerOfTwo 1 0 130', exponents);
      script.run('reduce 1 1');
      script.expect(1, 0, (lane) => referencePow(2n, exponents[lane], script.moduli[lane]), 'a power of two');
    }, isShipped);
  });

  it('select every table entry in every lane', () => {
    check(
      (script) => {
        const { operands, radix, window } = script;
        script.setModuli(script.rotate(operands.moduli(script.bits), 0));
        const digits = Array.from({ length: 2 ** window }, (_, digit) => BigInt(digit));
        const exponents = script.moduli.map((_, lane) =>
          digits.reduce((sum, _digit, i) => (sum << BigInt(window)) + digits[(i + lane) % digits.length], 0n),
        );
        script.run(
          'load 0',
          script.moduli.map((modulus) => radix % modulus),
        );
        script.run(
          'load 1',
          script.moduli.map((modulus) => (radix * inverse(2n, modulus)) % modulus),
        );
        script.run(`power 2 1 0 ${window * (digits.length + 1)}`, exponents);
        script.run('reduce 2 2');
        const expected = (lane) => referencePow(inverse(2n, script.moduli[lane]), exponents[lane], script.moduli[lane]);
        script.expect(2, 0, expected, 'all digits');
      },
      (script) => isShipped(script) || script.bits <= 1025,
    );
  });

  it('copy only the lanes that the mask names', () => {
    check((script) => {
      script.setModuli(script.rotate(script.operands.moduli(script.bits), 0));
      const [a, b] = [script.residues(() => 7), script.residues(() => 7)];
      script.run('load 0', a);
      script.run('load 1', b);
      script.run(`copy 0 1 ${0b10010110}`);
      script.expect(0, 0, (lane) => ((0b10010110 >> lane) & 1 ? b : a)[lane], 'a blend');
    }, isShipped);
  });
});
