// What the operations ask of a back end. `native` and `js` implement it, and `settings()` holds the one in force.

import type { KeyMaterial } from '../key/material.js';
import type { PublicKey } from '../key/public-key.js';
import type { Hash } from '../schemes/hashes.js';
import type { Scheme, Verification } from '../schemes/scheme.js';
import type { Counters } from '../system/ledger.js';
import type { Work } from './work.js';

export interface Power {
  base: bigint;
  /** It is not negative. */
  exponent: bigint;
  /** It is at least 1. */
  modulus: bigint;
}

export interface Oaep {
  padding: 'oaep';
  hash: Hash;
  maskHash: Hash;
  label: Buffer;
}

export type Unpadding = { padding: 'pkcs1' } | Oaep;

/**
 * The chaining value of MD5, SHA-1, SHA-256, SHA-384 or SHA-512, by its `digestLength`, after up to 16 KiB of whole
 * blocks. Both strings are Latin-1. A state has the byte order of a digest, and is empty at the start.
 */
export type Compress = (digestLength: number, state: string, blocks: string) => string;

export interface KeyShape {
  modulusLength: number;
  publicExponent: number;
}

/** The caller has checked every argument. No private result comes out unchecked. */
export interface Implementation {
  /** Throws where the key's numbers do not fit together. */
  checkKey(key: KeyMaterial): void;
  /** Reads `data` at once. */
  sign(key: KeyMaterial, scheme: Scheme, data: string | Buffer): Work;
  signSync(key: KeyMaterial, scheme: Scheme, data: string | Buffer): Buffer;
  /** `block` is below the modulus, and does not change until the work is done. */
  privateOperation(key: KeyMaterial, block: Buffer): Work;
  privateOperationSync(key: KeyMaterial, block: Buffer): Buffer;
  /**
   * Several at once, for a caller that cannot yield. It must call the function, which computes what is left and waits.
   * With `meanwhile`, it has other things to do first, so that other threads may begin.
   */
  privateOperationsSync(operations: [KeyMaterial, Buffer][], meanwhile: boolean): () => (Buffer | Error)[];
  /** `ciphertext` is as `block` above. */
  decrypt(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Work;
  decryptSync(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Buffer;
  /** Reads `data` and the signature at once. */
  verify(key: PublicKey, scheme: Verification, data: string | Buffer, signature: Buffer): Work<boolean>;
  verifySync(key: PublicKey, scheme: Verification, data: string | Buffer, signature: Buffer): boolean;
  /** block^e mod n, for a block that is no secret, is as long as the modulus and is below it. */
  publicOperationVarTime(key: PublicKey, block: Buffer): Buffer;
  /** The result is PKCS#1 DER, for the caller to wipe. */
  generateKey(shape: KeyShape): Work;
  generateKeySync(shape: KeyShape): Buffer;
  /** Whether those two do more than ask OpenSSL. It takes any values. */
  searchesInLanes(shape: KeyShape): boolean;
  /** The base is in [0, modulus). An abort stops the work. */
  power(power: Power): Work<bigint>;
  powerSync(power: Power): bigint;
  /** Hashes a digest `times` more times, in place. */
  rehash(hash: string, digest: Buffer, times: number): void;
  /** Missing without the addon: node:crypto shows no chaining value. */
  readonly compress?: Compress;
  /** Since this copy of the package was loaded. */
  counters(): Partial<Counters>;
}
