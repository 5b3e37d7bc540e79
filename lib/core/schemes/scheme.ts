// From a caller's options and a key's restrictions to one definite signature scheme.

import { constants } from 'node:crypto';
import { rsaError, wrongType, wrongValue } from '../errors.js';
import { hash as digestOf } from '../system/stock-crypto.js';
import { checkChoice, checkInteger } from '../validate.js';
import { findHash, type Hash } from './hashes.js';
import { type Encoder, maxSaltLength, pkcs1Encoder, pssEncoder } from './padding.js';

export interface SchemeOptions {
  /** Default: `sha256`, or the hash that an RSA-PSS key is restricted to. */
  hash?: string;
  /** Default: `pkcs1`, or `pss` for an RSA-PSS key. */
  padding?: 'pkcs1' | 'pss';
  /** PSS only: bytes, or Node's `RSA_PSS_SALTLEN_DIGEST` or `_MAX_SIGN`. Default: the length of the hash. */
  saltLength?: number;
  /** The data is the digest of the message by `hash`, and is not hashed again. Default: false. */
  prehashed?: boolean;
}

type Padding<SaltLength> = { padding: 'pkcs1' } | { padding: 'pss'; maskHash: Hash; saltLength: SaltLength };

export type Scheme = { hash: Hash; prehashed: boolean; encode: Encoder } & Padding<number>;

/** With no salt length, any will do. */
export type Verification = { hash: Hash; prehashed: boolean } & Padding<number | undefined>;

/** What an RSA-PSS key allows. One without parameters allows any PSS signature. */
export interface PssRestrictions {
  hash?: string;
  maskHash?: string;
  minSaltLength?: number;
}

interface Limits {
  bits: number;
  pssOnly?: PssRestrictions;
}

export function resolveScheme({ bits, pssOnly }: Limits, options: SchemeOptions): Scheme {
  const { hash: hashName = pssOnly?.hash ?? 'sha256', padding = pssOnly ? 'pss' : 'pkcs1' } = options;
  const hash = findHash(hashName);
  const { prehashed = false } = options;
  if (typeof prehashed !== 'boolean') throw wrongType('prehashed', 'a boolean', prehashed);
  if (checkChoice('padding', padding, ['pkcs1', 'pss']) === 'pkcs1') {
    if (pssOnly) throw restricted('PSS padding');
    if (options.saltLength !== undefined) throw wrongValue('padding', '"pss" where saltLength is given');
    return { padding: 'pkcs1', hash, prehashed, encode: pkcs1Encoder(bits, hash) };
  }

  if (pssOnly?.hash !== undefined && findHash(pssOnly.hash) !== hash) throw restricted(`the hash ${pssOnly.hash}`);
  const { saltLength: asked = pssOnly?.minSaltLength ?? hash.length } = options;
  let saltLength = checkInteger('saltLength', asked, constants.RSA_PSS_SALTLEN_MAX_SIGN, 2 ** 31);
  if (saltLength === constants.RSA_PSS_SALTLEN_DIGEST) saltLength = hash.length;
  else if (saltLength === constants.RSA_PSS_SALTLEN_MAX_SIGN) saltLength = maxSaltLength(bits, hash);
  if (pssOnly?.minSaltLength !== undefined && saltLength < pssOnly.minSaltLength) {
    throw restricted(`salts of at least ${pssOnly.minSaltLength} bytes`);
  }
  const maskHash = pssOnly?.maskHash ? findHash(pssOnly.maskHash) : hash;
  return {
    padding: 'pss',
    hash,
    prehashed,
    maskHash,
    saltLength,
    encode: pssEncoder(bits, hash, maskHash, saltLength),
  };
}

/**
 * As in node:crypto, a PSS signature may have any salt unless the options or the key name a length. To ask for any, with
 * `RSA_PSS_SALTLEN_AUTO`, sets the key's length aside.
 */
export function resolveVerification(key: Limits, options: SchemeOptions): Verification {
  const { pssOnly } = key;
  const { padding = pssOnly && 'pss', saltLength = pssOnly?.minSaltLength ?? constants.RSA_PSS_SALTLEN_AUTO } = options;
  if (padding !== 'pss' || saltLength !== constants.RSA_PSS_SALTLEN_AUTO) return resolveScheme(key, options);
  const anySalt = { bits: key.bits, pssOnly: pssOnly && { ...pssOnly, minSaltLength: undefined } };
  return { ...resolveScheme(anySalt, { ...options, saltLength: 0 }), saltLength: undefined } as Verification;
}

/** The digest of the caller's data, as Latin-1. */
export function digestFor({ hash, prehashed }: Verification, data: string | Buffer): string {
  return prehashed ? data.toString('latin1') : digestOf(hash.name, data, 'binary');
}

export function restricted(to: string): Error {
  return rsaError('ERR_RSA_KEY_RESTRICTED', `this RSA-PSS key is restricted to ${to}`);
}
