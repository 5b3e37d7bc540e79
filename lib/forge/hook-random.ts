// forge's default source of random bytes, taken from OpenSSL.
import { randomBytes, randomFillSync } from 'node:crypto';
import { patch } from '../core/patch.js';
import { toBinaryString, withScratch } from './bytes.js';
import type { Random } from './internals.js';

/** `getBytes` and `getBytesSync` both call `generate`. Other instances, such as a caller's own `prng`, stay forge's. */
export function hookRandom(random: Random): () => void {
  // A program may have replaced these before the hook came, so they are known by their source.
  const stock = random.createInstance();
  const verdicts = new WeakMap<object, boolean>();
  const isStock = (name: 'seedFile' | 'seedFileSync' | 'generateSync'): boolean => {
    if (!verdicts.has(random[name])) verdicts.set(random[name], String(random[name]) === String(stock[name]));
    return verdicts.get(random[name]) as boolean;
  };
  // Either way of seeding it by hand can make its output repeatable, which a program may count on.
  const isSeededBySystem = (): boolean =>
    isStock('seedFile') && isStock('seedFileSync') && isStock('generateSync') && random.pools[0].messageLength < 32;

  return patch(
    random,
    'generate',
    (original) =>
      function (this: unknown, count, callback) {
        const isOrdinary = Number.isInteger(count) && count > 0 && count < 2 ** 28;
        if (!isOrdinary || !isSeededBySystem()) return original.call(this, count, callback);
        if (!callback) return withScratch(count, (bytes) => randomFillSync(bytes).toString('latin1'));
        randomBytes(count, (error, bytes) => (error ? callback(error) : callback(null, toBinaryString(bytes))));
        return undefined;
      },
  );
}
