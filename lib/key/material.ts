// A key's secrets, in the forms that the back ends take.
import { createPrivateKey, type KeyObject } from 'node:crypto';
import { rsaError } from '../errors.js';
import type { Addon, KeyHandle } from '../native.js';
import { settings } from '../settings.js';

/** Big-endian, with no leading zero in `n`. The five CRT values are all there or all absent. */
export interface KeyParts {
  n: Buffer;
  e: Buffer;
  d: Buffer;
  p?: Buffer;
  q?: Buffer;
  dp?: Buffer;
  dq?: Buffer;
  qInv?: Buffer;
}

/** What an RSA-PSS key allows. One without parameters allows any PSS signature. */
export interface PssRestrictions {
  hash?: string;
  maskHash?: string;
  minSaltLength?: number;
}

export class KeyMaterial {
  readonly modulus: Buffer;
  readonly bits: number;
  readonly #parts: KeyParts;
  #handle: KeyHandle | undefined;
  #keyObject: KeyObject | undefined;

  constructor(
    parts: KeyParts,
    keyObject?: KeyObject,
    readonly pssOnly?: PssRestrictions,
  ) {
    this.#parts = parts;
    this.#keyObject = keyObject;
    this.modulus = parts.n;
    this.bits = 8 * parts.n.length + 24 - Math.clz32(parts.n[0]);
    const { addon } = settings();
    if (addon) this.handle(addon);
  }

  handle(addon: Addon): KeyHandle {
    if (this.#handle !== undefined) return this.#handle;
    const { n, e, d, p, q, dp, dq, qInv } = this.#parts;
    const handle = addon.createKey(n, e, d, p, q, dp, dq, qInv);
    if (typeof handle === 'string') throw rsaError('ERR_RSA_KEY_INCONSISTENT', `the key is inconsistent: ${handle}`);
    this.#handle = handle;
    return handle;
  }

  keyObject(): KeyObject {
    const { qInv, ...rest } = this.#parts;
    const jwk = (): [string, string | undefined][] =>
      Object.entries({ ...rest, qi: qInv }).map(([name, value]) => [name, value?.toString('base64url')]);
    this.#keyObject ??= createPrivateKey({ key: { kty: 'RSA', ...Object.fromEntries(jwk()) }, format: 'jwk' });
    return this.#keyObject;
  }
}
