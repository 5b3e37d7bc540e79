// Signatures on digests, for which node:crypto has no call. The padding is this package's, around Node's raw operation.
import { constants } from 'node:crypto';
import type { PublicKey } from '../../key/public-key.js';
import { isPssBlock, pkcs1Encoder } from '../../schemes/padding.js';
import type { Verification } from '../../schemes/scheme.js';
import { publicEncrypt } from '../../system/stock-crypto.js';

export function verifyDigest(key: PublicKey, scheme: Verification, digest: string, signature: Buffer): boolean {
  // OpenSSL takes a PSS signature that has lost its leading zeros.
  const missing = key.modulus.length - signature.length;
  if (missing < 0 || (missing > 0 && scheme.padding !== 'pss')) return false;
  const whole = Buffer.concat([Buffer.alloc(missing), signature]);
  if (whole.compare(key.modulus) >= 0) return false;
  const block = publicEncrypt({ key: key.unrestrictedKeyObject(), padding: constants.RSA_NO_PADDING }, whole);
  if (scheme.padding === 'pkcs1') return block.equals(pkcs1Encoder(key.bits, scheme.hash)(digest));
  return isPssBlock(block, key.bits, digest, scheme);
}
