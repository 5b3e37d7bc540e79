// The parts of node-forge and jsbn that this adapter uses. They are the same from forge 0.10 on.
import type { LimbInteger } from '../core/key/formats/limbs.js';

export interface BigInteger extends LimbInteger {
  bitLength(): number;
  clone(): BigInteger;
  equals(other: BigInteger): boolean;
  subtract(other: BigInteger): BigInteger;
  mod(modulus: BigInteger): BigInteger;
  modInverse(modulus: BigInteger): BigInteger;
  modPow(exponent: BigInteger, modulus: BigInteger): BigInteger;
}

export interface BigIntegerClass {
  new (digits: string, radix: number): BigInteger;
  readonly ONE: BigInteger;
  readonly prototype: BigInteger;
}

export interface KeyNumbers {
  n: BigInteger;
  e?: BigInteger;
  d?: BigInteger;
  p?: BigInteger;
  q?: BigInteger;
  dP?: BigInteger;
  dQ?: BigInteger;
  qInv?: BigInteger;
}

export interface PrivateKey extends KeyNumbers {
  sign(md: unknown, scheme?: unknown): string;
  decrypt(data: unknown, scheme?: unknown, options?: unknown): string;
}

/** Every RSA operation in forge goes through one of these two, which it looks up at the time of the call. */
export interface RawRsa {
  encrypt(message: unknown, key: KeyNumbers, blockType: unknown): string;
  decrypt(data: unknown, key: KeyNumbers, isPublic: unknown, unpad: unknown): string;
}

export interface Forge {
  jsbn: { BigInteger: BigIntegerClass };
  pki: { rsa: RawRsa & { setPrivateKey(n: BigInteger): PrivateKey } };
}

/** One copy's own functions, as they are without the hook. */
export interface Stock extends RawRsa {
  BigInteger: BigIntegerClass;
}
