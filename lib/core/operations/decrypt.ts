import { decryptionFailed, rsaError, wrongType, wrongValue } from '../errors.js';
import { findHash } from '../hashes.js';
import type { Unpadding } from '../implementations/implementation.js';
import { type KeyInput, loadKey } from '../key/load.js';
import { materialOf, type RsaKey } from '../key/rsa-key.js';
import { tooSmall } from '../padding.js';
import { enqueue, type Work } from '../queue.js';
import { restricted } from '../scheme.js';
import { settings } from '../settings.js';
import { asBuffer, type Binary, checkChoice, checkOptions, checkSignal, isBinary } from '../validate.js';

export interface DecryptOptions {
  /** Default: `oaep`. With `pkcs1` (v1.5), bad padding is no error: it gives substitute bytes. */
  padding?: 'oaep' | 'pkcs1';
  /** OAEP only: the hash of the label and of MGF1. Default: `sha1`. */
  hash?: string;
  /** OAEP only. A string is UTF-8. */
  label?: string | Binary;
  signal?: AbortSignal;
}

function resolveUnpadding(key: RsaKey, { padding = 'oaep', hash: hashName, label }: DecryptOptions): Unpadding {
  if (checkChoice('padding', padding, ['oaep', 'pkcs1']) === 'pkcs1') {
    if (hashName !== undefined || label !== undefined)
      throw wrongValue('padding', '"oaep" where hash or label is given');
    return { padding: 'pkcs1' };
  }
  const hash = findHash(hashName ?? 'sha1');
  if (key.byteLength < 2 * hash.length + 2) throw tooSmall(key.bits, `OAEP with ${hash.name}`);
  if (label !== undefined && typeof label !== 'string' && !isBinary(label))
    throw wrongType('label', 'a string or bytes', label);
  return { padding: 'oaep', hash, label: Buffer.from(isBinary(label) ? asBuffer(label) : (label ?? '')) };
}

/** Copies the ciphertext and returns the work to hand to `enqueue`. */
export function decryptionWork(key: RsaKey, ciphertext: Binary, options: DecryptOptions): Work {
  const material = materialOf(key);
  if (material.pssOnly) throw restricted('PSS signatures');
  const unpadding = resolveUnpadding(key, options);
  if (!isBinary(ciphertext)) throw wrongType('ciphertext', 'bytes', ciphertext);
  const bytes = asBuffer(ciphertext);
  // Some writers drop leading zeros, and OpenSSL takes that.
  const block = Buffer.allocUnsafe(key.byteLength).fill(0);
  const fits = bytes.length > 0 && bytes.length <= block.length;
  if (fits) block.set(bytes, block.length - bytes.length);
  if (!fits || block.compare(material.modulus) >= 0) {
    if (unpadding.padding === 'oaep') throw decryptionFailed();
    const problem = fits
      ? "is not below the key's modulus"
      : `has ${bytes.length} bytes, and the key takes ${block.length}`;
    throw rsaError('ERR_RSA_DECRYPTION_FAILED', `the ciphertext ${problem}`);
  }
  return settings().implementation.decrypt(material, unpadding, block);
}

/** Decrypts one message. Calls that are in flight together share batches, with signatures too. */
export function decrypt(key: KeyInput, ciphertext: Binary, options: DecryptOptions = {}): Promise<Buffer> {
  try {
    checkOptions('options', options, ['padding', 'hash', 'label', 'signal']);
    return enqueue(decryptionWork(loadKey(key), ciphertext, options), { signal: checkSignal(options.signal) });
  } catch (error) {
    return Promise.reject(error);
  }
}
