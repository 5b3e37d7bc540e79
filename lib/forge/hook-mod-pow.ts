// `BigInteger.prototype.modPow`, for forge and jsbn. It carries public operations, prime tests and users' own sums.

import type { Implementation } from '../core/implementations/implementation.js';
import { publicOperation } from '../core/implementations/js/index.js';
import { unlimitedModPow } from '../core/operations/mod-pow.js';
import { publicKeyOfForgeKey } from '../core/reading/formats/forge-key.js';
import {
  bytesToLimbs,
  isCanonical,
  isLimbInteger,
  isPositive,
  type LimbInteger,
  limbsToBigInt,
  limbsToBytes,
} from '../core/reading/formats/limbs.js';
import { oncePerTarget, tryFirst } from '../hooks/patch.js';
import { count } from '../hooks/report.js';
import { withScratch } from './bytes.js';
import type { BigInteger, BigIntegerClass, KeyNumbers } from './internals.js';
import { settingsOrWarning } from './settings.js';

// Below about this many limb products, the original is done before the operands are converted.
const MIN_PRODUCTS = 1024;

function isWorthwhile(exponent: BigInteger, modulus: LimbInteger): boolean {
  return (exponent.bitLength() - 1) * (modulus.t + 2) ** 2 >= MIN_PRODUCTS;
}

let current: { key: KeyNumbers; isSecret: boolean } | undefined;

/**
 * Runs one of forge's public operations. Meanwhile a power by that key's e is known to need no constant time in its
 * exponent, nor in its base unless that `isSecret`, as a plaintext is.
 */
export function withPublicKey<T>(key: KeyNumbers, isSecret: boolean, operation: () => T): T {
  const outer = current;
  current = { key, isSecret };
  try {
    return operation();
  } finally {
    current = outer;
  }
}

/** Undefined where the numbers are no RSA key and block, or the runtime refuses them. */
function publicPower(
  implementation: Implementation,
  Integer: BigIntegerClass,
  base: BigInteger,
  numbers: KeyNumbers,
  isSecret: boolean,
): BigInteger | undefined {
  if (base.s < 0 || base.bitLength() > numbers.n.bitLength()) return undefined;
  try {
    const key = publicKeyOfForgeKey(numbers);
    const bytes = withScratch(key.modulus.length, (block) => {
      limbsToBytes(base, block);
      return isSecret ? publicOperation(key, block) : implementation.publicOperationVarTime(key, block);
    });
    const power = new Integer('0', 16);
    bytesToLimbs(power, bytes);
    return power;
  } catch {
    return undefined;
  }
}

export const hookModPow = oncePerTarget('modPow', (Integer: BigIntegerClass) =>
  tryFirst(Integer.prototype, 'modPow', function (this: BigInteger, exponent, modulus) {
    // The original has answers of its own for the rest: x^0 is 1 even modulo 1, and a sign can be ignored.
    const isOrdinary = isLimbInteger(this) && isCanonical(this) && isPositive(exponent) && isPositive(modulus);
    if (!isOrdinary || !isWorthwhile(exponent, modulus)) return undefined;
    const { implementation } = settingsOrWarning();
    const known = exponent === current?.key.e && modulus === current.key.n ? current : undefined;
    const answer = known && publicPower(implementation, Integer, this, known.key, known.isSecret);
    // forge keeps its limbs in `data`, and counts its private operations elsewhere.
    if (known !== undefined) count('forge');
    else if (this.data === undefined) count('jsbn');
    if (answer !== undefined) return answer;
    const power = unlimitedModPow(limbsToBigInt(this), limbsToBigInt(exponent), limbsToBigInt(modulus));
    return new Integer(power.toString(16), 16);
  }),
);
