import { bigIntToBytes, bytesToBigInt } from '../bigint.js';
import { wrongType, wrongValue } from '../errors.js';
import { inTurns, jsPower } from '../implementations/js/index.js';
import { resultOf } from '../implementations/native/addon.js';
import { batcherOf } from '../implementations/native/batcher.js';
import { enqueueAll, type Work } from '../queue.js';
import { settings } from '../settings.js';
import { checkList, checkOptions, checkSignal } from '../validate.js';

export interface Power {
  base: bigint;
  /** Zero or more. */
  exponent: bigint;
  /** One or more. */
  modulus: bigint;
}

/** Checks the operands and brings the base into [0, modulus). */
function checkPower({ base, exponent, modulus }: Power, prefix: string): Power {
  for (const [name, value] of Object.entries({ base, exponent, modulus })) {
    if (typeof value !== 'bigint') throw wrongType(prefix + name, 'a bigint', value);
  }
  if (exponent < 0n) throw wrongValue(`${prefix}exponent`, 'zero or more');
  if (modulus < 1n) throw wrongValue(`${prefix}modulus`, 'one or more');
  const inRange = base >= 0n && base < modulus;
  return { base: inRange ? base : ((base % modulus) + modulus) % modulus, exponent, modulus };
}

/** base^exponent mod modulus, in [0, modulus). Unlike a private operation, it is neither blinded nor checked. */
export function modPow(base: bigint, exponent: bigint, modulus: bigint): bigint {
  const reduced = checkPower({ base, exponent, modulus }, '').base;
  const { addon } = settings();
  if (addon === undefined) return jsPower(reduced, exponent, modulus);
  return bytesToBigInt(
    resultOf(addon.powerNow(bigIntToBytes(reduced), bigIntToBytes(exponent), bigIntToBytes(modulus))),
  );
}

function powerWork(power: Power, index: number): Work {
  if (typeof power !== 'object' || power === null) throw wrongType(`powers[${index}]`, 'an object', power);
  const { base, exponent, modulus } = checkPower(power, `powers[${index}].`);
  const { addon } = settings();
  if (addon === undefined) return inTurns(() => bigIntToBytes(jsPower(base, exponent, modulus)));
  return (ticket) =>
    batcherOf(addon).addPower(ticket, bigIntToBytes(base), bigIntToBytes(exponent), bigIntToBytes(modulus));
}

/** Many of `modPow`, in order, each lane with its own modulus. It waits for room in the queue. */
export async function modPowMany(powers: Iterable<Power>, options: { signal?: AbortSignal } = {}): Promise<bigint[]> {
  checkOptions('options', options, ['signal']);
  const results = await enqueueAll(Array.from(checkList('powers', powers), powerWork), checkSignal(options.signal));
  return results.map(bytesToBigInt);
}
