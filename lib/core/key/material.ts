// A key's secrets, in the forms that the back ends take.
import type { KeyObject } from 'node:crypto';
import type { PssRestrictions } from '../schemes/scheme.js';
import { createPrivateKey, createPublicKey } from '../system/stock-crypto.js';
import { element, integer, OCTET_STRING, SEQUENCE, sequence } from './der.js';
import { bitLength, type KeyParts, PART_NAMES } from './parts.js';
import { secretConcat, usingSecret, wipeWhenCollected } from './secret.js';

/** What is known of a key besides its numbers. */
export interface KeySource {
  /** The same key, where OpenSSL has it already. */
  keyObject?: KeyObject;
  keyid?: string;
  /** For an RSA-PSS key: its AlgorithmIdentifier in DER, and what that says. */
  pss?: { algorithm: Buffer; restrictions: PssRestrictions };
}

const RSA_ENCRYPTION = Buffer.from('300d06092a864886f70d0101010500', 'hex');
const ZERO = Uint8Array.of(0);
const ONE = Uint8Array.of(1);

export class KeyMaterial {
  readonly modulus: Buffer;
  readonly bits: number;
  readonly pssOnly: PssRestrictions | undefined;
  /** The `kid` of the JWK that it came from. */
  readonly ownKeyid: string | undefined;
  readonly parts: KeyParts;
  readonly #algorithm: Buffer;
  #keyObject: KeyObject | undefined;
  #unrestricted: KeyObject | undefined;

  /** Copies the parts. */
  constructor(parts: KeyParts, { keyObject, pss, keyid }: KeySource = {}) {
    const { copy, storage } = copyParts(parts);
    wipeWhenCollected(this, storage);
    this.parts = copy;
    this.#algorithm = pss?.algorithm ?? RSA_ENCRYPTION;
    this.#keyObject = keyObject;
    // Apart from the storage, which a view would show through `.buffer`.
    this.modulus = secretConcat([parts.n]);
    this.bits = bitLength(parts.n);
    this.pssOnly = pss?.restrictions;
    this.ownKeyid = keyid;
  }

  keyObject(): KeyObject {
    this.#keyObject ??= this.#toKeyObject(this.#algorithm);
    return this.#keyObject;
  }

  /** As a plain RSA key, even where it is an RSA-PSS one. */
  unrestrictedKeyObject(): KeyObject {
    this.#unrestricted ??= this.#toKeyObject(RSA_ENCRYPTION);
    return this.#unrestricted;
  }

  publicKey(): KeyObject {
    if (this.pssOnly) return createPublicKey(this.keyObject());
    const [n, e] = [this.parts.n, this.parts.e].map((part) => part.toString('base64url'));
    return createPublicKey({ key: { kty: 'RSA', n, e }, format: 'jwk' });
  }

  #toKeyObject(algorithm: Buffer): KeyObject {
    const pkcs8 = sequence(integer(ZERO), [algorithm], element(OCTET_STRING, ...pkcs1Pieces(this.parts)));
    return usingSecret(pkcs8, (key) => createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
  }
}

/** PKCS#1 has no form without primes. With the factors n and 1, the CRT is a plain power modulo n. */
export function pkcs1Pieces(parts: KeyParts): Uint8Array[] {
  const { n, e, d, p = n, q = ONE, dp = d, dq = ONE, qInv = ONE } = parts;
  return element(SEQUENCE, ...[ZERO, n, e, d, p, q, dp, dq, qInv].flatMap(integer));
}

function copyParts(parts: KeyParts): { copy: KeyParts; storage: Buffer } {
  const storage = secretConcat(PART_NAMES.flatMap((name) => parts[name] ?? []));
  const copy = { ...parts };
  let end = 0;
  for (const name of PART_NAMES) {
    const length = parts[name]?.length ?? 0;
    end += length;
    if (length > 0) copy[name] = storage.subarray(end - length, end);
  }
  return { copy, storage };
}
