// Recognises and finds copies of node-forge.
import { isBigIntegerClass, loadedExports, peekPath } from '../hooks/modules.js';
import type { BigInteger, BigIntegerClass, Forge } from './internals.js';

/** The BigInteger of a copy of forge, which may have loaded nothing else yet. */
export function bigIntegerOf(value: unknown): BigIntegerClass | undefined {
  const found = peekPath(value, 'jsbn', 'BigInteger');
  return isBigIntegerClass(found) && peekPath(value, 'options') !== undefined ? (found as BigIntegerClass) : undefined;
}

/** A copy of forge that has loaded its RSA. */
export function isForge(value: unknown): value is Forge {
  return bigIntegerOf(value) !== undefined && typeof peekPath(value, 'pki', 'rsa', 'setPrivateKey') === 'function';
}

let peer: Forge | undefined;

/** The peer dependency, or else any copy that is loaded. With neither, it throws the loader's own error. */
export function defaultForge(): Forge {
  if (peer !== undefined) return peer;
  try {
    peer = require('node-forge') as Forge;
  } catch (error) {
    peer = loadedExports().find(isForge);
    if (peer === undefined) throw error;
  }
  return peer;
}

const owners = new WeakMap<object, Forge>();

export function remember(forge: Forge): void {
  owners.set(forge.jsbn.BigInteger, forge);
}

/** The copy that made a number, where it can be found: versions differ in the padding that they accept. */
export function forgeOf({ constructor: kind }: BigInteger): Forge {
  let forge = owners.get(kind);
  if (forge === undefined) {
    const copies = loadedExports().filter(isForge);
    forge = copies.find((copy) => copy.jsbn.BigInteger === kind) ?? defaultForge();
    owners.set(kind, forge);
  }
  return forge;
}
