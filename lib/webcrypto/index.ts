import { webcrypto } from 'node:crypto';

// Under the flag, the first read of this installs both hooks, which must find none of the package's modules half loaded.
void webcrypto;

import { settings } from '../core/scheduling/settings.js';
import { hookWebCrypto } from './hook.js';

/** Batches the RSA calls of `crypto.subtle` in this thread. It is idempotent, and returns its undo. */
export function install(): () => void {
  // A bad setting in the environment is reported here, and not by a later signature.
  settings();
  return hookWebCrypto();
}
