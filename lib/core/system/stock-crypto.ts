// Node's own functions of node:crypto, taken when the package loads. So the package's calls pass by its hook, and by any
// stub or spy that a program puts on the module later.
import crypto from 'node:crypto';
import { apply, create, defineProperty, includes, sourceOf, symbolFor } from './intrinsics.js';

/** For each function, a name from inside Node that its source has, and a wrapper's or a stub's has not. */
export const MARKS = {
  createPrivateKey: 'prepareAsymmetricKey(',
  createPublicKey: 'prepareAsymmetricKey(',
  generateKeyPair: 'createJob(',
  generateKeyPairSync: 'createJob(',
  getFips: 'getFipsCrypto(',
  hash: 'oneShotDigest(',
  pbkdf2Sync: 'new PBKDF2Job(',
  privateDecrypt: 'preparePrivateKey(',
  privateEncrypt: 'preparePrivateKey(',
  publicDecrypt: 'preparePrivateKey(',
  publicEncrypt: 'preparePrivateKey(',
  randomFillSync: 'new RandomBytesJob(',
  sign: 'new SignJob(',
  verify: 'new SignJob(',
};
export type StockName = keyof typeof MARKS;

export const hasInSource = (method: unknown, mark: string): boolean =>
  typeof method === 'function' && includes(sourceOf(method), mark);

// It is kept on the module, for later loads of the package in this thread, which find the hook in Node's place.
const SHARED = symbolFor('forge-rsa-simd.stock');
const found: Partial<typeof crypto> = (crypto as { [SHARED]?: object })[SHARED] ?? create(null);
defineProperty(crypto, SHARED, { __proto__: null, value: found } as PropertyDescriptor);

/** Node's own function. Undefined while something else has stood in its place since before the package loaded. */
export function nodesOwn<Name extends StockName>(name: Name): (typeof crypto)[Name] | undefined {
  if (found[name] === undefined && hasInSource(crypto[name], MARKS[name])) found[name] = crypto[name];
  return found[name];
}

/** What stands in Node's place is used only for as long as it does, since it may be a test's stub. */
function stock<Name extends StockName>(name: Name): (typeof crypto)[Name] {
  const whicheverStands = (...args: unknown[]): unknown => apply(nodesOwn(name) ?? crypto[name], crypto, args);
  return nodesOwn(name) ?? (whicheverStands as (typeof crypto)[Name]);
}

export const createPrivateKey = stock('createPrivateKey');
export const createPublicKey = stock('createPublicKey');
export const generateKeyPair = stock('generateKeyPair');
export const generateKeyPairSync = stock('generateKeyPairSync');
export const getFips = stock('getFips');
export const hash = stock('hash');
export const pbkdf2Sync = stock('pbkdf2Sync');
export const privateDecrypt = stock('privateDecrypt');
export const privateEncrypt = stock('privateEncrypt');
export const publicDecrypt = stock('publicDecrypt');
export const publicEncrypt = stock('publicEncrypt');
export const randomFillSync = stock('randomFillSync');
export const sign = stock('sign');
export const verify = stock('verify');
