// A system's policy, or a FIPS module's, may forbid a hash or a salt in signatures, as Red Hat's forbids SHA-1. Neither the
// engine nor a raw operation would notice. So Node is first asked for the same scheme on an empty message.
import { constants, type KeyObject, type SignKeyObjectInput } from 'node:crypto';
import type { Verification } from '../../schemes/scheme.js';
import { getFips, sign, verify } from '../../system/stock-crypto.js';

const { RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING, RSA_PSS_SALTLEN_AUTO } = constants;
const NOTHING = Buffer.alloc(0);

type Use = 'sign' | 'verify';
type Key = Record<'keyObject' | 'unrestrictedKeyObject', () => KeyObject>;

/** A scheme as Node's `sign` and `verify` take it. */
export function optionsOf(key: KeyObject, scheme: Verification): SignKeyObjectInput {
  return scheme.padding === 'pss'
    ? { key, padding: RSA_PKCS1_PSS_PADDING, saltLength: scheme.saltLength ?? RSA_PSS_SALTLEN_AUTO }
    : { key, padding: RSA_PKCS1_PADDING };
}

const allowed = new Set<string>();

/** Throws Node's error where the scheme is forbidden. A refusal is not remembered, as it may be of that key alone. */
export function checkPolicy(use: Use, key: Key, scheme: Verification): void {
  const name = `${use} ${scheme.hash.name} ${scheme.padding === 'pss' ? scheme.saltLength : 'pkcs1'} ${getFips()}`;
  if (allowed.has(name)) return;
  if (use === 'sign') sign(scheme.hash.name, NOTHING, optionsOf(key.keyObject(), scheme));
  // A policy makes Node throw before it looks at the signature.
  else verify(scheme.hash.name, NOTHING, optionsOf(key.unrestrictedKeyObject(), scheme), NOTHING);
  allowed.add(name);
}

/** Whether the engine must leave a call to Node. It runs only beside OpenSSL's default provider, where only SHA-1 is in doubt. */
export function isRefused(use: Use, key: Key, scheme: Verification): boolean {
  try {
    if (scheme.hash.name === 'sha1') checkPolicy(use, key, scheme);
    return false;
  } catch {
    // Node will give the caller its error.
    return true;
  }
}
