// Signatures on digests, for which node:crypto has no call. The padding is this package's, around Node's raw operation.
import { constants } from 'node:crypto';
import type { PublicKey } from '../../key/public-key.js';
import { isPssBlock, pkcs1Encoder } from '../../schemes/padding.js';
import type { Verification } from '../../schemes/scheme.js';
import { getFips, publicEncrypt } from '../../system/stock-crypto.js';

const allowed = new Set<string>();

/**
 * A raw operation would pass by a system's policy, or a FIPS module's, against a hash or a salt. So Node is asked for
 * the same scheme on an empty message, which throws where it is forbidden. A refusal is not remembered.
 */
export function checkPolicy(use: 'sign' | 'verify', scheme: Verification, ask: () => unknown): void {
  const salt = scheme.padding === 'pss' ? scheme.saltLength : '';
  const name = `${use} ${scheme.hash.name} ${scheme.padding} ${salt} ${getFips()}`;
  if (!allowed.has(name)) ask();
  allowed.add(name);
}

export function verifyDigest(key: PublicKey, scheme: Verification, digest: string, signature: Buffer): boolean {
  // OpenSSL takes a PSS signature that has lost its leading zeros.
  const missing = key.modulus.length - signature.length;
  if (missing < 0 || (missing > 0 && scheme.padding !== 'pss')) return false;
  const whole = Buffer.concat([Buffer.alloc(missing), signature]);
  if (whole.compare(key.modulus) >= 0) return false;
  const plain = key.pssOnly ? key.unrestrictedKeyObject() : key.keyObject();
  const block = publicEncrypt({ key: plain, padding: constants.RSA_NO_PADDING }, whole);
  if (scheme.padding === 'pkcs1') return block.equals(pkcs1Encoder(key.bits, scheme.hash)(digest));
  return isPssBlock(block, key.bits, digest, scheme);
}
