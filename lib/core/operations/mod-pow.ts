import { wrongType, wrongValue } from '../errors.js';
import type { Power } from '../implementations/implementation.js';
import type { Work } from '../implementations/work.js';
import { enqueueAll } from '../scheduling/queue.js';
import { settings } from '../scheduling/settings.js';
import { checkList, checkOptions, checkSignal, refuseCallback } from '../validate.js';

// One product cannot be interrupted, and its time grows with the square of the modulus's length.
const MAX_BITS = { base: 2 ** 24, exponent: 2 ** 24, modulus: 2 ** 16 };
const OPERANDS = ['base', 'exponent', 'modulus'] as const;

/** Shifting all of a number's bits out takes no time, however many they are. */
function isLongerThan(bits: number, value: bigint): boolean {
  return (value < 0n ? -value : value) >> BigInt(bits) !== 0n;
}

/** Checks the operands and brings the base into [0, modulus). */
function checkPower({ base, exponent, modulus }: Power, prefix: string): Power {
  const operands = { base, exponent, modulus };
  for (const name of OPERANDS) {
    const value = operands[name];
    if (typeof value !== 'bigint') throw wrongType(prefix + name, 'a bigint', value);
    if (isLongerThan(MAX_BITS[name], value)) throw wrongValue(prefix + name, `at most ${MAX_BITS[name]} bits long`);
  }
  if (exponent < 0n) throw wrongValue(`${prefix}exponent`, 'zero or more');
  if (modulus < 1n) throw wrongValue(`${prefix}modulus`, 'one or more');
  return reduced(base, exponent, modulus);
}

function reduced(base: bigint, exponent: bigint, modulus: bigint): Power {
  const inRange = base >= 0n && base < modulus;
  return { base: inRange ? base : ((base % modulus) + modulus) % modulus, exponent, modulus };
}

/** `modPow` for valid operands of any length. forge has no limits, so its hook must have none. */
export function unlimitedModPow(base: bigint, exponent: bigint, modulus: bigint): bigint {
  return settings().implementation.powerSync(reduced(base, exponent, modulus));
}

/** base^exponent mod modulus, in [0, modulus). Unlike a private operation, it is neither blinded nor checked. */
export function modPow(base: bigint, exponent: bigint, modulus: bigint): bigint {
  const power = checkPower({ base, exponent, modulus }, '');
  return settings().implementation.powerSync(power);
}

function powerWork(power: Power, index: number): Work<bigint> {
  if (typeof power !== 'object' || power === null) throw wrongType(`powers[${index}]`, 'an object', power);
  return settings().implementation.power(checkPower(power, `powers[${index}].`));
}

/** Many of `modPow`, in order, each lane with its own modulus. It waits for room in the queue. */
export async function modPowMany(powers: Iterable<Power>, options: { signal?: AbortSignal } = {}): Promise<bigint[]> {
  refuseCallback('modPowMany', arguments);
  checkOptions('options', options, ['signal']);
  return enqueueAll(Array.from(checkList('powers', powers), powerWork), checkSignal(options.signal));
}
