import type { KeyObject } from 'node:crypto';
import type { PssRestrictions } from '../schemes/scheme.js';
import { createPublicKey } from '../system/stock-crypto.js';
import type { KeyMaterial } from './material.js';
import { bitLength, checkSizes, trimParts } from './parts.js';
import { inconsistent, malformed, tooLarge } from './refusals.js';
import { secretConcat } from './secret.js';

// As in FIPS 186-5. A key may come from a stranger, and a verification's time grows with its exponent.
const MAX_EXPONENT_BITS = 256;

/** A checked RSA public key. */
export class PublicKey {
  /** Both are big-endian, with no leading zero. */
  readonly modulus: Buffer;
  readonly exponent: Buffer;
  readonly bits: number;
  readonly #keyObject: KeyObject | undefined;
  #unrestricted: KeyObject | undefined;

  /** Copies the numbers. An RSA-PSS key needs its `keyObject`. */
  constructor(
    numbers: { n: Buffer; e?: Buffer },
    readonly pssOnly?: PssRestrictions,
    keyObject?: KeyObject,
  ) {
    const { n, e } = trimParts({ n: numbers.n, e: numbers.e });
    if (e === undefined) throw malformed('the key has no public exponent');
    checkSizes({ n, e });
    if (bitLength(e) > MAX_EXPONENT_BITS)
      throw tooLarge(`e has ${bitLength(e)} bits; the most is ${MAX_EXPONENT_BITS}`);
    if (n[n.length - 1] % 2 === 0) throw inconsistent('n is even');
    const isBelowModulus = e.length < n.length || (e.length === n.length && e.compare(n) < 0);
    if (e[e.length - 1] % 2 === 0 || bitLength(e) < 2 || !isBelowModulus) {
      throw inconsistent('e is not an odd number between 3 and n');
    }
    // Apart from Buffer's pool, of which a cached key would keep 8 KB alive.
    [this.modulus, this.exponent] = [secretConcat([n]), secretConcat([e])];
    this.bits = bitLength(n);
    this.#keyObject = keyObject;
  }

  keyObject(): KeyObject {
    return this.#keyObject ?? this.unrestrictedKeyObject();
  }

  /** As a plain RSA key, even where it is an RSA-PSS one. */
  unrestrictedKeyObject(): KeyObject {
    if (this.#unrestricted === undefined) {
      const [n, e] = [this.modulus, this.exponent].map((part) => part.toString('base64url'));
      this.#unrestricted = createPublicKey({ key: { kty: 'RSA', n, e }, format: 'jwk' });
    }
    return this.#unrestricted;
  }
}

const halves = new WeakMap<KeyMaterial, PublicKey>();

export function publicHalfOf(material: KeyMaterial): PublicKey {
  const { parts, pssOnly } = material;
  const half = halves.get(material) ?? new PublicKey(parts, pssOnly, pssOnly && material.publicKey());
  halves.set(material, half);
  return half;
}
