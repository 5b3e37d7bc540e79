// Public keys in PKCS#1 and SPKI, and certificates, requests, bundles and KeyObjects by way of those.

import { type KeyObject, X509Certificate } from 'node:crypto';
import type { RsaError } from '../../errors.js';
import { notDer, readFields, shapeOf } from '../../key/der.js';
import { PublicKey } from '../../key/public-key.js';
import { malformed, notRsa, unsupported } from '../../key/refusals.js';
import { createPublicKey } from '../../system/stock-crypto.js';
import type { FoundKey, KeyChoice } from './choose.js';
import { isPss, restrictionsOf } from './plain-der.js';

export function fromPublicPkcs1(der: Buffer, pss?: KeyObject): PublicKey {
  const fields = readFields(der);
  if (shapeOf(fields) !== 'ii') throw notDer();
  return new PublicKey({ n: fields[0].content, e: fields[1].content }, pss && restrictionsOf(pss), pss);
}

export function fromSpki(der: Buffer): PublicKey {
  const fields = readFields(der);
  if (shapeOf(fields) !== 'sb') throw notDer();
  const [algorithm, { content }] = fields;
  let pss: KeyObject | undefined;
  if (isPss(algorithm)) pss = unlessDamaged(() => createPublicKey({ key: der, format: 'der', type: 'spki' }));
  // A BIT STRING starts with its count of unused bits.
  return fromPublicPkcs1(content.subarray(1), pss);
}

/** Of a certificate or a request. Its dates, its issuer and its signature are not looked at. */
export function fromCertificate(der: Buffer): PublicKey {
  const [signed] = readFields(der);
  const fields = signed === undefined ? [] : readFields(signed.whole);
  // A request has a version, a subject, the key and attributes (RFC 2986).
  if (/^iss\??$/.test(shapeOf(fields))) return fromSpki(fields[2].whole);
  return publicKeyOfObject(unlessDamaged(() => new X509Certificate(der).publicKey));
}

export function commonNameOf(der: Buffer): string | undefined {
  try {
    return /^CN=(.*)/m.exec(new X509Certificate(der).subject)?.[1];
  } catch {
    return undefined;
  }
}

/** Whether a certificate has issued one of the others, going by their names. */
export const isIssuer = (own: X509Certificate, all: X509Certificate[]): boolean =>
  all.some(({ subject, issuer }) => issuer === own.subject && subject !== issuer);

/** A bundle has no order, so the default is not its first certificate, but any that has issued none of the others. */
export function fromPkcs7(der: Buffer, choice: KeyChoice): FoundKey {
  const unreadable = (): RsaError =>
    unsupported(
      'this is a PKCS#7 file in BER, or a damaged one, or has no certificate; try `openssl pkcs7 -print_certs`',
    );
  let certificates: X509Certificate[];
  try {
    const [signedData] = readFields(readFields(der)[1].whole);
    const [list] = readFields(signedData.whole).filter(({ tag }) => tag === 0xa0);
    certificates = readFields(list.whole).map(({ whole }) => new X509Certificate(whole));
  } catch {
    throw unreadable();
  }
  const offered = choice.isOpen ? certificates : certificates.filter((each) => !isIssuer(each, certificates));
  return choice.pick(
    offered.map(({ raw }) => ({ name: commonNameOf(raw), read: () => fromCertificate(raw) })),
    unreadable,
  );
}

/** The key may be public or private. */
export function publicKeyOfObject(key: KeyObject): PublicKey {
  if (key.type === 'secret') throw notRsa('a secret key');
  const half = key.type === 'public' ? key : createPublicKey(key);
  // OpenSSL 3.0 writes PKCS#1 far faster than SPKI.
  if (key.asymmetricKeyType === 'rsa') return fromPublicPkcs1(half.export({ type: 'pkcs1', format: 'der' }));
  return fromSpki(half.export({ type: 'spki', format: 'der' }));
}

function unlessDamaged(parse: () => KeyObject): KeyObject {
  try {
    return parse();
  } catch {
    throw malformed('the key or certificate is damaged; node:crypto cannot read it');
  }
}
