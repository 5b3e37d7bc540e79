// The hooks of node:crypto's plain functions.
import { getFips } from 'node:crypto';
import { types } from 'node:util';
import { count } from '../core/report.js';
import { isOwnCall } from '../core/stock-crypto.js';
import { endOfTurn } from '../core/turns.js';
import type { KeyCache, Need } from './keys.js';
import type { EncodedPair } from './new-keys.js';
import { FAILS, FIPS, NOT_RSA, route, type Wrap } from './route.js';

type Plain = (...args: unknown[]) => unknown;
type Name =
  | 'sign'
  | 'verify'
  | `private${'Encrypt' | 'Decrypt'}`
  | `create${'Private' | 'Public'}Key`
  | `generateKeyPair${'' | 'Sync'}`;

/** For a later retry, by when the caller may have changed its own. */
const copyOf = (value: unknown): unknown =>
  ArrayBuffer.isView(value) ? Buffer.from(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)) : value;

function newKeyPair(
  type: unknown,
  options: unknown,
  isQueued: boolean,
): EncodedPair | Promise<EncodedPair> | undefined {
  if (isOwnCall()) return undefined;
  let answer: EncodedPair | Promise<EncodedPair> | string = type === 'rsa' ? FIPS : NOT_RSA;
  try {
    if (type === 'rsa' && !getFips())
      answer = (require('./new-keys.js') as typeof import('./new-keys.js')).generate(options, isQueued);
  } catch {
    answer = FAILS;
  }
  count('crypto', typeof answer === 'string' ? answer : undefined);
  return typeof answer === 'string' ? undefined : answer;
}

export function wrapFunctions(cache: KeyCache, nextTick: typeof process.nextTick): Record<Name, Wrap> {
  /**
   * Calls back as Node does: in the caller's async context, outside any promise, and with all that one callback has
   * queued run before the next. Where the engine fails, `retry` gives the call to Node after all.
   */
  function callBack(outcome: Promise<unknown[]>, callback: Plain, retry: () => void): void {
    outcome.then(
      (results) => endOfTurn().then(() => nextTick(callback, null, ...results)),
      () => nextTick(retry),
    );
  }

  /** `sign(algorithm, data, key, callback)` and `verify(algorithm, data, key, signature, callback)`. */
  const signatures =
    (need: Need, callbackAt: number) =>
    (original: Plain): Plain =>
    (...args) => {
      const [algorithm, data, argument, signature] = args;
      const callback = args[callbackAt];
      if (args.length < callbackAt) return original(...args);
      return route<unknown>(
        cache,
        argument,
        need,
        (calls, key) => {
          const isQueued = callback !== undefined;
          if (isQueued && typeof callback !== 'function') return FAILS;
          const answer =
            need === 'private'
              ? calls.sign(algorithm, data, key, isQueued)
              : calls.verify(algorithm, data, key, signature, isQueued);
          if (!isQueued || typeof answer === 'string') return answer;
          const later = args.map(copyOf).with(2, key.parsed);
          return callBack(
            (answer as Promise<unknown>).then((result) => [result]),
            callback as Plain,
            () => original(...later),
          );
        },
        (key) => original(...(key === argument ? args : args.with(2, key))),
      );
    };

  const cipher =
    (name: 'privateEncrypt' | 'privateDecrypt') =>
    (original: Plain): Plain =>
    (argument, data) =>
      route<unknown>(
        cache,
        argument,
        'private',
        (calls, key) => calls[name](key, data),
        (key) => original(key, data),
      );

  const parser =
    (need: Need) =>
    (original: Plain): Plain =>
    (argument) => {
      const hasObject =
        typeof argument === 'object' && (types.isKeyObject(argument) || types.isKeyObject(Object(argument).key));
      if (isOwnCall() || hasObject) return original(argument);
      const key = getFips() ? FIPS : cache.read(argument, need);
      count('crypto', typeof key === 'string' ? key : undefined);
      return typeof key === 'string' ? original(argument) : cache.copyOf(key.object);
    };

  return {
    sign: signatures('private', 3),
    verify: signatures('public', 4),
    privateEncrypt: cipher('privateEncrypt'),
    privateDecrypt: cipher('privateDecrypt'),
    createPrivateKey: parser('private'),
    createPublicKey: parser('public'),
    generateKeyPairSync: (original: Plain) => (type, options) =>
      newKeyPair(type, options, false) ?? original(type, options),
    generateKeyPair: (original: Plain) => (type, options, callback) => {
      const pair = typeof callback === 'function' ? newKeyPair(type, options, true) : undefined;
      if (pair === undefined) return original(type, options, callback);
      const later = structuredClone(options);
      const outcome = (pair as Promise<EncodedPair>).then(({ publicKey, privateKey }) => [publicKey, privateKey]);
      return callBack(outcome, callback as Plain, () => original(type, later, callback));
    },
  };
}
