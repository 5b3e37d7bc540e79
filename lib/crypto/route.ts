// Sends one call of node:crypto to the engine, or else to Node with its key already parsed.
import { getFips } from 'node:crypto';
import { types } from 'node:util';
import { count } from '../core/report.js';
import { isOwnCall } from '../core/stock-crypto.js';
import { type CallKey, FIRST_USE, isFirstUse, type KeyCache, type Need } from './keys.js';

type Calls = typeof import('./calls.js');

export type Method = (this: object, ...args: unknown[]) => unknown;

/** Makes the hook of one of Node's functions. */
export type Wrap = (original: Method) => Method;

/** The engine's answer, or why there is none. */
export type Attempt<T> = (calls: Calls, key: CallKey) => T | string;

export const FIPS = 'Node is in FIPS mode';
export const NOT_RSA = 'the key is not a plain RSA key';
export const FAILS = "the call fails, and the error must be Node's";

let calls: Calls | undefined;

function attemptOn<T>(key: CallKey, need: Need, attempt: Attempt<T>): T | string {
  const { object } = key;
  if (object.asymmetricKeyType !== 'rsa') return NOT_RSA;
  if (need === 'private' && object.type !== 'private') return FAILS;
  if (need === 'public' && isFirstUse(object)) return FIRST_USE;
  calls ??= require('./calls.js') as Calls;
  try {
    return attempt(calls, key);
  } catch {
    return FAILS;
  }
}

/** `byNode` makes the call with the given key argument. `T` is never a string. */
export function route<T>(
  cache: KeyCache,
  argument: unknown,
  need: Need,
  attempt: Attempt<T>,
  byNode: (key: unknown) => T,
): T {
  if (isOwnCall()) return byNode(argument);
  // Other signatures take so little time that even the look at FIPS mode would show.
  const isOther = types.isKeyObject(argument) && argument.asymmetricKeyType !== 'rsa';
  const key = isOther ? NOT_RSA : getFips() ? FIPS : cache.read(argument, need);
  const answer = typeof key === 'string' ? key : attemptOn(key, need, attempt);
  if (typeof answer !== 'string') {
    count('crypto');
    return answer;
  }
  count('crypto', answer);
  return byNode(typeof key === 'string' ? argument : key.parsed);
}
