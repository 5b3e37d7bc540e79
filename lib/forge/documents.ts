// The `sign` methods of certificates, requests and PKCS#7. Each runs forge's own with a key that only takes the digest,
// and fills in the signature when its batch is done.
import { rsaError, wrongType } from '../core/errors.js';
import type { KeyInput } from '../core/reading/load.js';
import { type ExternalKey, type MessageDigest, startSignature } from './operations.js';

/** A certificate, a certification request or PKCS#7 signed data of forge. */
export interface Signable {
  sign(...args: never[]): unknown;
}

interface Certificate {
  signature: string | null;
  tbsCertificate?: unknown;
  certificationRequestInfo?: unknown;
  sign(key: unknown, md: unknown): void;
}

interface Asn1 {
  tagClass: number;
  type: number;
  value: Asn1[] | string;
}

interface SignedData {
  signers: { key: unknown; signature: string | null }[];
  signerInfos: Asn1[];
  digestAlgorithmIdentifiers: unknown;
  sign(options: unknown): void;
}

const UNIVERSAL = 0;
const OCTET_STRING = 4;

function checkSignable(name: string, value: unknown, mark: string, expected: string): void {
  const isObject = typeof value === 'object' && value !== null;
  if (!isObject || !(mark in value) || typeof (value as Signable).sign !== 'function') {
    throw wrongType(name, `${expected} of node-forge`, value);
  }
}

// The signature belongs to content that the object no longer holds.
function superseded(name: string): Error {
  const message = `${name} was signed again before this call had finished; give each call its own object`;
  return rsaError('ERR_RSA_INVALID_ARG_VALUE', message);
}

async function signInto(
  name: string,
  target: Certificate,
  content: 'tbsCertificate' | 'certificationRequestInfo',
  key: unknown,
  md: unknown,
): Promise<void> {
  let signature: Promise<string> | undefined;
  const sign = (digest: unknown, scheme: unknown): string | null => {
    signature = startSignature(key, digest, scheme);
    return target.signature;
  };
  target.sign({ sign }, md);
  const signed = target[content];
  const result = await signature;
  if (target[content] !== signed) throw superseded(name);
  target.signature = result ?? target.signature;
}

/** `cert.sign(key, md)`, batched like `signAsync`. As in forge, the default digest is SHA-1. Resolves to `cert`. */
export async function signCertificate<T extends Signable>(
  cert: T,
  key: KeyInput | ExternalKey,
  md?: MessageDigest,
): Promise<T> {
  checkSignable('cert', cert, 'validity', 'a certificate');
  await signInto('cert', cert as unknown as Certificate, 'tbsCertificate', key, md);
  return cert;
}

/** `csr.sign(key, md)`, batched like `signAsync`. As in forge, the default digest is SHA-1. Resolves to `csr`. */
export async function signCertificationRequest<T extends Signable>(
  csr: T,
  key: KeyInput | ExternalKey,
  md?: MessageDigest,
): Promise<T> {
  checkSignable('csr', csr, 'attributes', 'a certification request');
  await signInto('csr', csr as unknown as Certificate, 'certificationRequestInfo', key, md);
  return csr;
}

/** `p7.sign(options)` for all of its signers, batched like `signAsync`. Resolves to `p7`. */
export async function signPkcs7<T extends Signable>(p7: T, options?: { detached?: boolean }): Promise<T> {
  checkSignable('p7', p7, 'signers', 'PKCS#7 signed data');
  const message = p7 as unknown as SignedData;
  const signers = [...message.signers];
  const { infos, pending } = encodeSigners(message, options);
  // forge makes this list anew each time that it signs.
  const turn = message.digestAlgorithmIdentifiers;
  const signatures = await Promise.all(pending);
  if (message.digestAlgorithmIdentifiers !== turn) throw superseded('p7');

  for (const [i, signature] of signatures.entries()) {
    signers[i].signature = signature;
    for (const field of infos[i].value as Asn1[]) {
      if (field.tagClass === UNIVERSAL && field.type === OCTET_STRING) field.value = signature;
    }
  }
  message.signerInfos = infos;
  return p7;
}

/** Leaves the signers' keys and signatures, and `signerInfos`, as it found them. */
function encodeSigners(message: SignedData, options: unknown): { infos: Asn1[]; pending: Promise<string>[] } {
  const { signerInfos } = message;
  const saved = message.signers.map((signer) => ({ signer, key: signer.key, signature: signer.signature }));
  const pending: Promise<string>[] = [];
  try {
    for (const { signer, key } of saved) {
      const sign = (digest: unknown, scheme: unknown): string => {
        const signature = startSignature(key, digest, scheme);
        // If a later signer makes forge throw, nobody waits for this one.
        signature.catch(() => {});
        pending.push(signature);
        return '';
      };
      signer.key = { sign };
    }
    message.sign(options);
    return { infos: message.signerInfos, pending };
  } finally {
    for (const { signer, key, signature } of saved) Object.assign(signer, { key, signature });
    message.signerInfos = signerInfos;
  }
}
