// The names under which parsed keys are cached. No input is kept, only its SHA-256.
import { SafeUint8Array } from '../system/intrinsics.js';
import { hash, nodesOwn, randomFillSync } from '../system/stock-crypto.js';

const OF_ABC = 'ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=';

let salt: string | undefined;

/** Text counts as its UTF-8 bytes. */
export const fingerprint = (value: string | Uint8Array): string => hash('sha256', value, 'base64');

/** A name that also covers a passphrase. It is salted, so that no table of guesses fits it. */
export function withPassphrase(name: string, ofPassphrase: string): string {
  salt ??= fingerprint(randomFillSync(new SafeUint8Array(32)));
  return fingerprint(salt + name + ofPassphrase);
}

/** False under a stub of `crypto.hash` from before the package loaded, which may give every key one name. */
export const canFingerprint = (): boolean => nodesOwn('hash') !== undefined || fingerprint('abc') === OF_ABC;
