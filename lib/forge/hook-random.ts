// forge's default source of random bytes, taken from OpenSSL wherever no program could tell.
import crypto from 'node:crypto';
import { bytesToBigInt, modInverseVarTime } from '../core/bigint.js';
import { limbsToBigInt } from '../core/reading/formats/limbs.js';
import { randomFillSync } from '../core/system/stock-crypto.js';
import { tryFirst, unpatched } from '../hooks/patch.js';
import { withScratch } from './bytes.js';
import type { BigInteger, Random } from './internals.js';

const METHODS = ['getBytes', 'getBytesSync', 'generate', 'generateSync', 'seedFile', 'seedFileSync'] as const;

// forge seeds itself from this function, which a program's tests may replace.
const { randomBytes } = crypto;

const verdicts = new WeakMap<Random, { methods: unknown[]; areStock: boolean }>();

/** A program may have replaced them before the hook came, so they are known by their source. */
function hasStockMethods(random: Random): boolean {
  let verdict = verdicts.get(random);
  if (!verdict?.methods.every((method, i) => method === random[METHODS[i]])) {
    const stock = typeof random.createInstance === 'function' ? random.createInstance() : undefined;
    const areStock = METHODS.every((name) => stock && String(unpatched(random[name])) === String(stock[name]));
    verdict = { methods: METHODS.map((name) => random[name]), areStock };
    verdicts.set(random, verdict);
  }
  return verdict.areStock;
}

/** Otherwise the program has seeded the generator by hand, and may count on its output to repeat. */
export function isSeededBySystem(random: Random): boolean {
  return hasStockMethods(random) && random.pools[0].messageLength < 32 && crypto.randomBytes === randomBytes;
}

/** Takes from a generator that repeats what forge's own blinding would, so that its later output is the same. */
export function skipBlindingBytes(random: Random, n: BigInteger): void {
  if (isSeededBySystem(random)) return;
  const modulus = limbsToBigInt(n);
  // With a constant in the place of the generator, forge would draw for ever.
  for (let draws = 0; draws < 4096; draws++) {
    const drawn = bytesToBigInt(Buffer.from(random.getBytes(n.bitLength() / 8), 'latin1'));
    if (drawn < modulus && modInverseVarTime(drawn, modulus) !== undefined) return;
  }
}

/** `getBytes` and `getBytesSync` both call `generate`. Other instances, such as a caller's own `prng`, stay forge's. */
export function hookRandom(random: Random): () => void {
  return tryFirst(random, 'generate', (count, callback) => {
    // A callback comes after a number of turns that only forge's loop has.
    const isOrdinary = !callback && Number.isInteger(count) && count > 0 && count < 2 ** 28;
    // The first draw is forge's, so that its state holds the system's entropy whatever the program adds later.
    if (!isOrdinary || random.reseeds === 0 || !isSeededBySystem(random)) return undefined;
    return withScratch(count, (bytes) => randomFillSync(bytes).toString('latin1'));
  });
}
