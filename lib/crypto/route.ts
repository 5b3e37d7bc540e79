// Sends one call of node:crypto to the engine, or else to Node with its key already parsed.
import { getFips, type KeyObject } from 'node:crypto';
import { count } from '../core/report.js';
import { isOwnCall } from '../core/stock-crypto.js';
import { endOfTurn } from '../core/turns.js';
import type { CallKey, KeyCache, Need } from './keys.js';

type Calls = typeof import('./calls.js');

export type Callback = (...outcome: unknown[]) => void;

/** The engine's answer, or why there is none. */
export type Attempt<T> = (calls: Calls, key: CallKey) => T | string;

export const FIPS = 'Node is in FIPS mode';
export const FAILS = "the call fails, and the error must be Node's";

// Fake timers may replace it later, and do not hold Node's callbacks back.
const { nextTick } = process;

let calls: Calls | undefined;
const usedOnce = new WeakSet<KeyObject>();

function attemptOn<T>(key: CallKey, need: Need, attempt: Attempt<T>): T | string {
  const { object } = key;
  if (object.asymmetricKeyType !== 'rsa') return 'the key is not a plain RSA key';
  if (need === 'private' && object.type !== 'private') return FAILS;
  // Preparing a public key costs more than one verification saves.
  if (need === 'public' && !usedOnce.has(object) && usedOnce.add(object)) return 'it is the first use of a public key';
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
  const key = getFips() ? FIPS : cache.read(argument, need);
  const answer = typeof key === 'string' ? key : attemptOn(key, need, attempt);
  if (typeof answer !== 'string') {
    count('crypto');
    return answer;
  }
  count('crypto', answer);
  return byNode(typeof key === 'string' ? argument : key.parsed);
}

/**
 * Calls back as Node does: in the caller's async context, outside any promise, and with all that one callback has
 * queued run before the next. Where the engine fails, `retry` gives the call to Node after all.
 */
export function callBack(outcome: Promise<unknown[]>, callback: Callback, retry: () => void): void {
  outcome.then(
    (results) => endOfTurn().then(() => nextTick(callback, null, ...results)),
    () => nextTick(retry),
  );
}
