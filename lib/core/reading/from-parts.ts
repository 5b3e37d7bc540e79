import { bigIntToBytes } from '../bigint.js';
import { deriveVarTime, toNumbersVarTime } from '../key/derive.js';
import { KeyMaterial, type KeySource } from '../key/material.js';
import { bitLength, checkSizes, type GivenParts, type KeyParts, PART_NAMES, trimParts } from '../key/parts.js';
import { malformed } from '../key/refusals.js';
import { RsaKey } from '../key/rsa-key.js';
import { settings } from '../scheduling/settings.js';

/**
 * Makes a checked key from big-endian numbers, and derives those that are missing or zero. The numbers are copied, so
 * the caller may wipe them afterwards.
 */
export function keyFromParts(parts: GivenParts, source: KeySource = {}): RsaKey {
  const given = trimParts(parts);
  checkSizes(given);
  if (isComplete(given)) return checkedKey(given, source);

  const derived = {} as KeyParts;
  for (const [name, value] of Object.entries(deriveVarTime(toNumbersVarTime(given)))) {
    derived[name as keyof KeyParts] = bigIntToBytes(value);
  }
  try {
    checkSizes(derived);
    return checkedKey(derived, { ...source, keyObject: undefined });
  } finally {
    for (const part of Object.values(derived)) part.fill(0);
  }
}

/** The engine takes a multi-prime key as n, e and d, so there is nothing to derive. */
export function multiPrimeKey({ n, e, d }: GivenParts, source: KeySource = {}): RsaKey {
  const given = trimParts({ n, e, d });
  checkSizes(given);
  if (given.e === undefined || given.d === undefined) throw malformed('a multi-prime key must have n, e and d');
  return checkedKey({ n: given.n, e: given.e, d: given.d }, { ...source, keyObject: undefined });
}

function checkedKey(parts: KeyParts, source: KeySource): RsaKey {
  const material = new KeyMaterial(parts, source);
  settings().implementation.checkKey(material);
  return new RsaKey(material);
}

/** Every part is there, and the two primes are long enough to be all of n. */
function isComplete(parts: GivenParts): parts is KeyParts {
  const { n, p, q } = parts;
  if (p === undefined || q === undefined || bitLength(p) + bitLength(q) < bitLength(n)) return false;
  return PART_NAMES.every((name) => parts[name] !== undefined);
}
