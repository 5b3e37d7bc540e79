import { createHmac, timingSafeEqual } from 'node:crypto';
import { INTEGER, toNumber } from '../../key/der.js';
import { malformed, unsupported } from '../../key/refusals.js';
import { secretFromText, usingSecret } from '../../key/secret.js';
import type { Passphrase } from './passphrase.js';
import { deriveKey, hmacOf, isAvailable, iterationsOf, readAlgorithm } from './password-schemes.js';
import { type Asn1, bufferOf, derOf, fieldsOf, oidOf } from './pkcs12-forge.js';
import { type BlockHash, derivePkcs12, Purpose } from './pkcs12-kdf.js';

const PBMAC1 = '1.2.840.113549.1.5.14';

const HASHES: Record<string, BlockHash> = {
  '1.2.840.113549.2.5': { name: 'md5', blockLength: 64 },
  '1.3.14.3.2.26': { name: 'sha1', blockLength: 64 },
  '2.16.840.1.101.3.4.2.4': { name: 'sha224', blockLength: 64 },
  '2.16.840.1.101.3.4.2.1': { name: 'sha256', blockLength: 64 },
  '2.16.840.1.101.3.4.2.2': { name: 'sha384', blockLength: 128 },
  '2.16.840.1.101.3.4.2.3': { name: 'sha512', blockLength: 128 },
  '2.16.840.1.101.3.4.2.5': { name: 'sha512-224', blockLength: 128 },
  '2.16.840.1.101.3.4.2.6': { name: 'sha512-256', blockLength: 128 },
  '2.16.840.1.101.3.4.2.7': { name: 'sha3-224', blockLength: 144 },
  '2.16.840.1.101.3.4.2.8': { name: 'sha3-256', blockLength: 136 },
  '2.16.840.1.101.3.4.2.9': { name: 'sha3-384', blockLength: 104 },
  '2.16.840.1.101.3.4.2.10': { name: 'sha3-512', blockLength: 72 },
  '1.3.36.3.2.1': { name: 'ripemd160', blockLength: 64 },
  '1.2.156.10197.1.401': { name: 'sm3', blockLength: 64 },
  '1.3.6.1.4.1.1722.12.2.1.16': { name: 'blake2b512', blockLength: 128 },
  '1.3.6.1.4.1.1722.12.2.2.8': { name: 'blake2s256', blockLength: 64 },
  // Node has these two only with --openssl-legacy-provider.
  '1.2.840.113549.2.4': { name: 'md4', blockLength: 64 },
  '1.0.10118.3.0.55': { name: 'whirlpool', blockLength: 64 },
};

/** Checks a PKCS#12 file's MacData, and returns the spelling of the passphrase that its writer used. */
export function verifyMac(macData: Asn1, contents: string, passphrase: Passphrase): string | null {
  const [digestInfo, salt, count] = fieldsOf(macData);
  const [algorithm, digest] = fieldsOf(digestInfo);
  const matches = (hash: string, key: Buffer): boolean =>
    usingSecret(key, () =>
      timingSafeEqual(createHmac(hash, key).update(contents, 'latin1').digest(), bufferOf(digest)),
    );

  const oid = oidOf(fieldsOf(algorithm)[0]);
  if (oid === PBMAC1) {
    if (!passesPbmac1(algorithm, passphrase, matches)) throw passphrase.refusal();
    return passphrase.text;
  }
  const hash = HASHES[oid];
  if (hash === undefined || !isAvailable(hash.name))
    throw unsupported('the MAC of this PKCS#12 file is not supported; export it with SHA-256');
  const iterations = count === undefined ? 1 : toNumber(bufferOf(count));
  for (const password of spellingsOf(passphrase.text)) {
    // Each iteration may pass through JavaScript.
    passphrase.spend(2 * iterations);
    if (matches(hash.name, derivePkcs12({ password, salt: bufferOf(salt), iterations, hash }, Purpose.mac)))
      return password;
  }
  throw passphrase.refusal();
}

/** RFC 9579. The salt and the count beside the digest are not used. */
function passesPbmac1(
  algorithm: Asn1,
  passphrase: Passphrase,
  matches: (hash: string, key: Buffer) => boolean,
): boolean {
  const [derivation, mac] = readAlgorithm(derOf(algorithm)).parameters.map(({ whole }) => readAlgorithm(whole));
  const [, ...integers] = derivation.parameters.filter(({ tag }) => tag === INTEGER);
  const keyLength = toNumber(integers.at(-1)?.content ?? Buffer.alloc(0));
  // With a short key, a wrong passphrase could match. A long one multiplies the cost.
  if (keyLength < 20 || keyLength > 64) throw malformed("the PKCS#12 file's MAC has no key length from 20 to 64 bytes");
  const attempt = (password: Buffer): true | undefined => {
    passphrase.spend(iterationsOf(derivation));
    return matches(hmacOf(mac), deriveKey(derivation, password, keyLength)) || undefined;
  };
  return passphrase.tryBytes(attempt) ?? false;
}

/** OpenSSL before 1.1.0 took each byte of UTF-8 for a character. */
function spellingsOf(text: string): Set<string | null> {
  if (text === '') return new Set(['', null]);
  return new Set([text, usingSecret(secretFromText(text, 'utf8'), (bytes) => bytes.toString('latin1'))]);
}
