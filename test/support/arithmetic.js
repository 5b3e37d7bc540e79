// Reference arithmetic and hard operands, shared by the kernel and core tests.
const { createHash } = require('node:crypto');

/** TEST_SEED picks other operands; the default makes every run the same. */
const SEED = Number(process.env.TEST_SEED ?? 20260101);

function referencePow(base, exponent, modulus) {
  let result = 1n % modulus;
  for (const bit of exponent.toString(2)) {
    result = (result * result) % modulus;
    if (bit === '1') result = (result * base) % modulus;
  }
  return (result + modulus) % modulus;
}

const ones = (bits) => (1n << BigInt(bits)) - 1n;

/** Seeded operands that favour the limb patterns where carries and bounds go wrong. */
class Operands {
  #label;
  #counter = 0;

  constructor(label, limbBits) {
    this.#label = `${SEED}/${label}`;
    this.limbBits = limbBits;
  }

  random(bits) {
    const hash = createHash('shake256', { outputLength: (bits >> 3) + 1 }).update(`${this.#label}/${this.#counter++}`);
    return BigInt(`0x${hash.digest('hex')}`) & ones(bits);
  }

  below(limit) {
    return Number(this.random(32)) % limit;
  }

  /** The number whose limbs are `limb(index, count)`, cut to `bits`. */
  fromLimbs(bits, limb) {
    const count = Math.ceil(bits / this.limbBits);
    let value = 0n;
    for (let i = count - 1; i >= 0; i--) value = (value << BigInt(this.limbBits)) + limb(i, count);
    return value & ones(bits);
  }

  /** Eight numbers below 2^bits. Unsigned limbs are largest as all ones, and signed ones next to half the base. */
  patterns(bits) {
    const half = 1n << BigInt(this.limbBits - 1);
    const extremes = [0n, 1n, half - 1n, half, half + 1n, 2n * half - 1n];
    // Opposite signs by halves, or by quarters, give Karatsuba its largest differences.
    const opposed = (parts) => (i, count) => ([0, 3].includes(Math.floor((parts * i) / count)) ? half - 1n : 1n - half);
    return [
      ones(bits),
      this.fromLimbs(bits, () => half - 1n),
      this.fromLimbs(bits, () => 1n - half),
      this.fromLimbs(bits, opposed(2)),
      this.fromLimbs(bits, opposed(4)),
      this.fromLimbs(bits, () => extremes[this.below(extremes.length)]),
      this.fromLimbs(bits, () => ones(this.limbBits) * this.random(1)),
      this.random(bits),
    ];
  }

  /** Eight odd numbers of exactly `bits` bits. */
  moduli(bits) {
    return this.patterns(bits).map((value) => value | 1n | (1n << BigInt(bits - 1)));
  }

  /** Eleven residues: the patterns, 0, 1 and N - 1. */
  residues(modulus) {
    return [...this.patterns(modulus.toString(2).length - 1), 0n, 1n % modulus, modulus - 1n];
  }
}

module.exports = { ones, Operands, referencePow, SEED };
