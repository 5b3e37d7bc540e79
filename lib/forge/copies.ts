// Recognises and finds copies of node-forge.
import Module from 'node:module';
import { getOwnPropertyDescriptor, isProxy } from '../core/system/intrinsics.js';
import type { BigInteger, BigIntegerClass, Forge } from './internals.js';

/** Follows own data properties only, so it runs no getter or proxy trap of a module that is not forge. */
function peek(value: unknown, ...path: string[]): unknown {
  let found = value;
  for (let i = 0; i < path.length; i++) {
    if ((typeof found !== 'object' && typeof found !== 'function') || found === null || isProxy(found))
      return undefined;
    found = (getOwnPropertyDescriptor(found, path[i]) as PropertyDescriptor | undefined)?.value;
  }
  return found;
}

export function isBigIntegerClass(value: unknown): value is BigIntegerClass {
  return typeof peek(value, 'prototype', 'modPow') === 'function' && typeof peek(value, 'prototype', 'DB') === 'number';
}

/** The BigInteger of a copy of forge, which may have loaded nothing else yet. */
export function bigIntegerOf(value: unknown): BigIntegerClass | undefined {
  const found = peek(value, 'jsbn', 'BigInteger');
  return isBigIntegerClass(found) && peek(value, 'options') !== undefined ? found : undefined;
}

/** A copy of forge that has loaded its RSA. */
export function isForge(value: unknown): value is Forge {
  return bigIntegerOf(value) !== undefined && typeof peek(value, 'pki', 'rsa', 'setPrivateKey') === 'function';
}

/** A module's exports, if it has begun to load. */
export function exportsAt(filename: string): unknown {
  return peek(moduleCache()[filename], 'exports');
}

export function loadedExports(): unknown[] {
  return Object.keys(moduleCache()).map(exportsAt);
}

// This is `require.cache`, which a bundler would replace with its own.
function moduleCache(): Record<string, unknown> {
  return (Module as { _cache?: Record<string, unknown> })._cache ?? {};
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
