import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { oncePerTarget, together } from '../core/patch.js';
import { reportOn } from '../core/report.js';
import { hookFunctions } from './functions.js';
import { KeyCache } from './keys.js';
import { hookStreams } from './streams.js';

const hook = oncePerTarget('crypto', () => {
  // The calls of another runtime's node:crypto are not understood.
  if ('bun' in process.versions || 'deno' in process.versions) return () => undefined;
  const cache = new KeyCache();
  const undo = together([hookFunctions(cache), hookStreams(cache), () => cache.clear(), syncBuiltinESMExports]);
  syncBuiltinESMExports();
  return undo;
});

/**
 * Gives this thread's RSA calls of node:crypto to the engine, and caches the keys that they parse. It is idempotent, and
 * returns its undo, which empties the cache.
 */
export function install(): () => void {
  reportOn('crypto');
  return hook(crypto);
}
