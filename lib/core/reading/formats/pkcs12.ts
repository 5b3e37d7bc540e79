// PKCS#12 (RFC 7292), for which node:crypto has no reader. forge parses the BER and OpenSSL decrypts the key. forge's
// own pkcs12FromAsn1 will not do: it cannot open OpenSSL's files that have a non-ASCII passphrase, and it knows neither
// RSA-PSS nor multi-prime keys.

import type { KeyObject } from 'node:crypto';
import { isRsaError, rsaError } from '../../errors.js';
import { malformed, notPrivate, unsupported } from '../../key/refusals.js';
import type { RsaKey } from '../../key/rsa-key.js';
import { usingSecret } from '../../key/secret.js';
import type { Candidate, FoundKey, Request } from './choose.js';
import { tryToDecrypt } from './decrypt.js';
import type { Passphrase } from './passphrase.js';
import { decryptWith, isBeyondOpenSsl, iterationsOf, readAlgorithm, takesText } from './password-schemes.js';
import { type Asn1, bufferOf, bytesOf, derOf, fieldsOf, loadForge, oidOf, parse } from './pkcs12-forge.js';
import { verifyMac } from './pkcs12-mac.js';
import { fromKeyObject, fromPkcs8 } from './plain-der.js';

const DATA = '1.2.840.113549.1.7.1';
const ENCRYPTED_DATA = '1.2.840.113549.1.7.6';
const KEY_BAG = '1.2.840.113549.1.12.10.1.1';
const SHROUDED_KEY_BAG = '1.2.840.113549.1.12.10.1.2';
const FRIENDLY_NAME = '1.2.840.113549.1.9.20';

const TWO_PASSWORDS =
  'the store password opens this PKCS#12 file, but its key has another password; take the key out with that one and ' +
  '`openssl pkcs12 -in FILE -nomacver -nocerts -out key.pem`, whose error about the certificates does no harm';

const ONLY_CERTIFICATES =
  'this PKCS#12 file has certificates and no key; take them out with `openssl pkcs12 -in FILE -nokeys -out cert.pem`';

/** The passphrase as the file's writer spelt it. */
type Password = string | null;

export function fromPkcs12(file: Buffer, { passphrase, choice }: Request): FoundKey {
  loadForge();
  let isPassphraseRight = false;
  try {
    const [, authSafe, mac] = fieldsOf(parse(file.toString('latin1')));
    if (typeOf(authSafe) !== DATA) throw unsupported('this PKCS#12 file is protected by a key, not by a passphrase');
    const contents = bytesOf(contentOf(authSafe));
    const password = mac === undefined ? passphrase.text : verifyMac(mac, contents, passphrase);
    isPassphraseRight = mac !== undefined;
    const candidates = keysIn(fieldsOf(parse(contents)), passphrase, password);
    return choice.pick(candidates, () =>
      choice.takesPublic ? unsupported(ONLY_CERTIFICATES) : notPrivate('a PKCS#12 file with no private key in it'),
    );
  } catch (error) {
    if (isPassphraseRight && isRsaError(error) && error.code.includes('_PASSPHRASE_')) {
      throw rsaError(error.code, TWO_PASSWORDS);
    }
    // forge's errors can hold the bytes that it was reading, so none is kept as a cause.
    throw isRsaError(error) ? error : malformed('the PKCS#12 file is truncated or damaged');
  }
}

// A ContentInfo and a SafeBag both start with a type, and then a value inside an explicit tag.
const typeOf = (node: Asn1): string => oidOf(fieldsOf(node)[0]);
const contentOf = (node: Asn1): Asn1 => fieldsOf(fieldsOf(node)[1])[0];

function keysIn(safes: Asn1[], passphrase: Passphrase, password: Password): Candidate[] {
  const keysOf = (type: string, open: (content: Asn1) => Asn1): Candidate[] =>
    safes
      .filter((safe) => typeOf(safe) === type)
      .flatMap((safe) => fieldsOf(open(contentOf(safe))))
      .filter((bag) => [KEY_BAG, SHROUDED_KEY_BAG].includes(typeOf(bag)))
      .map((bag) => ({
        name: nameOf(bag),
        content: bytesOf(contentOf(bag)),
        read: () => (typeOf(bag) === KEY_BAG ? fromPlain : fromShrouded)(contentOf(bag), passphrase, password),
      }));

  const keys = keysOf(DATA, (content) => parse(bytesOf(content)));
  if (keys.length > 0) return keys;
  // Encrypted safes are for certificates, so they are opened only as a last resort.
  return keysOf(ENCRYPTED_DATA, (content) => {
    const [, algorithm, encrypted] = fieldsOf(fieldsOf(content)[1]);
    const plain = decryptWith(readAlgorithm(derOf(algorithm)), bufferOf(encrypted), passphrase, password);
    return usingSecret(plain, () => parse(plain.toString('latin1')));
  });
}

/** forge has decoded the BMPString. */
function nameOf(bag: Asn1): string | undefined {
  const [, , attributes] = fieldsOf(bag);
  const name = attributes && fieldsOf(attributes).find((attribute) => typeOf(attribute) === FRIENDLY_NAME);
  return name && fieldsOf(name).slice(1).map(bytesOf).join('');
}

function fromPlain(privateKeyInfo: Asn1): RsaKey {
  return usingSecret(derOf(privateKeyInfo), fromPkcs8);
}

function fromShrouded(encryptedKeyInfo: Asn1, passphrase: Passphrase, password: Password): RsaKey {
  const [algorithm, encrypted] = fieldsOf(encryptedKeyInfo);
  const scheme = readAlgorithm(derOf(algorithm));
  const byParts = (): RsaKey =>
    usingSecret(decryptWith(scheme, bufferOf(encrypted), passphrase, password), (plain) =>
      fromPlain(parse(plain.toString('latin1'))),
    );
  if (isBeyondOpenSsl(scheme) || (password === null && takesText(scheme))) return byParts();
  passphrase.spend(iterationsOf(scheme));
  let key: KeyObject | undefined;
  try {
    key = tryToDecrypt({ key: derOf(encryptedKeyInfo), format: 'der', type: 'pkcs8' }, passphrase);
  } catch {
    // The cipher is one that Node has dropped, such as RC2.
    return byParts();
  }
  if (key !== undefined) return fromKeyObject(key);
  // Writers spell a non-ASCII password in ways that node:crypto cannot be given.
  if (/[^ -~]/.test(password ?? '')) return byParts();
  throw passphrase.refusal();
}
