// The signature encodings of RFC 8017. Digests are Latin-1 strings, which Node makes faster than Buffers.

import { rsaError } from '../errors.js';
import { hash as digestOf, randomFillSync } from '../system/stock-crypto.js';
import type { Hash } from './hashes.js';

/** Turns a digest into a block as long as the modulus. */
export type Encoder = (digest: string) => Buffer;

export function tooSmall(bits: number, what: string): Error {
  return rsaError('ERR_RSA_KEY_TOO_SMALL', `a ${bits}-bit key is too small for ${what}`);
}

/** EMSA-PKCS1-v1_5 (section 9.2). */
export function pkcs1Encoder(bits: number, hash: Hash): Encoder {
  const size = Math.ceil(bits / 8);
  const digestAt = size - hash.length;
  const prefixAt = digestAt - hash.prefix.length;
  if (prefixAt < 11) throw tooSmall(bits, `PKCS#1 v1.5 with ${hash.name}`);
  return (digest) => {
    const block = Buffer.allocUnsafe(size).fill(0xff);
    block[0] = 0;
    block[1] = 1;
    block[prefixAt - 1] = 0;
    block.set(hash.prefix, prefixAt);
    block.write(digest, digestAt, 'latin1');
    return block;
  };
}

/** The longest PSS salt that fits; negative where even none does. */
export function maxSaltLength(bits: number, hash: Hash): number {
  return Math.ceil((bits - 1) / 8) - hash.length - 2;
}

/** EMSA-PSS with MGF1 (section 9.1.1). */
export function pssEncoder(bits: number, hash: Hash, maskHash: Hash, saltLength: number): Encoder {
  if (saltLength < 0 || saltLength > maxSaltLength(bits, hash)) {
    throw tooSmall(bits, `PSS with ${hash.name} and a ${Math.max(saltLength, 0)}-byte salt`);
  }
  const size = Math.ceil(bits / 8);
  // The encoding has one bit fewer than the modulus, so it may be a byte shorter than the block.
  const start = size - Math.ceil((bits - 1) / 8);
  const hashAt = size - hash.length - 1;
  const saltAt = hashAt - saltLength;
  return (digest) => {
    const message = Buffer.allocUnsafe(8 + hash.length + saltLength).fill(0, 0, 8);
    message.write(digest, 8, 'latin1');
    const block = Buffer.allocUnsafe(size).fill(0);
    const salt = takeRandom(saltLength);
    message.set(salt, 8 + hash.length);
    block.set(salt, saltAt);
    block[saltAt - 1] = 1;

    const seed = digestOf(hash.name, message, 'binary');
    applyMask(block, start, hashAt, seed, maskHash);
    block[start] &= 0xff >> (8 * (size - start) - (bits - 1));
    block.write(seed, hashAt, 'latin1');
    block[size - 1] = 0xbc;
    return block;
  };
}

/** EMSA-PSS-VERIFY (section 9.1.2), which unmasks the block in place. With no salt length, any will do. */
export function isPssBlock(
  block: Buffer,
  bits: number,
  digest: string,
  { hash, maskHash, saltLength }: { hash: Hash; maskHash: Hash; saltLength: number | undefined },
): boolean {
  const start = block.length - Math.ceil((bits - 1) / 8);
  const hashAt = block.length - hash.length - 1;
  const firstBits = 0xff >> (8 * (block.length - start) - (bits - 1));
  if (block.at(-1) !== 0xbc || (start > 0 && block[0] !== 0) || block[start] > firstBits) return false;
  const seed = block.toString('latin1', hashAt, block.length - 1);
  applyMask(block, start, hashAt, seed, maskHash);
  block[start] &= firstBits;
  const saltAt = block.subarray(0, hashAt).findIndex((byte) => byte !== 0) + 1;
  if (block[saltAt - 1] !== 1 || (saltLength ?? hashAt - saltAt) !== hashAt - saltAt) return false;
  const message = Buffer.concat([Buffer.alloc(8), Buffer.from(digest, 'latin1'), block.subarray(saltAt, hashAt)]);
  return digestOf(hash.name, message, 'binary') === seed;
}

function applyMask(block: Buffer, from: number, to: number, seed: string, hash: Hash): void {
  const input = Buffer.allocUnsafe(seed.length + 4);
  input.write(seed, 'latin1');
  for (let at = from, counter = 0; at < to; counter++) {
    input.writeUInt32BE(counter, seed.length);
    const mask = digestOf(hash.name, input, 'binary');
    for (let i = 0; i < mask.length && at < to; i++) block[at++] ^= mask.charCodeAt(i);
  }
}

// A call for random bytes costs as much as several hashes, so salts, which are public, are drawn many at a time.
const randomPool = Buffer.alloc(4096);
let randomUsed = randomPool.length;

function takeRandom(length: number): Buffer {
  if (randomUsed + length > randomPool.length) {
    randomFillSync(randomPool);
    randomUsed = 0;
  }
  randomUsed += length;
  return randomPool.subarray(randomUsed - length, randomUsed);
}
