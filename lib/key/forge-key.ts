import { bigIntToBytes } from '../bigint.js';
import { KeyMaterial } from './material.js';
import { RsaKey } from './rsa-key.js';

/** A BigInteger of forge or jsbn. */
export interface ForgeInteger {
  toString(radix?: number): string;
}

export interface ForgeKey {
  n: ForgeInteger;
  e?: ForgeInteger;
  d?: ForgeInteger;
  p?: ForgeInteger;
  q?: ForgeInteger;
  dP?: ForgeInteger;
  dQ?: ForgeInteger;
  qInv?: ForgeInteger;
}

export function fromForgeKey(key: ForgeKey): RsaKey {
  const [n, e, d, p, q, dp, dq, qInv] = [key.n, key.e, key.d, key.p, key.q, key.dP, key.dQ, key.qInv].map((value) =>
    bigIntToBytes(BigInt(`0x${value?.toString(16)}`)),
  );
  return new RsaKey(new KeyMaterial({ n, e, d, p, q, dp, dq, qInv }));
}
