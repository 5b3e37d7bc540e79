import { wrongType } from '../core/errors.js';
import { isBigIntegerClass } from '../hooks/modules.js';
import { defaultForge, isForge } from './copies.js';
import { hookForge } from './hook.js';
import { hookModPow } from './hook-mod-pow.js';
import type { BigIntegerClass } from './internals.js';

interface Exports {
  default?: Exports;
  BigInteger?: unknown;
}

/**
 * Hooks one copy of node-forge, by default the one that `require('node-forge')` finds. Keys made earlier are covered.
 * Returns a function that undoes it; a second call changes nothing, and returns the same function.
 */
export function install(forge: object = defaultForge()): () => void {
  const found = [(forge as Exports | null)?.default, forge].find(isForge);
  if (found === undefined) throw wrongType('forge', "the node-forge module, as from require('node-forge')", forge);
  return hookForge(found);
}

/** Hooks `modPow` in jsbn, given its module or its `BigInteger`. Idempotent like `install`, and returns its undo. */
export function installJsbn(jsbn: object): () => void {
  const exports = jsbn as Exports | undefined;
  const found = [exports, exports?.BigInteger, exports?.default, exports?.default?.BigInteger].find(isBigIntegerClass);
  if (found === undefined) throw wrongType('jsbn', 'the jsbn module or its BigInteger', jsbn);
  return hookModPow(found as BigIntegerClass);
}
