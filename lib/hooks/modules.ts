// Sees CommonJS modules as they load, and looks into their exports without running any of their code.
import Module from 'node:module';
import { apply, getOwnPropertyDescriptor, isProxy } from '../core/system/intrinsics.js';
import { patch } from './patch.js';

interface Loadable {
  exports: unknown;
  load(filename: string, ...rest: unknown[]): unknown;
}

/** Follows own data properties only, so it runs no getter and no proxy's trap. */
export function peekPath(value: unknown, ...path: string[]): unknown {
  let found = value;
  for (let i = 0; i < path.length; i++) {
    if ((typeof found !== 'object' && typeof found !== 'function') || found === null || isProxy(found))
      return undefined;
    found = (getOwnPropertyDescriptor(found, path[i]) as PropertyDescriptor | undefined)?.value;
  }
  return found;
}

// This is `require.cache`, which a bundler would replace with its own.
const moduleCache = (): Record<string, unknown> => (Module as { _cache?: Record<string, unknown> })._cache ?? {};

/** A module's exports, if it has begun to load. */
export const exportsAt = (filename: string): unknown => peekPath(moduleCache()[filename], 'exports');

export const loadedExports = (): unknown[] => Object.keys(moduleCache()).map(exportsAt);

/** Calls `onLoaded` after each file has run, until the undo. `require` and `import` both come through this method. */
export function watchModules(onLoaded: (exports: unknown, filename: unknown) => void): () => void {
  return patch(
    Module.prototype as unknown as Loadable,
    'load',
    (load) =>
      function (this: Loadable, ...args): unknown {
        const result = apply(load, this, args);
        try {
          onLoaded(peekPath(this, 'exports'), args[0]);
        } catch {
          // An ES module in a cycle throws for an export that it has yet to set. The program's `require` must go on.
        }
        return result;
      },
  );
}

/** Whether the value has the shape of jsbn's BigInteger, as forge's has too. */
export function isBigIntegerClass(value: unknown): boolean {
  return (
    typeof peekPath(value, 'prototype', 'modPow') === 'function' &&
    typeof peekPath(value, 'prototype', 'DB') === 'number'
  );
}
