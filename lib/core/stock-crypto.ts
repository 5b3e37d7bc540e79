// The functions of node:crypto that this package both calls and hooks. Its own calls pass through the hook, even where
// somebody else's wrapper lies in between. Otherwise they would come back here for ever, and fill the hook's cache.
import crypto from 'node:crypto';

let depth = 0;

/** Whether the call that is being made is one of these. */
export const isOwnCall = (): boolean => depth > 0;

function stock<Name extends keyof typeof crypto>(name: Name): (typeof crypto)[Name] {
  return ((...args: unknown[]): unknown => {
    depth++;
    try {
      return Reflect.apply(crypto[name] as () => unknown, crypto, args);
    } finally {
      depth--;
    }
  }) as (typeof crypto)[Name];
}

export const createPrivateKey = stock('createPrivateKey');
export const createPublicKey = stock('createPublicKey');
export const generateKeyPair = stock('generateKeyPair');
export const generateKeyPairSync = stock('generateKeyPairSync');
export const privateDecrypt = stock('privateDecrypt');
export const privateEncrypt = stock('privateEncrypt');
export const sign = stock('sign');
export const verify = stock('verify');
