// The hooks of node:crypto's plain functions.
import crypto, { getFips } from 'node:crypto';
import { types } from 'node:util';
import { patch, together } from '../core/patch.js';
import { count } from '../core/report.js';
import { isOwnCall } from '../core/stock-crypto.js';
import type { KeyCache, Need } from './keys.js';
import type { EncodedPair } from './new-keys.js';
import { type Callback, callBack, FAILS, FIPS, route } from './route.js';

type Plain = (...args: unknown[]) => unknown;
const functions = crypto as unknown as Record<string, Plain>;

/** For a later retry, by when the caller may have changed its own. */
const copyOf = (value: unknown): unknown =>
  ArrayBuffer.isView(value) ? Buffer.from(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)) : value;

/** `sign(algorithm, data, key, callback)` and `verify(algorithm, data, key, signature, callback)`. */
function hookSignatures(cache: KeyCache, name: 'sign' | 'verify'): () => void {
  const [need, callbackAt] = name === 'sign' ? (['private', 3] as const) : (['public', 4] as const);
  return patch(functions, name, (original) => (...args) => {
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
          name === 'sign'
            ? calls.sign(algorithm, data, key, isQueued)
            : calls.verify(algorithm, data, key, signature, isQueued);
        if (!isQueued || typeof answer === 'string') return answer;
        const later = args.map(copyOf).with(2, key.parsed);
        return callBack(
          (answer as Promise<unknown>).then((result) => [result]),
          callback as Callback,
          () => original(...later),
        );
      },
      (key) => original(...args.with(2, key)),
    );
  });
}

function hookCipher(cache: KeyCache, name: 'privateEncrypt' | 'privateDecrypt'): () => void {
  return patch(
    functions,
    name,
    (original) => (argument, data) =>
      route<unknown>(
        cache,
        argument,
        'private',
        (calls, key) => calls[name](key, data),
        (key) => original(key, data),
      ),
  );
}

function hookParser(cache: KeyCache, name: string, need: Need): () => void {
  return patch(functions, name, (original) => (argument) => {
    const hasObject = types.isKeyObject(argument) || types.isKeyObject(Object(argument).key);
    if (isOwnCall() || hasObject) return original(argument);
    const key = getFips() ? FIPS : cache.read(argument, need);
    count('crypto', typeof key === 'string' ? key : undefined);
    return typeof key === 'string' ? original(argument) : cache.copyOf(key.object);
  });
}

function newKeyPair(
  type: unknown,
  options: unknown,
  isQueued: boolean,
): EncodedPair | Promise<EncodedPair> | undefined {
  if (isOwnCall()) return undefined;
  let answer: EncodedPair | Promise<EncodedPair> | string = type === 'rsa' ? FIPS : 'the key is not a plain RSA key';
  try {
    if (type === 'rsa' && !getFips())
      answer = (require('./new-keys.js') as typeof import('./new-keys.js')).generate(options, isQueued);
  } catch {
    answer = FAILS;
  }
  count('crypto', typeof answer === 'string' ? answer : undefined);
  return typeof answer === 'string' ? undefined : answer;
}

function hookKeyGeneration(): () => void {
  return together([
    patch(
      functions,
      'generateKeyPairSync',
      (original) => (type, options) => newKeyPair(type, options, false) ?? original(type, options),
    ),
    patch(functions, 'generateKeyPair', (original) => (type, options, callback) => {
      const pair = typeof callback === 'function' ? newKeyPair(type, options, true) : undefined;
      if (pair === undefined) return original(type, options, callback);
      const later = structuredClone(options);
      const outcome = (pair as Promise<EncodedPair>).then(({ publicKey, privateKey }) => [publicKey, privateKey]);
      return callBack(outcome, callback as Callback, () => original(type, later, callback));
    }),
  ]);
}

export function hookFunctions(cache: KeyCache): () => void {
  return together([
    hookSignatures(cache, 'sign'),
    hookSignatures(cache, 'verify'),
    hookCipher(cache, 'privateEncrypt'),
    hookCipher(cache, 'privateDecrypt'),
    hookParser(cache, 'createPrivateKey', 'private'),
    hookParser(cache, 'createPublicKey', 'public'),
    hookKeyGeneration(),
  ]);
}
