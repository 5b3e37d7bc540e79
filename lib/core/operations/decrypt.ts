import { decryptionFailed, isRsaError, rsaError, wrongType, wrongValue } from '../errors.js';
import type { Unpadding } from '../implementations/implementation.js';
import type { Work } from '../implementations/work.js';
import type { KeyMaterial } from '../key/material.js';
import { materialOf, type RsaKey } from '../key/rsa-key.js';
import { honourFields } from '../reading/beside.js';
import { type KeyInput, loadKey } from '../reading/load.js';
import { enqueue } from '../scheduling/queue.js';
import { settings } from '../scheduling/settings.js';
import { findHash } from '../schemes/hashes.js';
import { tooSmall } from '../schemes/padding.js';
import { restricted } from '../schemes/scheme.js';
import {
  asBuffer,
  type Binary,
  checkChoice,
  checkOptions,
  checkSignal,
  isBinary,
  labelBytes,
  refuseCallback,
} from '../validate.js';

export interface DecryptOptions {
  /** Default: `oaep`. With `pkcs1` (v1.5), bad padding is no error: it gives substitute bytes. */
  padding?: 'oaep' | 'pkcs1';
  /** OAEP only: the hash of the label. Default: `sha1`. */
  hash?: string;
  /** OAEP only: the hash of MGF1. Default: the same as `hash`. Java's `OAEPWithSHA-256AndMGF1Padding` has `sha1`. */
  mgf1Hash?: string;
  /** OAEP only. A string is UTF-8. */
  label?: string | Binary;
  signal?: AbortSignal;
}

const SYNC_OPTIONS = ['padding', 'hash', 'mgf1Hash', 'label'];
const OPTIONS = [...SYNC_OPTIONS, 'signal'];
const BESIDE = ['oaepHash', 'oaepLabel', 'hash', 'mgf1Hash', 'label'];

function resolveUnpadding(
  key: RsaKey,
  { padding = 'oaep', hash: hashName, mgf1Hash, label }: DecryptOptions,
): Unpadding {
  if (checkChoice('padding', padding, ['oaep', 'pkcs1']) === 'pkcs1') {
    if (hashName !== undefined || mgf1Hash !== undefined || label !== undefined)
      throw wrongValue('padding', '"oaep" where hash, mgf1Hash or label is given');
    return { padding: 'pkcs1' };
  }
  const hash = findHash(hashName ?? 'sha1');
  if (key.byteLength < 2 * hash.length + 2) throw tooSmall(key.bits, `OAEP with ${hash.name}`);
  const maskHash = mgf1Hash === undefined ? hash : findHash(mgf1Hash, 'mgf1Hash');
  return { padding: 'oaep', hash, maskHash, label: labelBytes(label) };
}

/** The sender knows the length and the bytes, so naming them reveals nothing. */
function wrongLength(bytes: Buffer, key: RsaKey): Error {
  const isText = bytes.length > key.byteLength && /^[\w+/=\s-]+$/.test(bytes.toString('latin1', 0, 4096));
  const advice = isText ? '; it looks like base64 or hexadecimal text, which must be decoded first' : '';
  const message = `the ciphertext has ${bytes.length} bytes, and the key takes ${key.byteLength}${advice}`;
  return rsaError('ERR_RSA_DECRYPTION_FAILED', message);
}

/** The arguments of `Implementation.decrypt`, with a copy of the ciphertext. */
function prepare(key: RsaKey, ciphertext: Binary, options: DecryptOptions): [KeyMaterial, Unpadding, Buffer] {
  const material = materialOf(key);
  if (material.pssOnly) throw restricted('PSS signatures');
  const unpadding = resolveUnpadding(key, options);
  if (!isBinary(ciphertext)) throw wrongType('ciphertext', 'bytes', ciphertext);
  const bytes = asBuffer(ciphertext);
  if (bytes.length === 0 || bytes.length > key.byteLength) throw wrongLength(bytes, key);
  // Some writers drop leading zeros, and OpenSSL takes that.
  const block = Buffer.allocUnsafe(key.byteLength).fill(0);
  block.set(bytes, block.length - bytes.length);
  if (block.compare(material.modulus) < 0) return [material, unpadding, block];
  if (unpadding.padding === 'oaep') throw decryptionFailed();
  throw rsaError('ERR_RSA_DECRYPTION_FAILED', "the ciphertext is not below the key's modulus");
}

/** Copies the ciphertext and returns the work to hand to `enqueue`. */
export function decryptionWork(key: RsaKey, ciphertext: Binary, options: DecryptOptions): Work {
  return settings().implementation.decrypt(...prepare(key, ciphertext, options));
}

/** A short ciphertext is tried, so only its failure can name the length. */
function explain(error: unknown, ciphertext: Binary, key: RsaKey): never {
  const isShort =
    isRsaError(error) && error.code === 'ERR_RSA_DECRYPTION_FAILED' && ciphertext.byteLength < key.byteLength;
  throw isShort ? wrongLength(asBuffer(ciphertext), key) : error;
}

/** Decrypts one message. Calls that are in flight together share batches, with signatures too. */
export function decrypt(key: KeyInput, ciphertext: Binary, options: DecryptOptions = {}): Promise<Buffer> {
  try {
    refuseCallback('decrypt', arguments);
    checkOptions('options', options, OPTIONS);
    const [input, all] = honourFields(key, options, BESIDE);
    const loaded = loadKey(input);
    const message = enqueue(decryptionWork(loaded, ciphertext, all), { signal: checkSignal(options.signal) });
    if (ciphertext.byteLength === loaded.byteLength) return message;
    return message.catch((error: unknown) => explain(error, ciphertext, loaded));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Decrypts one message on this thread, by whichever way measures fastest on this machine. */
export function decryptSync(key: KeyInput, ciphertext: Binary, options: Omit<DecryptOptions, 'signal'> = {}): Buffer {
  checkOptions('options', options, SYNC_OPTIONS);
  const [input, all] = honourFields(key, options, BESIDE);
  const loaded = loadKey(input);
  const prepared = prepare(loaded, ciphertext, all);
  try {
    return settings().implementation.decryptSync(...prepared);
  } catch (error) {
    return explain(error, ciphertext, loaded);
  }
}
