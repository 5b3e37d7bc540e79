// `node -r forge-rsa-simd/auto app.js` installs every hook.
//
// The hooks' files load when the program first needs them. Node's loader would take a third of a short program's time
// to find them, and would read them through whatever the program has made of `fs` by then. So they are read here, and
// put into `require.cache`, where the program's own `require` of the package finds the same modules.
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { dirname, sep } from 'node:path';
import { compileFunction } from 'node:vm';

type Preload = typeof import('./preload.js');

const { createRequire } = Module;
const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];
const stock = { readFileSync, createRequire, dirname, sep, compileFunction, builtin: process.getBuiltinModule };
const { call } = Function.prototype;
const indexOf: (text: string, part: string, from: number) => number = call.bind(String.prototype.indexOf);
const slice: (text: string, start: number, end?: number) => string = call.bind(String.prototype.slice);

/**
 * The file that a relative import names. `path.join` looks at every character, and a hundred calls make V8 optimise it,
 * which costs about 5 ms on Node 20 and 22.
 */
function fileFrom(folder: string, name: string): string {
  let reached = folder;
  let start = 0;
  for (let end = indexOf(name, '/', 0); end >= 0; end = indexOf(name, '/', start)) {
    const step = slice(name, start, end);
    if (step === '..') reached = stock.dirname(reached);
    else if (step !== '.') reached += stock.sep + step;
    start = end + 1;
  }
  return reached + stock.sep + slice(name, start);
}

function load(filename: string): unknown {
  const { cache } = require;
  const known = cache[filename];
  if (known !== undefined) return known.exports;
  const folder = stock.dirname(filename);
  const run = stock.compileFunction(stock.readFileSync(filename, 'utf8'), PARAMETERS, { filename });
  const requireFrom = (name: string): unknown =>
    name[0] === '.' ? load(fileFrom(folder, name)) : (stock.builtin(name) ?? stock.createRequire(filename)(name));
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
    return isNodes && __filename === fileFrom(__dirname, 'auto.js')
      ? (load(fileFrom(__dirname, 'preload.js')) as Preload)
      : undefined;
  } catch {
    return undefined;
  }
}

const direct = loadDirectly();
(direct ?? (require('./preload.js') as Preload)).installHooks(direct !== undefined);
