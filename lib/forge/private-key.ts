// The private operation with any key that forge takes, which is more than `loadKey` does.

import { bigIntToBytes, bytesToBigInt } from '../core/bigint.js';
import { isRsaError, type RsaError, rsaError } from '../core/errors.js';
import { likelyExponentsVarTime } from '../core/key/derive.js';
import { materialOf, RsaKey } from '../core/key/rsa-key.js';
import { usingSecret } from '../core/key/secret.js';
import { unlimitedModPow } from '../core/operations/mod-pow.js';
import { tryForgeKey } from '../core/reading/formats/forge-key.js';
import { isPositive, limbsToBigInt, limbsToBytes } from '../core/reading/formats/limbs.js';
import { keyFromParts } from '../core/reading/from-parts.js';
import { enqueue } from '../core/scheduling/queue.js';
import { settings } from '../core/scheduling/settings.js';
import { toBinaryString } from './bytes.js';
import { skipBlindingBytes } from './hook-random.js';
import type { BigIntegerClass, KeyNumbers, Stock } from './internals.js';

/** A key as it is at the time of one call. */
export interface Operator {
  readonly modulus: Buffer;
  now(block: Buffer): string;
  batched(block: Buffer): Promise<string>;
}

export function hasPrimes(key: KeyNumbers): boolean {
  return Boolean(key.p && key.q);
}

/** Whether the key has the numbers that forge's private operation reads. If not, forge has an error for it. */
export function isOperable(key: unknown): key is KeyNumbers {
  if (typeof key !== 'object' || key === null) return false;
  const numbers = key as KeyNumbers;
  const { n, e, d, dP, dQ } = numbers;
  return isPositive(n) && Boolean(hasPrimes(numbers) ? e && (d || (dP && dQ)) : d);
}

/** Its blocks are as long as the modulus and below it. */
export function loadedOperator(key: RsaKey): Operator {
  const material = materialOf(key);
  return {
    modulus: material.modulus,
    now: (block) => toBinaryString(settings().implementation.privateOperationSync(material, block)),
    batched: (block) => enqueue(settings().implementation.privateOperation(material, block)).then(toBinaryString),
  };
}

// A refusal is cached for one set of numbers, so it stands for them.
const recovered = new WeakMap<RsaError, RsaKey | undefined>();

/** For a key that `isOperable`. */
export function forgeOperator(stock: Stock, key: KeyNumbers): Operator {
  if (hasPrimes(key) && !(key.dP && key.dQ && key.qInv)) fillCrtValues(key);
  const outcome = tryForgeKey(key);
  if (outcome instanceof RsaKey) return withFallback(stock, key, loadedOperator(outcome));
  if (!recovered.has(outcome)) recovered.set(outcome, hasPrimes(key) ? undefined : withTrueExponent(key));
  const repaired = recovered.get(outcome);
  if (repaired !== undefined) return withFallback(stock, key, loadedOperator(repaired));
  const now = (block: Buffer): string => asForgeWould(stock, key, outcome, block);
  return { modulus: limbsToBytes(key.n), now, batched: async (block) => now(block) };
}

/** Where the runtime cannot do the operation, as Deno cannot without padding, forge's own code does. */
function withFallback(stock: Stock, key: KeyNumbers, { modulus, now, batched }: Operator): Operator {
  const recover = (error: unknown, numbers: KeyNumbers, block: Buffer): string => {
    if (!isRsaError(error) || !['ERR_RSA_INTERNAL', 'ERR_RSA_KEY_UNSUPPORTED_FORMAT'].includes(error.code)) throw error;
    return asForgeWould(stock, numbers, error, block);
  };
  return {
    modulus,
    now(block) {
      let result: string;
      try {
        result = now(block);
      } catch (error) {
        return recover(error, key, block);
      }
      if (hasPrimes(key)) skipBlindingBytes(stock.forge.random, key.n);
      return result;
    },
    batched(block) {
      if (settings().backend !== 'js') return batched(block);
      const numbers = { ...key };
      return batched(block).catch((error: unknown) => recover(error, numbers, block));
    },
  };
}

/** Without primes forge never reads e, so programs put anything there. The true one gives blinding and the check. */
function withTrueExponent({ n, d }: KeyNumbers): RsaKey | undefined {
  if (!isPositive(d)) return undefined;
  for (const e of likelyExponentsVarTime(limbsToBigInt(n), limbsToBigInt(d))) {
    try {
      return usingSecret(limbsToBytes(d), (secret) =>
        keyFromParts({ n: limbsToBytes(n), e: bigIntToBytes(e), d: secret }),
      );
    } catch {
      // The next may fit.
    }
  }
  return undefined;
}

/** Undefined where e is missing, or where the key has no primes and e is plainly a placeholder. */
function publicExponentOf(key: KeyNumbers): bigint | undefined {
  if (!isPositive(key.e)) return undefined;
  const e = limbsToBigInt(key.e);
  const isCopyOfD = e >> 64n !== 0n && isPositive(key.d) && key.d.equals(key.e);
  const isPlaceholder = e === 1n || e % 2n === 0n || e >= limbsToBigInt(key.n) || isCopyOfD;
  return isPlaceholder && !hasPrimes(key) ? undefined : e;
}

// forge stores them on first use, and a program may count on that to export the key afterwards.
function fillCrtValues(key: KeyNumbers): void {
  const { d, p, q } = key;
  if (!isPositive(p) || !isPositive(q) || !Object.isExtensible(key)) return;
  const { ONE } = p.constructor as BigIntegerClass;
  key.dP ||= d?.mod(p.subtract(ONE));
  key.dQ ||= d?.mod(q.subtract(ONE));
  key.qInv ||= q.modInverse(p);
}

// forge adds p to one half of the result until it passes the other, which takes about q / p steps.
function forgeWouldFinish({ p, q }: KeyNumbers): boolean {
  return isPositive(p) && isPositive(q) && q.bitLength() - p.bitLength() <= 24;
}

/**
 * A refused key may still work in forge: it is tiny, say, or wrong only in a number that forge does not read. So this
 * computes what forge would, and releases it if the public exponent undoes it. A key with no primes and no e has
 * nothing to check against, and no CRT for a fault to spoil.
 */
function asForgeWould(stock: Stock, key: KeyNumbers, refusal: RsaError, block: Buffer): string {
  const { d } = key;
  const e = publicExponentOf(key);
  const [n, input] = [limbsToBigInt(key.n), bytesToBigInt(block)];
  let root: bigint | undefined;
  if (!hasPrimes(key)) {
    if (isPositive(d)) root = unlimitedModPow(input, limbsToBigInt(d), n);
  } else if (forgeWouldFinish(key)) {
    root = bytesToBigInt(Buffer.from(stock.encrypt(block.toString('latin1'), key, false), 'latin1'));
  }

  if (root !== undefined && (e === undefined ? !hasPrimes(key) : unlimitedModPow(root, e, n) === input)) {
    return toBinaryString(Buffer.from(root.toString(16).padStart(2 * block.length, '0'), 'hex'));
  }
  throw rsaError(refusal.code, refusal.message, refusal.cause);
}
