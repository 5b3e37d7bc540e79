// A system's policy may forbid SHA-1 in signatures, as Red Hat's does inside OpenSSL's default provider. The engine
// would not notice, so Node is asked first, apart for signing and for verifying, and for each padding.
import { constants, type KeyObject } from 'node:crypto';
import type { Scheme, Verification } from '../../schemes/scheme.js';
import { sign, verify } from '../../system/stock-crypto.js';

const NOTHING = Buffer.alloc(0);

type Key = { keyObject(): KeyObject };
type Options = { key: KeyObject; padding: number };

/** A refusal is not remembered: it may be of that key alone, and the call that follows it fails anyway. */
function asking(ask: (options: Options) => unknown): (key: Key, scheme: Scheme | Verification) => boolean {
  const isAllowed = { pkcs1: false, pss: false };
  return (key, { hash, padding }) => {
    if (hash.name !== 'sha1' || isAllowed[padding]) return false;
    try {
      ask({
        key: key.keyObject(),
        padding: constants[padding === 'pss' ? 'RSA_PKCS1_PSS_PADDING' : 'RSA_PKCS1_PADDING'],
      });
      isAllowed[padding] = true;
    } catch {
      // Node will give the caller its error.
    }
    return !isAllowed[padding];
  };
}

/** Whether such a call must be Node's, because Node may refuse it. */
export const mayRefuse = {
  signing: asking((options) => sign('sha1', NOTHING, options)),
  // A policy makes Node throw before it looks at the signature.
  verifying: asking((options) => verify('sha1', NOTHING, options, NOTHING)),
};
