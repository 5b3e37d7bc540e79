import { createHmac, timingSafeEqual } from 'node:crypto';
import { unsupported } from '../refusals.js';
import { secretFromText, usingSecret } from '../secret.js';
import { toNumber } from './der.js';
import type { Passphrase } from './passphrase.js';
import { type Asn1, bytesOf, fieldsOf, type MacHash, macKey, oidOf, type Password } from './pkcs12-forge.js';

const HASHES: Record<string, MacHash> = {
  '1.2.840.113549.2.5': { name: 'md5', blockLength: 64 },
  '1.3.14.3.2.26': { name: 'sha1', blockLength: 64 },
  '2.16.840.1.101.3.4.2.4': { name: 'sha224', blockLength: 64 },
  '2.16.840.1.101.3.4.2.1': { name: 'sha256', blockLength: 64 },
  '2.16.840.1.101.3.4.2.2': { name: 'sha384', blockLength: 128 },
  '2.16.840.1.101.3.4.2.3': { name: 'sha512', blockLength: 128 },
};

/** Checks a PKCS#12 file's MacData, and returns the spelling of the passphrase that its writer used. */
export function verifyMac(macData: Asn1, contents: string, passphrase: Passphrase): Password {
  const [digestInfo, salt, count] = fieldsOf(macData);
  const [algorithm, digest] = fieldsOf(digestInfo);
  const hash = HASHES[oidOf(fieldsOf(algorithm)[0])];
  if (hash === undefined) throw unsupported('the MAC of this PKCS#12 file is not supported; export it with SHA-256');
  const iterations = count === undefined ? 1 : toNumber(Buffer.from(bytesOf(count), 'latin1'));

  const expected = Buffer.from(bytesOf(digest), 'latin1');
  for (const password of spellingsOf(passphrase.text)) {
    // Each iteration passes through JavaScript.
    passphrase.spend(2 * iterations);
    const key = macKey(password, bytesOf(salt), iterations, hash);
    const mac = usingSecret(key, () => createHmac(hash.name, key).update(contents, 'latin1').digest());
    if (timingSafeEqual(mac, expected)) return password;
  }
  throw passphrase.refusal();
}

/** OpenSSL before 1.1.0 took each byte of UTF-8 for a character. */
function spellingsOf(text: string): Set<Password> {
  if (text === '') return new Set(['', null]);
  return new Set([text, usingSecret(secretFromText(text, 'utf8'), (bytes) => bytes.toString('latin1'))]);
}
