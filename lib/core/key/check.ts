// The checks of native/engine/rsa_key.cc, in its order and its words, for the `js` back end.
import { constants, type KeyObject } from 'node:crypto';
import { privateEncrypt, publicDecrypt } from '../system/stock-crypto.js';
import { toNumbersVarTime } from './derive.js';
import type { KeyParts } from './parts.js';
import { inconsistent, unsupported } from './refusals.js';

function demand(holds: boolean, otherwise: string): void {
  if (!holds) throw inconsistent(otherwise);
}

const isOddAboveOne = (value: bigint): boolean => value > 1n && value % 2n === 1n;

export function checkPartsVarTime(parts: KeyParts, keyObject: () => KeyObject): void {
  const { n, e = 0n, d = 0n, p, q = 0n, dp = 0n, dq = 0n, qInv = 0n } = toNumbersVarTime(parts);
  demand(isOddAboveOne(n), 'n is even');
  demand(isOddAboveOne(e) && e < n, 'e is not an odd number between 3 and n');
  if (p === undefined) {
    demand(d % 2n === 1n && d < n, 'd is not an odd number below n');
    demand(passesTrial(keyObject, parts.n.length), 'd is not the inverse of e');
    return;
  }

  demand(isOddAboveOne(p) && isOddAboveOne(q) && p * q === n, 'n is not p times q');
  demand((d * e) % (p - 1n) === 1n, 'd is not the inverse of e');
  demand((d - dp) % (p - 1n) === 0n, 'dp is not d modulo p - 1');
  demand((d * e) % (q - 1n) === 1n, 'd is not the inverse of e');
  demand((d - dq) % (q - 1n) === 0n, 'dq is not d modulo q - 1');
  demand((qInv * q) % p === 1n, 'qInv is not the inverse of q modulo p');
}

function passesTrial(keyObject: () => KeyObject, length: number): boolean {
  const block = Buffer.alloc(length);
  block[length - 1] = 2;
  try {
    const options = { key: keyObject(), padding: constants.RSA_NO_PADDING };
    return publicDecrypt(options, privateEncrypt(options, block)).equals(block);
  } catch (error) {
    throw unsupported(
      "this runtime's node:crypto takes only keys of two primes, and n, e and d do not give two",
      error,
    );
  }
}
