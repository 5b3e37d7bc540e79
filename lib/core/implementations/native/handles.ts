// The engine's own form of each key, made on first use, and of the moduli of short powers.
import { footprintOf, Shelf } from '../../cache/key-cache.js';
import type { KeyMaterial } from '../../key/material.js';
import { PART_NAMES } from '../../key/parts.js';
import type { PublicKey } from '../../key/public-key.js';
import { inconsistent } from '../../key/refusals.js';
import type { Addon, Client, Handle } from './addon.js';

export class Handles {
  readonly #keys = new WeakMap<KeyMaterial, Handle<'key'>>();
  readonly #publicKeys = new WeakMap<PublicKey, Handle<'public key'>>();
  readonly #moduli = new Shelf<bigint, Handle<'modulus'>>('public');

  constructor(
    private readonly addon: Addon,
    private readonly client: Client,
  ) {}

  /** Throws where the key's numbers do not fit together. */
  key(key: KeyMaterial): Handle<'key'> {
    const known = this.#keys.get(key);
    if (known !== undefined) return known;
    const handle = this.client.createKey(...PART_NAMES.map((name) => key.parts[name]));
    if (typeof handle === 'string') throw inconsistent(handle);
    this.#keys.set(key, handle);
    return handle;
  }

  publicKey(key: PublicKey): Handle<'public key'> {
    const known = this.#publicKeys.get(key);
    if (known !== undefined) return known;
    const handle = this.addon.createPublicKey(key.modulus, key.exponent);
    this.#publicKeys.set(key, handle);
    return handle;
  }

  modulus(odd: bigint): Handle<'modulus'> {
    const known = this.#moduli.get(odd);
    if (known !== undefined) return known;
    const handle = this.addon.createModulus(odd);
    this.#moduli.set(odd, handle, footprintOf(odd.toString(16).length / 2));
    return handle;
  }
}
