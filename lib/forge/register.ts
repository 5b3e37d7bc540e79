// `node -r forge-rsa-simd/register app.js` hooks every copy of node-forge in the process, whenever it is loaded.

import Module from 'node:module';
import { sep } from 'node:path';
import { apply, lastIndexOf, SafeWeakMap, setOf, slice } from '../core/system/intrinsics.js';
import { exportsAt, loadedExports, watchModules } from '../hooks/modules.js';
import { oncePerTarget, patch, together } from '../hooks/patch.js';
import { bigIntegerOf, defaultForge, isForge } from './copies.js';

interface Resolver {
  _resolveFilename(request: string, parent?: { filename?: unknown } | null, ...rest: unknown[]): unknown;
}

// The files of forge after which there is something new to hook.
const HOOKED_FILES = setOf(
  ['jsbn', 'rsa', 'md5', 'sha1', 'sha256', 'sha512', 'pbkdf2', 'pbe', 'pkcs12', 'prime', 'random'].map(
    (name) => `${name}.js`,
  ),
);

// A copy is hooked once, so that it stays unhooked after an undo.
const begun = new SafeWeakMap<object, true>();

/**
 * Goes by shape and not by name, which covers aliases, forks and vendored copies. The hooks, and the core behind them,
 * are loaded only here, so a program without forge pays for none of them.
 */
function inspect(exports: unknown): void {
  const Integer = bigIntegerOf(exports);
  if (Integer === undefined) return;
  try {
    // Under the flag this installs its hook, which must find none of the package's modules half loaded.
    require('node:crypto');
    if (!isForge(exports)) {
      if (!begun.has(Integer)) (require('./hook-mod-pow.js') as typeof import('./hook-mod-pow.js')).hookModPow(Integer);
      return;
    }
    const { extendHook, hookForge } = require('./hook.js') as typeof import('./hook.js');
    if (begun.has(Integer)) extendHook(exports);
    else hookForge(exports);
    begun.set(Integer, true);
  } catch {
    // The failure is the hook's own, and leaves this copy as it is.
  }
}

const endOfFolder = (filename: string): number => lastIndexOf(filename, sep) + 1;

/** Each file of forge adds itself to the object in forge.js, which a deep require never returns. */
function inspectBeside(filename: string): void {
  inspect(exportsAt(`${slice(filename, 0, endOfFolder(filename))}forge.js`));
}

const watchLoader = oncePerTarget('register', (loader: typeof Module) => {
  const undos = [
    watchModules((exports, filename) => {
      if (typeof filename === 'string' && HOOKED_FILES.has(slice(filename, endOfFolder(filename))))
        inspectBeside(filename);
      inspect(exports);
    }),
    // Where an ESM loader supplies a file's source, Node skips `load`. Its `require` still resolves here, and forge goes
    // on to require more of its files after rsa.js.
    patch(
      loader as unknown as Resolver,
      '_resolveFilename',
      (resolve) =>
        function (this: Resolver, ...args): unknown {
          const filename = args[1]?.filename;
          if (typeof filename === 'string') inspectBeside(filename);
          return apply(resolve, this, args);
        },
    ),
  ];
  return together(undos);
});

watchLoader(Module);
loadedExports().forEach(inspect);

// A bundler or a test runner with a loader of its own bypasses Node's. There forge has to be asked for.
try {
  if (exportsAt(module.filename) !== module.exports) inspect(defaultForge());
} catch {
  // A program that needs this copy gets the error from its own `require`.
}
