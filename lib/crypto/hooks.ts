// The other half of the hook: what replaces each function, for one installation.
import { wrapFunctions } from './functions.js';
import { KeyCache } from './keys.js';
import type { Wrap } from './route.js';
import { wrapStreams } from './streams.js';

export type { Method } from './route.js';

export interface Hooks {
  cache: KeyCache;
  wrap: Record<keyof ReturnType<typeof wrapFunctions> | keyof ReturnType<typeof wrapStreams>, Wrap>;
}

export function createHooks(nextTick: typeof process.nextTick): Hooks {
  const cache = new KeyCache();
  return { cache, wrap: { ...wrapFunctions(cache, nextTick), ...wrapStreams(cache) } };
}
