// A forge key is a plain object that its owner may change, or parse anew for every call. So each use compares all of
// its limbs with those that the cached key was made from.

import { footprintOf, Shelf } from '../../cache/key-cache.js';
import { isRsaError, type RsaError, rsaError, wrongType } from '../../errors.js';
import { type GivenParts, PART_NAMES } from '../../key/parts.js';
import { PublicKey } from '../../key/public-key.js';
import { malformed } from '../../key/refusals.js';
import { RsaKey } from '../../key/rsa-key.js';
import { wipeWhenCollected } from '../../key/secret.js';
import { keyFromParts } from '../from-parts.js';
import { isCanonical, isLimbInteger, isPositive, type LimbInteger, limbsOf, limbsToBytes } from './limbs.js';

/** A BigInteger of forge or jsbn. */
export interface ForgeInteger {
  toString(radix?: number): string;
}

export interface ForgeKey {
  n: ForgeInteger;
  e?: ForgeInteger;
  d?: ForgeInteger;
  p?: ForgeInteger;
  q?: ForgeInteger;
  dP?: ForgeInteger;
  dQ?: ForgeInteger;
  qInv?: ForgeInteger;
}

/** In the order of `PART_NAMES`. */
const FORGE_NAMES = ['n', 'e', 'd', 'p', 'q', 'dP', 'dQ', 'qInv'] as const;
type Integers = [LimbInteger, ...(LimbInteger | undefined)[]];

interface Entry {
  /** For each part, its `shapeOf` and then its limbs. */
  snapshot: Int32Array;
  outcome: RsaKey | RsaError;
}

const byObject = new WeakMap<ForgeKey, Entry>();
const byModulus = new Shelf<number, Entry>('private');

export function fromForgeKey(key: ForgeKey): RsaKey {
  const outcome = tryForgeKey(key);
  if (outcome instanceof RsaKey) return outcome;
  throw rsaError(outcome.code, outcome.message, outcome.cause);
}

/** The checked key, or why it is refused. A refusal is cached like a key, so copy it before throwing it. */
export function tryForgeKey(key: ForgeKey): RsaKey | RsaError {
  const parts: unknown[] = [key.n, key.e, key.d, key.p, key.q, key.dP, key.dQ, key.qInv];
  for (let i = 0; i < parts.length; i++) {
    if (i > 0 && !parts[i]) parts[i] = undefined;
    else if (!isLimbInteger(parts[i])) return wrongType(`key.${FORGE_NAMES[i]}`, 'a BigInteger of forge', parts[i]);
  }
  const integers = parts as Integers;

  const own = byObject.get(key);
  if (own !== undefined && matches(own.snapshot, integers)) return own.outcome;
  const tag = tagOf(integers[0]);
  const shared = byModulus.get(tag, ({ snapshot }) => matches(snapshot, integers));
  if (shared !== undefined) return shared.outcome;

  const entry = { outcome: build(integers), snapshot: snapshotOf(integers) };
  wipeWhenCollected(entry, Buffer.from(entry.snapshot.buffer));
  byObject.set(key, entry);
  byModulus.set(tag, entry, footprintOf(entry.snapshot.byteLength));
  return entry.outcome;
}

const publicByModulus = new Shelf<number, { snapshot: Int32Array; key: PublicKey }>('public');

/** Of a public or a private key. */
export function publicKeyOfForgeKey({ n, e }: ForgeKey): PublicKey {
  if (!isPositive(n) || !isPositive(e)) throw malformed("the key's n and e are not both positive BigIntegers of forge");
  const known = publicByModulus.get(tagOf(n), ({ snapshot }) => matches(snapshot, [n, e]));
  if (known !== undefined) return known.key;
  const key = new PublicKey({ n: limbsToBytes(n), e: limbsToBytes(e) });
  publicByModulus.set(tagOf(n), { snapshot: snapshotOf([n, e]), key }, footprintOf(key.modulus.length));
  return key;
}

/** Some low bits of the modulus, which is public. Keys that share them only displace each other. */
function tagOf(modulus: LimbInteger): number {
  const limbs = limbsOf(modulus);
  return (limbs[0] | 0) * 2 ** 22 + (limbs[1] & 0x3fffff);
}

function shapeOf(value: LimbInteger | undefined): number {
  return value === undefined ? 0 : (value.t * 32 + value.DB) * 2 - value.s;
}

function snapshotOf(integers: Integers): Int32Array {
  const snapshot = new Int32Array(integers.reduce((length, value) => length + 1 + (value?.t ?? 0), 0));
  let at = 0;
  for (const value of integers) {
    snapshot[at++] = shapeOf(value);
    if (value === undefined) continue;
    const limbs = limbsOf(value);
    for (let i = 0; i < value.t; i++) snapshot[at++] = limbs[i];
  }
  return snapshot;
}

/** Leaves early on a length, never on a limb. */
function matches(snapshot: Int32Array, integers: Integers): boolean {
  let difference = 0;
  let at = 0;
  for (const value of integers) {
    if (snapshot[at++] !== shapeOf(value)) return false;
    if (value === undefined) continue;
    const limbs = limbsOf(value);
    for (let i = 0, count = value.t; i < count; i++) difference |= snapshot[at++] ^ limbs[i];
  }
  return difference === 0;
}

function build(integers: Integers): RsaKey | RsaError {
  const parts = {} as GivenParts;
  try {
    for (const [i, value] of integers.entries()) {
      if (value === undefined) continue;
      if (value.s < 0) return malformed(`key.${FORGE_NAMES[i]} is negative`);
      if (!isCanonical(value)) return malformed(`key.${FORGE_NAMES[i]} is not a well-formed BigInteger`);
      parts[PART_NAMES[i]] = limbsToBytes(value);
    }
    return keyFromParts(parts);
  } catch (error) {
    if (isRsaError(error) && error.code.startsWith('ERR_RSA_KEY_')) return error;
    throw error;
  } finally {
    for (const part of Object.values(parts)) part.fill(0);
  }
}
