// PBKDF2 and the PKCS#12 key derivation, computed by OpenSSL. Any argument that is out of the ordinary is left to forge.

import { secretFromText, usingSecret } from '../core/key/secret.js';
import { derivePkcs12 } from '../core/pkcs12-kdf.js';
import { pbkdf2Sync } from '../core/stock-crypto.js';
import { patch } from '../hooks/patch.js';
import { isBinaryString, toBinaryString } from './bytes.js';
import { hashNameOf } from './hook-digests.js';
import type { ByteBuffer, Digest, Pbkdf2, Pkcs12Kdf, Util } from './internals.js';

const isCount = (value: unknown, least: number): value is number =>
  Number.isInteger(value) && (value as number) >= least && (value as number) < 2 ** 31;

/** Undefined where OpenSSL refuses, as it does a hash that it lacks. */
function unlessRefused<T>(compute: () => T): T | undefined {
  try {
    return compute();
  } catch {
    return undefined;
  }
}

/** forge asks node:crypto itself unless it is given a digest object, and its own key files always give one. */
export function hookPbkdf2(owner: { pbkdf2: Pbkdf2 }): () => void {
  return patch(
    owner,
    'pbkdf2',
    (original) =>
      function (this: unknown, ...args) {
        const [password, salt, count, length, md, callback] = args;
        const hash = hashNameOf(md);
        const isOrdinary = isBinaryString(password) && isBinaryString(salt) && isCount(count, 1) && isCount(length, 1);
        // forge calls back after one turn of the event loop for each iteration, and so in an order of its own.
        if (hash === undefined || !isOrdinary || callback) return original.apply(this, args);
        const key = usingSecret(secretFromText(password, 'latin1'), (bytes) =>
          unlessRefused(() => pbkdf2Sync(bytes, Buffer.from(salt, 'latin1'), count, length, hash)),
        );
        return key === undefined ? original.apply(this, args) : toBinaryString(key);
      },
  );
}

export function hookPkcs12Kdf(owner: { generatePkcs12Key: Pkcs12Kdf }, util: Util): () => void {
  return patch(
    owner,
    'generatePkcs12Key',
    (original) =>
      function (this: unknown, ...args): ByteBuffer {
        const [password = null, salt, purpose, iterations, length, md] = args;
        const hash =
          md === undefined || md === null ? { name: 'sha1', blockLength: 64, digestLength: 20 } : describe(md);
        const saltBytes = salt instanceof util.ByteStringBuffer ? salt.bytes() : undefined;
        const isOrdinary =
          (password === null || typeof password === 'string') &&
          isBinaryString(saltBytes) &&
          isCount(purpose, 0) &&
          purpose <= 0xff &&
          isCount(iterations, 1) &&
          isCount(length, 1);
        if (hash === undefined || !isOrdinary) return original.apply(this, args);
        // As forge does it: whole digests, and then a cut.
        const whole = Math.ceil(length / hash.digestLength) * hash.digestLength;
        const derivation = { password, salt: Buffer.from(saltBytes, 'latin1'), iterations, hash };
        const key = unlessRefused(() => toBinaryString(derivePkcs12(derivation, purpose, whole)));
        return key === undefined
          ? original.apply(this, args)
          : util
              .createBuffer()
              .putBytes(key)
              .truncate(whole - length);
      },
  );
}

function describe(md: unknown): { name: string; blockLength: number; digestLength: number } | undefined {
  const name = hashNameOf(md);
  const { blockLength, digestLength } = md as Digest;
  return name === undefined ? undefined : { name, blockLength, digestLength };
}
