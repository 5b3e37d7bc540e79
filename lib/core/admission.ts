// What the hooks of Node's own APIs share. They have no error for a full queue or a missing addon: Node takes the call.
import type { KeyShape } from './implementations/implementation.js';
import { queueLength } from './queue.js';
import { settings } from './settings.js';

let hasWarned = false;

/** Why the engine takes no call now, or none that must wait in its queue. It loads the addon, and never throws. */
export function engineObstacle(needsPlace: boolean): string | undefined {
  try {
    const { backend, reason, maxQueue } = settings();
    if (backend === 'js') return `the back end is js: ${reason}`;
    return needsPlace && queueLength() >= maxQueue ? 'the queue is full' : undefined;
  } catch (error) {
    const { message } = error as Error;
    if (!hasWarned) process.emitWarning(`RSA is left to Node: ${message}`, { code: 'FORGE_RSA_SIMD_BAD_SETTING' });
    hasWarned = true;
    return message;
  }
}

/** The same for a new key. It takes any values. */
export function keyGenerationObstacle(shape: KeyShape, needsPlace: boolean): string | undefined {
  const obstacle = engineObstacle(needsPlace);
  if (obstacle !== undefined) return obstacle;
  const { hookKeyGeneration, implementation } = settings();
  if (!hookKeyGeneration) return 'hookKeyGeneration is off';
  return implementation.searchesInLanes(shape) ? undefined : 'the engine makes no such key on this back end';
}
