import type { KeyObject } from 'node:crypto';
import type { KeyMaterial } from './material.js';

// This symbol is the same in every installed copy of the package.
const BRAND = Symbol.for('forge-rsa-simd.RsaKey');

let open: (key: RsaKey) => KeyMaterial;

/** A checked RSA private key. It never changes, and it shows no secret to `util.inspect` or `JSON.stringify`. */
export class RsaKey {
  /** The length of the modulus in bits. */
  readonly bits: number;
  /** The length of a signature or a raw block. */
  readonly byteLength: number;
  readonly #material: KeyMaterial;
  #publicKey: KeyObject | undefined;

  static {
    open = (key) => key.#material;
    Object.defineProperty(RsaKey.prototype, BRAND, { value: true });
  }

  /** @internal */
  constructor(material: KeyMaterial) {
    this.#material = material;
    this.bits = material.bits;
    this.byteLength = material.modulus.length;
    Object.freeze(this);
  }

  /** For verifying with `node:crypto`. */
  get publicKey(): KeyObject {
    this.#publicKey ??= this.#material.publicKey();
    return this.#publicKey;
  }
}

/** @internal */
export function materialOf(key: RsaKey): KeyMaterial {
  return open(key);
}

/** @internal */
export function isFromAnotherCopy(value: object): boolean {
  return BRAND in value && !(value instanceof RsaKey);
}
