// The parts that a key lacks, from those it has. BigInt takes variable time, so a complete key never comes here.
import { bytesToBigInt, modInverseVarTime } from '../bigint.js';
import { type GivenParts, PART_NAMES, type PartName } from './parts.js';
import { inconsistent, malformed, notPrivate } from './refusals.js';

export type Numbers = { n: bigint } & Partial<Record<PartName, bigint>>;

const USUAL_EXPONENTS = [65537n, 3n, 17n, 5n, 35n, 37n, 41n, 257n];

export function toNumbersVarTime(parts: GivenParts): Numbers {
  const numbers: Numbers = { n: 0n };
  for (const name of PART_NAMES) {
    const part = parts[name];
    if (part !== undefined) numbers[name] = bytesToBigInt(part);
  }
  return numbers;
}

/** Keeps every given part, for the checks to judge. Gives only n, e and d where n does not split into two primes. */
export function deriveVarTime(given: Numbers): Numbers {
  const { n, e, d } = given;
  const known = given.p ?? given.q;
  if (known !== undefined) {
    const { p = n / known, q = n / known } = given;
    if (p < 3n || q < 3n || n % (p * q) !== 0n) throw inconsistent('n is not p times q');
    if (p * q === n) return fromPrimes(given, p, q);
    // forge, and the JWK export of Node 22 and earlier, drop the further primes of a multi-prime key.
    if (e === undefined || d === undefined) throw inconsistent('n is not p times q');
    return { n, e, d };
  }

  if (d === undefined) throw notPrivate('a public key: it has neither d nor a prime');
  for (const exponent of e === undefined ? USUAL_EXPONENTS : [e]) {
    const p = largerPrime(n, exponent, d);
    // dp, dq and qInv mean nothing without the order of the primes.
    if (p !== undefined) return fromPrimes({ n, e: exponent, d }, p, n / p);
  }
  if (e === undefined) throw malformed('the key has no public exponent e, and none of the usual ones fits it');
  return { n, e, d };
}

function fromPrimes(given: Numbers, p: bigint, q: bigint): Numbers {
  const order = ((p - 1n) * (q - 1n)) / gcd(p - 1n, q - 1n);
  const e = given.e ?? publicExponent(given, p, order);
  const {
    d = inverse(e, order, 'e shares a factor with p - 1 or q - 1'),
    dp = d % (p - 1n),
    dq = d % (q - 1n),
    qInv = inverse(q, p, 'p and q share a factor'),
  } = given;
  return { n: given.n, e, d, p, q, dp, dq, qInv };
}

function publicExponent({ d, dp }: Numbers, p: bigint, order: bigint): bigint {
  if (d !== undefined) return inverse(d, order, 'd shares a factor with p - 1 or q - 1');
  if (dp !== undefined) return inverse(dp, p - 1n, 'dp shares a factor with p - 1');
  throw malformed('the key has neither of the exponents e and d');
}

/**
 * With φ = (p - 1)(q - 1), both e·d - 1 and n - 1 are multiples of gcd(p - 1, q - 1), so (e·d - 1)·gcd(e·d - 1, n - 1)
 * is some k·φ. Where k·(n - φ) < n, dividing by n gives k, hence φ and p + q. That holds when e is well below both
 * primes. No power is taken, so d meets no variable-time exponentiation.
 */
function largerPrime(n: bigint, e: bigint, d: bigint): bigint | undefined {
  const multiple = (e * d - 1n) * gcd(e * d - 1n, n - 1n);
  const k = multiple / n + 1n;
  if (multiple % k !== 0n) return undefined;
  const sum = n + 1n - multiple / k;
  const square = sum * sum - 4n * n;
  if (square <= 0n) return undefined;
  const p = (sum + squareRoot(square)) / 2n;
  return p < n && p * (sum - p) === n ? p : undefined;
}

/**
 * The public exponents of up to 64 bits or so that may belong to n and d, for a trial to judge.
 *
 * For some small k and g, e·g·d = g + k·φ, where g divides n - 1. As φ is close to n, k/(e·g) is a convergent of the
 * continued fraction of d/n, and the one that a huge quotient follows.
 */
export function* likelyExponentsVarTime(n: bigint, d: bigint): Generator<bigint> {
  let [rest, divisor, k, lastK, eg, lastEg] = [d, n, 1n, 0n, 0n, 1n];
  while (divisor !== 0n && eg < 1n << 80n) {
    const quotient = rest / divisor;
    if (quotient > 1n << 32n && k > 0n && eg > 0n) {
      const multiple = gcd(eg, n - 1n);
      for (let g = 1n; g <= multiple && g < 1n << 16n; g++) {
        if (multiple % g === 0n && (eg * d - g) % k === 0n) yield eg / g;
      }
      return;
    }
    [rest, divisor] = [divisor, rest - quotient * divisor];
    [k, lastK, eg, lastEg] = [quotient * k + lastK, k, quotient * eg + lastEg, eg];
  }
}

function inverse(value: bigint, modulus: bigint, otherwise: string): bigint {
  const result = modInverseVarTime(value, modulus);
  if (result === undefined) throw inconsistent(otherwise);
  return result;
}

function gcd(first: bigint, second: bigint): bigint {
  let [a, b] = [first, second];
  while (b !== 0n) [a, b] = [b, a % b];
  return a;
}

/** Rounded down, by Newton's method from above. */
function squareRoot(value: bigint): bigint {
  let root = 1n << BigInt(2 * value.toString(16).length);
  for (;;) {
    const next = (root + value / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}
