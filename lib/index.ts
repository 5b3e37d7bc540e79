// Under the flag, loading this installs its hook, which must find none of the package's modules half loaded.
import 'node:crypto';

export type { ErrorCode, RsaError } from './core/errors.js';
export type { Power } from './core/implementations/implementation.js';
export type { RsaKey } from './core/key/rsa-key.js';
export { type DecryptOptions, decrypt, decryptSync } from './core/operations/decrypt.js';
export {
  generateKeyPair,
  generateKeyPairSync,
  type KeyPair,
  type KeyPairOptions,
} from './core/operations/generate-key-pair.js';
export { modPow, modPowMany } from './core/operations/mod-pow.js';
export { privateOperation } from './core/operations/private-operation.js';
export { type Message, type SignOptions, sign, signMany, signSync } from './core/operations/sign.js';
export { verify, verifySync } from './core/operations/verify.js';
export { type KeyInput, type LoadKeyOptions, loadKey, type PublicKeyInput } from './core/reading/load.js';
export type { Backend, Configuration } from './core/scheduling/configuration.js';
export { configure, report, stats } from './core/scheduling/control.js';
export { type Info, info } from './core/scheduling/settings.js';
export type { Report, Stats } from './core/system/report.js';
