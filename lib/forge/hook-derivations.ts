// PBKDF2 and the PKCS#12 key derivation, computed by OpenSSL. Any argument that is out of the ordinary is left to forge,
// and so is a hash that OpenSSL refuses.

import { secretFromText, usingSecret } from '../core/key/secret.js';
import { derivePkcs12 } from '../core/reading/formats/pkcs12-kdf.js';
import { pbkdf2Sync } from '../core/system/stock-crypto.js';
import { tryFirst } from '../hooks/patch.js';
import { isBinaryString, toBinaryString } from './bytes.js';
import { hashNameOf } from './hook-digests.js';
import type { Digest, Pbkdf2, Pkcs12Kdf, Util } from './internals.js';

const isCount = (value: unknown, least: number): value is number =>
  Number.isInteger(value) && (value as number) >= least && (value as number) < 2 ** 31;

/** forge asks node:crypto itself unless it is given a digest object, and its own key files always give one. */
export function hookPbkdf2(owner: { pbkdf2: Pbkdf2 }): () => void {
  return tryFirst(owner, 'pbkdf2', (password, salt, count, length, md, callback) => {
    const hash = hashNameOf(md);
    const isOrdinary = isBinaryString(password) && isBinaryString(salt) && isCount(count, 1) && isCount(length, 1);
    // forge calls back after one turn of the event loop for each iteration, and so in an order of its own.
    if (hash === undefined || !isOrdinary || callback) return undefined;
    return usingSecret(secretFromText(password, 'latin1'), (bytes) =>
      toBinaryString(pbkdf2Sync(bytes, Buffer.from(salt, 'latin1'), count, length, hash)),
    );
  });
}

export function hookPkcs12Kdf(owner: { generatePkcs12Key: Pkcs12Kdf }, util: Util): () => void {
  return tryFirst(owner, 'generatePkcs12Key', (given, salt, purpose, iterations, length, md) => {
    const password = given ?? null;
    const hash = md === undefined || md === null ? { name: 'sha1', blockLength: 64, digestLength: 20 } : describe(md);
    const saltBytes = salt instanceof util.ByteStringBuffer ? salt.bytes() : undefined;
    const isOrdinary =
      (password === null || typeof password === 'string') &&
      isBinaryString(saltBytes) &&
      isCount(purpose, 0) &&
      purpose <= 0xff &&
      isCount(iterations, 1) &&
      isCount(length, 1);
    if (hash === undefined || !isOrdinary) return undefined;
    // As forge does it: whole digests, and then a cut.
    const whole = Math.ceil(length / hash.digestLength) * hash.digestLength;
    const derivation = { password, salt: Buffer.from(saltBytes, 'latin1'), iterations, hash };
    const key = toBinaryString(derivePkcs12(derivation, purpose, whole));
    return util
      .createBuffer()
      .putBytes(key)
      .truncate(whole - length);
  });
}

function describe(md: unknown): { name: string; blockLength: number; digestLength: number } | undefined {
  const name = hashNameOf(md);
  const { blockLength, digestLength } = md as Digest;
  return name === undefined ? undefined : { name, blockLength, digestLength };
}
