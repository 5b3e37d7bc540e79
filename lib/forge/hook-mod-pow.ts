// `BigInteger.prototype.modPow`, for forge and jsbn. It carries public operations, prime tests and users' own sums.
import { isCanonical, isLimbInteger, isPositive, type LimbInteger, limbsToBigInt } from '../core/key/formats/limbs.js';
import { unlimitedModPow } from '../core/operations/mod-pow.js';
import { oncePerTarget, patch } from '../core/patch.js';
import type { BigInteger, BigIntegerClass } from './internals.js';

// Below about this many limb products, the original is done before the operands are converted.
const MIN_PRODUCTS = 1024;

function isWorthwhile(exponent: BigInteger, modulus: LimbInteger): boolean {
  return (exponent.bitLength() - 1) * (modulus.t + 2) ** 2 >= MIN_PRODUCTS;
}

export const hookModPow = oncePerTarget('modPow', (Integer: BigIntegerClass) =>
  patch(
    Integer.prototype,
    'modPow',
    (original) =>
      function (this: BigInteger, exponent: BigInteger, modulus: BigInteger): BigInteger {
        // The original has answers of its own for the rest: x^0 is 1 even modulo 1, and a sign can be ignored.
        const isOrdinary = isLimbInteger(this) && isCanonical(this) && isPositive(exponent) && isPositive(modulus);
        if (!isOrdinary || !isWorthwhile(exponent, modulus)) return original.call(this, exponent, modulus);
        const power = unlimitedModPow(limbsToBigInt(this), limbsToBigInt(exponent), limbsToBigInt(modulus));
        return new Integer(power.toString(16), 16);
      },
  ),
);
