// `BigInteger.prototype.modPow`, for forge and jsbn. It carries public operations, prime tests and users' own sums.

import { publicOperation } from '../core/implementations/js/index.js';
import {
  bytesToLimbs,
  isCanonical,
  isLimbInteger,
  isPositive,
  type LimbInteger,
  limbsToBigInt,
  limbsToBytes,
} from '../core/key/formats/limbs.js';
import { unlimitedModPow } from '../core/operations/mod-pow.js';
import { oncePerTarget, patch } from '../core/patch.js';
import { withScratch } from './bytes.js';
import type { BigInteger, BigIntegerClass, KeyNumbers } from './internals.js';

// Below about this many limb products, the original is done before the operands are converted.
const MIN_PRODUCTS = 1024;

function isWorthwhile(exponent: BigInteger, modulus: LimbInteger): boolean {
  return (exponent.bitLength() - 1) * (modulus.t + 2) ** 2 >= MIN_PRODUCTS;
}

let publicKey: KeyNumbers | undefined;

/** Runs one of forge's public operations. Meanwhile a power by that key's e is known to need no constant time. */
export function withPublicKey<T>(key: KeyNumbers, operation: () => T): T {
  const outer = publicKey;
  publicKey = key;
  try {
    return operation();
  } finally {
    publicKey = outer;
  }
}

/** Undefined where OpenSSL refuses the numbers. */
function publicPower(Integer: BigIntegerClass, base: BigInteger, e: BigInteger, n: BigInteger): BigInteger | undefined {
  if (base.s < 0 || base.bitLength() > n.bitLength() || e.t > n.t) return undefined;
  const length = (n.bitLength() + 7) >> 3;
  const [modulus, exponent] = [n, e].map((value) =>
    withScratch(length + 4, (room) => limbsToBytes(value, room).toString('base64url')),
  );
  const bytes = withScratch(length, (block) => {
    limbsToBytes(base, block);
    return publicOperation(modulus, exponent, block);
  });
  if (bytes === undefined) return undefined;
  const power = new Integer('0', 16);
  bytesToLimbs(power, bytes);
  return power;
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
        const isPublic = exponent === publicKey?.e && modulus === publicKey.n;
        const answer = isPublic ? publicPower(Integer, this, exponent, modulus) : undefined;
        if (answer !== undefined) return answer;
        const power = unlimitedModPow(limbsToBigInt(this), limbsToBigInt(exponent), limbsToBigInt(modulus));
        return new Integer(power.toString(16), 16);
      },
  ),
);
