// The key derivation of PKCS#12 (RFC 7292, appendix B.2), which node:crypto does not offer.

import { secretConcat } from '../../key/secret.js';
import { settings } from '../../scheduling/settings.js';
import { hash as digestOf } from '../../system/stock-crypto.js';

export interface BlockHash {
  /** The name in `node:crypto`. */
  name: string;
  blockLength: number;
}

/** What the bytes are for, as the RFC numbers it. */
export const Purpose = { key: 1, iv: 2, mac: 3 } as const;

export interface Derivation {
  /** The format tells having no password, `null`, from an empty one. */
  password: string | null;
  salt: Buffer;
  iterations: number;
  hash: BlockHash;
}

/** With no `length`, one digest. */
export function derivePkcs12(
  { password, salt, iterations, hash }: Derivation,
  purpose: number,
  length?: number,
): Buffer {
  const { name, blockLength } = hash;
  const text = Buffer.alloc(password === null ? 0 : 2 * password.length + 2);
  text.write(password ?? '', 'utf16le');
  const inWholeBlocks = (bytes: Buffer): Buffer =>
    bytes.length === 0 ? bytes : Buffer.alloc(Math.ceil(bytes.length / blockLength) * blockLength).fill(bytes);
  const pieces = [Buffer.alloc(blockLength).fill(purpose), inWholeBlocks(salt), inWholeBlocks(text.swap16())];
  const input = secretConcat(pieces);

  const digests: Buffer[] = [];
  do {
    const digest = digestOf(name, input, 'buffer');
    settings().implementation.rehash(name, digest, iterations - 1);
    digests.push(digest);
    for (let at = blockLength; at < input.length; at += blockLength)
      addTo(input.subarray(at, at + blockLength), digest);
  } while (digests.length * digests[0].length < (length ?? 0));

  const derived = secretConcat(digests);
  for (const secret of [text, input, ...pieces, ...digests]) secret.fill(0);
  return derived.fill(0, length ?? derived.length).subarray(0, length);
}

/** block += 1 + the digest repeated to the block's length, both big-endian. */
function addTo(block: Buffer, digest: Buffer): void {
  for (let i = block.length - 1, carry = 1; i >= 0; i--, carry >>= 8) {
    carry += block[i] + digest[i % digest.length];
    block[i] = carry;
  }
}
