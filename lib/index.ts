export { configure, type Stats, stats } from './control.js';
export type { ErrorCode, RsaError } from './errors.js';
export { type KeyInput, type LoadKeyOptions, loadKey } from './key/load.js';
export type { RsaKey } from './key/rsa-key.js';
export { modPow, modPowMany, type Power } from './mod-pow.js';
export { privateOperation } from './private-operation.js';
export { type Backend, type Configuration, type Info, info } from './settings.js';
export { type Message, type SignOptions, sign, signMany } from './sign.js';
