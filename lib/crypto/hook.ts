// The hook of node:crypto. The engine does the arithmetic beneath OpenSSL, whoever calls. The functions are replaced for
// two things only: to give Node a key that it has parsed before, and to gather calls with callbacks into batches.
import crypto, { type KeyObject } from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { apply, clone, SafeProxy } from '../core/system/intrinsics.js';
import { hasInSource, MARKS, type StockName } from '../core/system/stock-crypto.js';
import { CRYPTO, engineFor, goBeneath } from '../hooks/beneath.js';
import { leaveRehearsal } from '../hooks/gather.js';
import { ParsedKeys, type Parser } from '../hooks/parsed-keys.js';
import { oncePerTarget, patch, together } from '../hooks/patch.js';
import { reportOn } from '../hooks/report.js';
import { engineForKey, offerSign, offerVerify } from './callbacks.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;
type Wrap = (original: Method) => Method;
/** Gets the call's arguments, and the cached key if there is one. Returns whether it has taken the call. */
type Offer = (args: unknown[], cached: KeyObject | undefined) => boolean;

const cache = new ParsedKeys();

/** The argument with its key parsed. Node reads every option through this, so none can be lost, wherever it is set. */
function withKey(argument: unknown, key: KeyObject): unknown {
  const get = (_: object, name: PropertyKey): unknown => {
    if (name === 'key') return key;
    // This is the one option that Node does not look for on a string.
    if (name === 'dsaEncoding' && typeof argument === 'string') return undefined;
    return (argument as Record<PropertyKey, unknown>)[name];
  };
  return new SafeProxy({ __proto__: null }, { __proto__: null, get } as ProxyHandler<object>);
}

/** The hook of a function whose argument at `keyAt` is a key. */
const usingKey =
  (parser: Parser, keyAt: number, offer?: Offer) =>
  (original: Method): Method =>
    function (...args) {
      leaveRehearsal();
      const found = cache.find(args[keyAt], parser);
      const cached = typeof found === 'number' ? undefined : found;
      if (offer?.(args, cached)) return undefined;
      if (cached !== undefined) args[keyAt] = withKey(args[keyAt], cached);
      const result = apply(original, this, args);
      if (typeof found === 'number') cache.noteUse(found);
      return result;
    };

/** Node gives a new object each time. A clone is one, and shares OpenSSL's key and the engine's with the original. */
const parsing =
  (parser: Parser) =>
  (original: Method): Method =>
    function (...args) {
      const found = clone && cache.find(args[0], parser);
      try {
        if (typeof found === 'object') return clone?.(found);
      } catch {
        // Node parses the key again.
      }
      const result = apply(original, this, args);
      if (typeof found === 'number') cache.noteUse(found);
      return result;
    };

const generating = (original: Method): Method =>
  function (...args) {
    if (args[0] === 'rsa' || args[0] === 'rsa-pss') engineFor(CRYPTO)?.expect(CRYPTO);
    return apply(original, this, args);
  };

/** For a synchronous call, which meets the engine beneath. This keeps the settings and the report up to date. */
const noteCall: Offer = (args, cached) => {
  engineForKey(args[0], cached);
  return false;
};

/** Somebody else's wrapper must see each call as the program made it, so a function that has one is left alone. */
function replaceIn(target: object, name: string, mark: string, wrap: Wrap): (() => void) | undefined {
  const methods = target as Record<string, Method>;
  return hasInSource(methods[name], mark) ? patch(methods, name, wrap) : undefined;
}

const replace = (name: StockName, wrap: Wrap): (() => void) | undefined => replaceIn(crypto, name, MARKS[name], wrap);

const hook = oncePerTarget('crypto', () => {
  const undo = together([
    goBeneath(CRYPTO),
    replace('sign', usingKey('createPrivateKey', 2, offerSign)),
    replace('verify', usingKey('createPublicKey', 2, offerVerify)),
    replace('privateEncrypt', usingKey('createPrivateKey', 0, noteCall)),
    replace('privateDecrypt', usingKey('createPrivateKey', 0, noteCall)),
    replaceIn(crypto.Sign.prototype, 'sign', 'preparePrivateKey(', usingKey('createPrivateKey', 0, noteCall)),
    replaceIn(crypto.Verify.prototype, 'verify', 'preparePublicOrPrivateKey(', usingKey('createPublicKey', 0)),
    replace('createPrivateKey', parsing('createPrivateKey')),
    replace('createPublicKey', parsing('createPublicKey')),
    replace('generateKeyPair', generating),
    () => cache.clear(),
    syncBuiltinESMExports,
  ]);
  syncBuiltinESMExports();
  return undo;
});

/**
 * Gives this thread's RSA calls of node:crypto to the engine, and caches the keys that they parse. It is idempotent, and
 * returns its undo, which empties the cache.
 */
export function install(): () => void {
  reportOn('crypto');
  return hook(crypto);
}
