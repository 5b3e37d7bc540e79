// The private operation with any key that forge takes, which is more than `loadKey` does.
import { bytesToBigInt } from '../core/bigint.js';
import { type RsaError, rsaError } from '../core/errors.js';
import { tryForgeKey } from '../core/key/formats/forge-key.js';
import { isPositive, limbsToBigInt, limbsToBytes } from '../core/key/formats/limbs.js';
import { materialOf, RsaKey } from '../core/key/rsa-key.js';
import { modPow } from '../core/operations/mod-pow.js';
import { privateOperationSync, privateWork } from '../core/operations/private-operation.js';
import { enqueue } from '../core/queue.js';
import { toBinaryString } from './blocks.js';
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

export function loadedOperator(key: RsaKey): Operator {
  return {
    modulus: materialOf(key).modulus,
    now: (block) => toBinaryString(privateOperationSync(key, block)),
    batched: (block) => enqueue(privateWork(key, block)).then(toBinaryString),
  };
}

/** For a key that `isOperable`. */
export function forgeOperator(stock: Stock, key: KeyNumbers): Operator {
  if (hasPrimes(key) && !(key.dP && key.dQ && key.qInv)) fillCrtValues(key);
  const outcome = tryForgeKey(key);
  if (outcome instanceof RsaKey) return loadedOperator(outcome);
  const now = (block: Buffer): string => withRefusedKey(stock, key, outcome, block);
  return { modulus: limbsToBytes(key.n), now, batched: async (block) => now(block) };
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
 * computes what forge would, and releases it if the public exponent undoes it. A key of only n and d has nothing to
 * check against, and no CRT for a fault to spoil.
 */
function withRefusedKey(stock: Stock, key: KeyNumbers, refusal: RsaError, block: Buffer): string {
  const { e, d } = key;
  const [n, input] = [limbsToBigInt(key.n), bytesToBigInt(block)];
  let root: bigint | undefined;
  if (!hasPrimes(key)) {
    if (isPositive(d)) root = modPow(input, limbsToBigInt(d), n);
  } else if (forgeWouldFinish(key)) {
    root = bytesToBigInt(Buffer.from(stock.encrypt(block.toString('latin1'), key, false), 'latin1'));
  }

  if (root !== undefined && (isPositive(e) ? modPow(root, limbsToBigInt(e), n) === input : !hasPrimes(key))) {
    return toBinaryString(Buffer.from(root.toString(16).padStart(2 * block.length, '0'), 'hex'));
  }
  throw rsaError(refusal.code, refusal.message, refusal.cause);
}
