// The numbers of a key, as big-endian bytes.
import { rsaError } from '../errors.js';
import { inconsistent, malformed, tooLarge } from './refusals.js';

export const PART_NAMES = ['n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qInv'] as const;
export type PartName = (typeof PART_NAMES)[number];

/** What a key's file or object holds. */
export type GivenParts = { n: Buffer } & Partial<Record<PartName, Buffer>>;

/** What the back ends take. No part has a leading zero, and the five CRT values are all there or all absent. */
export type KeyParts = GivenParts & { e: Buffer; d: Buffer };

const MIN_BITS = 128;
const MAX_BITS = 16384;

/** For a number with no leading zero. */
export function bitLength(number: Buffer): number {
  return 8 * number.length + 24 - Math.clz32(number[0]);
}

/** Views of the parts without their leading zeros. A part that is zero is left out: files write zero for "unknown". */
export function trimParts(parts: GivenParts): GivenParts {
  const trimmed: Partial<GivenParts> = {};
  for (const name of PART_NAMES) {
    const start = parts[name]?.findIndex((byte) => byte !== 0) ?? -1;
    if (start >= 0) trimmed[name] = parts[name]?.subarray(start);
  }
  const { n } = trimmed;
  if (n === undefined) throw malformed('the key has no modulus');
  return { ...trimmed, n };
}

/** Comes before any arithmetic, and so bounds its cost. */
export function checkSizes(parts: GivenParts): void {
  const bits = bitLength(parts.n);
  if (bits > MAX_BITS) throw tooLarge(`the key has ${bits} bits; the most is ${MAX_BITS}`);
  if (bits < MIN_BITS) throw rsaError('ERR_RSA_KEY_TOO_SMALL', `the key has ${bits} bits; the least is ${MIN_BITS}`);
  for (const name of PART_NAMES) {
    if ((parts[name]?.length ?? 0) > 2 * parts.n.length) throw inconsistent(`${name} is far longer than n`);
  }
  if (bits > 3072 && (parts.e?.length ?? 0) > 8) {
    throw tooLarge('e has more than 64 bits, which OpenSSL cannot verify with in a key of more than 3072 bits');
  }
}
