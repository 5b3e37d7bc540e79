// OAEP's decoding (RFC 8017, section 7.1.2), for the parameters that node:crypto cannot be given. No branch or index
// here depends on the block, until the one verdict on all of it.

import { decryptionFailed } from '../../errors.js';
import { secretConcat, usingSecret } from '../../key/secret.js';
import type { Hash } from '../../schemes/hashes.js';
import { hash as digestOf } from '../../system/stock-crypto.js';
import type { Oaep } from '../implementation.js';

/** -1 for the byte 0, and 0 for any other. */
const maskIfZero = (byte: number): number => (byte - 1) >> 31;

/** Applies MGF1. The one in padding.ts is faster, but leaves its seed in strings and in Buffer's pool. */
function unmask(bytes: Buffer, seed: Buffer, hash: Hash): void {
  usingSecret(secretConcat([seed, new Uint8Array(4)]), (input) => {
    for (let at = 0, counter = 0; at < bytes.length; counter++) {
      input.writeUInt32BE(counter, seed.length);
      usingSecret(digestOf(hash.name, input, 'buffer'), (mask) => {
        for (let i = 0; i < mask.length && at < bytes.length; i++) bytes[at++] ^= mask[i];
      });
    }
  });
}

/** The block is 00, a masked seed, and under that seed's mask: the label's hash, zeros, 01 and the message. */
export function unpadOaep(block: Buffer, { hash, maskHash, label }: Oaep): Buffer {
  const [seed, data] = [block.subarray(1, 1 + hash.length), block.subarray(1 + hash.length)];
  unmask(seed, data, maskHash);
  unmask(data, seed, maskHash);

  const labelHash = digestOf(hash.name, label, 'buffer');
  let wrong = block[0];
  for (let i = 0; i < hash.length; i++) wrong |= data[i] ^ labelHash[i];
  let [inZeros, start] = [-1, 0];
  for (let i = hash.length; i < data.length; i++) {
    const isSeparator = inZeros & ~maskIfZero(data[i]);
    wrong |= isSeparator & (data[i] ^ 1);
    start |= isSeparator & (i + 1);
    inZeros &= ~isSeparator;
  }
  if ((wrong | inZeros) !== 0) throw decryptionFailed();
  return secretConcat([data.subarray(start)]);
}
