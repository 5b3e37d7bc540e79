// `node -r forge-rsa-simd/auto app.js` installs every hook.
//
// The hooks' files load when the program first needs them. Node's loader would take a third of a short program's time
// to find them, and would read them through whatever the program has made of `fs` by then. So they are read here, and
// put into `require.cache`, where the program's own `require` of the package finds the same modules.
import { readFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';

type Preload = typeof import('./preload.js');

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];
const stock = { readFileSync, createRequire, dirname, join, compileFunction, builtin: process.getBuiltinModule };

function load(filename: string): unknown {
  const { cache } = require;
  const known = cache[filename];
  if (known !== undefined) return known.exports;
  const folder = stock.dirname(filename);
  const run = stock.compileFunction(stock.readFileSync(filename, 'utf8'), PARAMETERS, { filename });
  const requireFrom = (name: string): unknown =>
    name[0] === '.' ? load(stock.join(folder, name)) : (stock.builtin(name) ?? stock.createRequire(filename)(name));
  const loading = new Module(filename);
  loading.filename = filename;
  cache[filename] = loading;
  try {
    run(loading.exports, requireFrom, loading, filename, folder);
  } catch (error) {
    delete cache[filename];
    throw error;
  }
  loading.loaded = true;
  return loading.exports;
}

/** Undefined where the package is in a bundle, or under a test runner or another runtime, whose loader must do it. */
function loadDirectly(): Preload | undefined {
  try {
    const isNodes =
      module instanceof Module &&
      require.cache[__filename] === module &&
      !('bun' in process.versions || 'deno' in process.versions);
    return isNodes && __filename === join(__dirname, 'auto.js')
      ? (load(join(__dirname, 'preload.js')) as Preload)
      : undefined;
  } catch {
    return undefined;
  }
}

const direct = loadDirectly();
(direct ?? (require('./preload.js') as Preload)).installHooks(direct !== undefined);
