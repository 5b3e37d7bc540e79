// Public keys in PKCS#1 and SPKI, and certificates and KeyObjects by way of those.
import { type KeyObject, X509Certificate } from 'node:crypto';
import { notDer, readFields, shapeOf } from '../../key/der.js';
import { PublicKey } from '../../key/public-key.js';
import { malformed, notRsa } from '../../key/refusals.js';
import { createPublicKey } from '../../system/stock-crypto.js';
import { isPss, restrictionsOf } from './plain-der.js';

export function fromPublicPkcs1(der: Buffer, pss?: KeyObject): PublicKey {
  const fields = readFields(der);
  if (shapeOf(fields) !== 'ii') throw notDer();
  return new PublicKey({ n: fields[0].content, e: fields[1].content }, pss && restrictionsOf(pss), pss);
}

export function fromSpki(der: Buffer): PublicKey {
  const [algorithm, { content }] = readFields(der);
  let pss: KeyObject | undefined;
  if (isPss(algorithm)) pss = unlessDamaged(() => createPublicKey({ key: der, format: 'der', type: 'spki' }));
  // A BIT STRING starts with its count of unused bits.
  return fromPublicPkcs1(content.subarray(1), pss);
}

/** Its dates, its issuer and its signature are not looked at. */
export function fromCertificate(der: Buffer): PublicKey {
  return publicKeyOfObject(unlessDamaged(() => new X509Certificate(der).publicKey));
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
    throw malformed('the key or certificate is damaged, or is a certificate request; node:crypto cannot read it');
  }
}
