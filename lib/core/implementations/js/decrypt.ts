// Decryption by node:crypto, which unpads in OpenSSL's constant-time code.
import { constants } from 'node:crypto';
import { decryptionFailed, rsaError } from '../../errors.js';
import type { KeyMaterial } from '../../key/material.js';
import { privateDecrypt } from '../../system/stock-crypto.js';
import type { Unpadding } from '../implementation.js';

const { RSA_PKCS1_OAEP_PADDING, RSA_PKCS1_PADDING } = constants;

let isKnownToReject = false;

/** The ciphertext 1 decrypts to 1, which has no padding, so only implicit rejection gives an answer for it. */
export function rejectsImplicitly(key: KeyMaterial): boolean {
  if (isKnownToReject) return true;
  const one = Buffer.alloc(key.modulus.length);
  one[one.length - 1] = 1;
  try {
    isKnownToReject = Boolean(privateDecrypt({ key: key.keyObject(), padding: RSA_PKCS1_PADDING }, one));
  } catch {
    // It may be this key alone that OpenSSL refuses, so the next is asked again.
  }
  return isKnownToReject;
}

export function decryptByNode(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Buffer {
  if (unpadding.padding === 'pkcs1' && !rejectsImplicitly(key)) {
    throw rsaError(
      'ERR_RSA_BACKEND_UNAVAILABLE',
      "the js back end cannot decrypt PKCS#1 v1.5 safely here: this runtime's OpenSSL has no implicit rejection, so " +
        'its errors would tell good padding from bad; use a native back end, Node 24 or later, or OAEP',
    );
  }
  const options =
    unpadding.padding === 'pkcs1'
      ? { padding: RSA_PKCS1_PADDING }
      : { padding: RSA_PKCS1_OAEP_PADDING, oaepHash: unpadding.hash.name, oaepLabel: unpadding.label };
  try {
    return privateDecrypt({ key: key.keyObject(), ...options }, ciphertext);
  } catch {
    throw decryptionFailed();
  }
}
