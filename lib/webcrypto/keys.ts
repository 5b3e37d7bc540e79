// From a CryptoKey to the KeyObject under it. That lives as long as the CryptoKey, and is reachable only here.
import { KeyObject, webcrypto } from 'node:crypto';
import {
  clone,
  defineProperty,
  deleteProperty,
  findGetter,
  getOwnPropertyDescriptor,
  getterOf,
  isCryptoKey,
  isProxy,
  peek,
  realm,
} from '../core/system/intrinsics.js';
import { createSlot } from '../hooks/slot.js';

export interface KnownKey {
  readonly object: KeyObject;
  readonly type: string;
  readonly name: string;
  readonly hash: string;
  readonly bits: number;
  readonly usages: readonly string[];
}

const { from: keyObjectFrom } = KeyObject;
const { prototype } = (realm as { CryptoKey?: typeof webcrypto.CryptoKey }).CryptoKey ?? webcrypto.CryptoKey;
const algorithmOf = getterOf<webcrypto.RsaHashedKeyAlgorithm>(prototype, 'algorithm');
const typeOf = getterOf<string>(prototype, 'type');
const usagesOf = getterOf<string[]>(prototype, 'usages');
const getters = { algorithm: findGetter(prototype, 'algorithm'), usages: findGetter(prototype, 'usages') };
const { process } = realm;

/** Null marks a key that is left to Node. */
const known = createSlot<KnownKey | null>();

function whileProcessHas<T>(name: string, value: unknown, run: () => T): T {
  const before = getOwnPropertyDescriptor(process, name);
  defineProperty(process, name, { __proto__: null, value, configurable: true } as PropertyDescriptor);
  try {
    return run();
  } finally {
    if (before === undefined) deleteProperty(process, name);
    else defineProperty(process, name, before);
  }
}

// From Node 24 this call warns for a non-extractable key, about code that the application cannot change, and would end
// a process run with --throw-deprecation. Once Node refuses the call, such keys are left to Node.
const keyObjectOf = (cryptoKey: webcrypto.CryptoKey): KeyObject =>
  whileProcessHas('noDeprecation', true, () =>
    whileProcessHas(
      'emitWarning',
      () => undefined,
      () => keyObjectFrom(cryptoKey),
    ),
  );

function read(cryptoKey: webcrypto.CryptoKey): KnownKey | null {
  // A program can edit a key's `usages` and `algorithm`. A clone has the values that Node itself enforces.
  const copy = clone?.(cryptoKey);
  if (copy === undefined) return null;
  const { name, hash, modulusLength } = algorithmOf(copy);
  return {
    object: keyObjectOf(copy),
    type: typeOf(copy),
    name,
    hash: hash.name,
    bits: modulusLength,
    usages: usagesOf(copy),
  };
}

function has(list: readonly string[], wanted: string): boolean {
  for (let i = 0; i < list.length; i++) {
    if (list[i] === wanted) return true;
  }
  return false;
}

/** The key, if it is one of that algorithm and has that usage. It may throw for anything else. */
export function keyFor(value: unknown, name: string, usage: string): KnownKey | undefined {
  if (isProxy(value) || !isCryptoKey(value)) return undefined;
  const cryptoKey = value as webcrypto.CryptoKey;
  let key = known.get(cryptoKey);
  if (key === undefined) {
    known.set(cryptoKey, null);
    key = read(cryptoKey);
    known.set(cryptoKey, key);
  }
  if (key === null || key.name !== name || !has(key.usages, usage)) return undefined;
  if (key.type !== (usage === 'verify' ? 'public' : 'private')) return undefined;
  // Some releases of Node go by the properties as they are now, so those must agree too.
  if (findGetter(value, 'algorithm') !== getters.algorithm || findGetter(value, 'usages') !== getters.usages)
    return undefined;
  const algorithm = algorithmOf(value);
  const isSame = peek(algorithm, 'name') === name && peek(peek(algorithm, 'hash'), 'name') === key.hash;
  return isSame && peek(algorithm, 'modulusLength') === key.bits && has(usagesOf(value), usage) ? key : undefined;
}
