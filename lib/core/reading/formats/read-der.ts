// Tells the kinds of DER file apart by their outermost fields.

import { notDer, readFields, SEQUENCE, shapeOf } from '../../key/der.js';
import { notPrivate, notRsa } from '../../key/refusals.js';
import { usingSecret } from '../../key/secret.js';
import type { FoundKey, Request } from './choose.js';
import { decrypt } from './decrypt.js';
import { decryptWith, isBeyondOpenSsl, iterationsOf, readAlgorithm } from './password-schemes.js';
import { fromPkcs12 } from './pkcs12.js';
import { fromKeyObject, fromPkcs1, fromPkcs8 } from './plain-der.js';
import { fromCertificate, fromPkcs7, fromPublicPkcs1, fromSpki } from './public-der.js';

// A SEQUENCE of any length that starts with the identifier of PKCS#7's signedData.
const SIGNED_DATA = /^30(..){1,5}06092a864886f70d010702/;

/** No text starts like this: a SEQUENCE, then a long length, or a short one and the header of a field. */
export function isDer(bytes: Buffer): boolean {
  if (bytes[0] !== SEQUENCE) return false;
  if (bytes[1] >= 0x80) return bytes[1] <= 0x84;
  return bytes[2] === 0x02 || (bytes[2] === SEQUENCE && bytes[4] === 0x06);
}

export function fromDer(der: Buffer, request: Request): FoundKey {
  // Of these files, only PKCS#12 is written with indefinite lengths. It starts with its version, 3.
  if (der.subarray(1, 5).toString('hex') === '80020103') return fromPkcs12(der, request);
  if (request.choice.takesPublic && SIGNED_DATA.test(der.toString('hex', 0, 17))) return fromPkcs7(der, request.choice);
  const fields = readFields(der);
  const shape = shapeOf(fields);
  if (/^i{9}/.test(shape)) return fromPkcs1(der);
  if (shape.startsWith('iso')) return fromPkcs8(der);
  if (shape === 'is' || shape === 'iss') return fromPkcs12(der, request);
  if (shape === 'so') {
    const { passphrase } = request;
    const scheme = readAlgorithm(fields[0].whole);
    if (isBeyondOpenSsl(scheme) && passphrase.isGiven) {
      return usingSecret(decryptWith(scheme, fields[1].content, passphrase, null), fromPkcs8);
    }
    passphrase.spend(iterationsOf(scheme));
    return fromKeyObject(decrypt({ key: der, format: 'der', type: 'pkcs8' }, passphrase));
  }
  if (request.choice.takesPublic) {
    if (shape === 'ii') return fromPublicPkcs1(der);
    if (shape === 'sb') return fromSpki(der);
    if (shape === 'ssb') return fromCertificate(der);
  }
  if (shape === 'ii' || shape === 'sb') throw notPrivate('a public key');
  if (shape === 'ssb' || (shape === 'd?' && !request.choice.takesPublic))
    throw notPrivate('a certificate or a certificate request');
  if (shape === 'iiiiii') throw notRsa('a DSA key');
  if (/^io\?*$/.test(shape)) throw notRsa('an EC key');
  throw notDer();
}
