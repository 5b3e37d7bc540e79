// Unencrypted PKCS#1 and PKCS#8, and KeyObjects by way of them.
import type { KeyObject } from 'node:crypto';
import { type Element, notDer, readFields, shapeOf } from '../../key/der.js';
import type { KeySource } from '../../key/material.js';
import { notPrivate, notRsa, unsupported } from '../../key/refusals.js';
import type { RsaKey } from '../../key/rsa-key.js';
import { secretConcat, usingSecret } from '../../key/secret.js';
import type { PssRestrictions } from '../../schemes/scheme.js';
import { createPrivateKey } from '../../system/stock-crypto.js';
import { keyFromParts, multiPrimeKey } from '../from-parts.js';

const RSA = '2a864886f70d010101';
const RSA_PSS = '2a864886f70d01010a';
const OTHER_TYPES: Record<string, string> = {
  '2a8648ce3d0201': 'an EC key',
  '2a8648ce380401': 'a DSA key',
  '2b656e': 'an X25519 key',
  '2b656f': 'an X448 key',
  '2b6570': 'an Ed25519 key',
  '2b6571': 'an Ed448 key',
};

export function fromPkcs1(der: Buffer, source?: KeySource): RsaKey {
  const fields = readFields(der);
  if (!/^i{9}s?$/.test(shapeOf(fields))) throw notDer();
  const [, n, e, d, p, q, dp, dq, qInv, otherPrimes] = fields.map(({ content }) => content);
  return (otherPrimes ? multiPrimeKey : keyFromParts)({ n, e, d, p, q, dp, dq, qInv }, source);
}

/** For the AlgorithmIdentifier of an RSA key of either kind. */
export function isPss(algorithm: Element): boolean {
  const identifier = readFields(algorithm.whole);
  if (!shapeOf(identifier).startsWith('d')) throw notDer();
  const type = identifier[0].content.toString('hex');
  if (type !== RSA && type !== RSA_PSS) throw notRsa(OTHER_TYPES[type] ?? 'a key of another type');
  return type === RSA_PSS;
}

export function fromPkcs8(der: Buffer, keyObject?: KeyObject): RsaKey {
  const fields = readFields(der);
  if (!shapeOf(fields).startsWith('iso')) throw notDer();
  const [, algorithm, { content }] = fields;
  if (!isPss(algorithm)) return fromPkcs1(content, { keyObject });

  // Never the caller's KeyObject: asking for its details can deadlock as its JWK export does.
  const parsed = parsePss(der);
  const pss = { algorithm: secretConcat([algorithm.whole]), restrictions: restrictionsOf(parsed) };
  return fromPkcs1(content, { keyObject: keyObject ?? parsed, pss });
}

export function fromKeyObject(key: KeyObject): RsaKey {
  if (key.type === 'secret') throw notRsa('a secret key');
  if (key.type === 'public') throw notPrivate('a public key');
  // OpenSSL 3.0 writes PKCS#1 ten times as fast as PKCS#8.
  if (key.asymmetricKeyType === 'rsa') {
    return usingSecret(key.export({ type: 'pkcs1', format: 'der' }), (der) => fromPkcs1(der, { keyObject: key }));
  }
  return usingSecret(key.export({ type: 'pkcs8', format: 'der' }), (der) => fromPkcs8(der, key));
}

function parsePss(key: Buffer): KeyObject {
  try {
    return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
  } catch (error) {
    throw unsupported("this runtime's node:crypto cannot read this RSA-PSS key or its parameters", error);
  }
}

export function restrictionsOf({ asymmetricKeyDetails: details }: KeyObject): PssRestrictions {
  return { hash: details?.hashAlgorithm, maskHash: details?.mgf1HashAlgorithm, minSaltLength: details?.saltLength };
}
