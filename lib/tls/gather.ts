// Node accepts one connection per turn of the event loop, however many are waiting. So handshakes are held while
// connections keep arriving, until they make a group. An idle server holds nothing back, unless `maxDelayMs` is set.
import { performance } from 'node:perf_hooks';
import { leavePlaces } from '../core/scheduling/places.js';
import { takePlace } from '../core/scheduling/queue.js';
import { settings } from '../core/scheduling/settings.js';
import { after, endOfTurn } from '../core/system/turns.js';
import { batchSize, type Resume, runNested } from './nest.js';

// Connections that are resumed, or never say hello, must not hold a handshake back for long.
const MAX_TURNS = 16;
// More than one batch lets the workers sign too. That is worth this much waiting.
const LARGE_GROUP_MS = 10;
// As many as nest in V8's usual stack.
const MAX_GROUP = 32;

const held: Resume[] = [];
let since = 0;
let turns = 0;
let arrived = false;
let watching = false;
let cancelDelay: (() => void) | undefined;

const groupSize = (): number => Math.min(8 * batchSize(), MAX_GROUP);

export function noteArrival(): void {
  arrived = true;
  watch();
}

/** Throws where the queue is full. */
export function hold(resume: Resume): void {
  takePlace();
  if (held.push(resume) === 1) since = performance.now();
  watch();
}

function watch(): void {
  if (watching) return;
  watching = true;
  endOfTurn().then(endTurn);
}

function endTurn(): void {
  const more = arrived;
  watching = arrived = false;
  if (held.length === 0) return;
  const { maxDelayMs } = settings();
  const isShort = held.length < batchSize();
  const mayGrow = isShort ? ++turns < MAX_TURNS : performance.now() - since < LARGE_GROUP_MS;
  if (more && mayGrow && held.length < groupSize()) watch();
  else if (isShort && maxDelayMs > 0) cancelDelay ??= after(maxDelayMs, release);
  else release();
}

function release(): void {
  cancelDelay?.();
  cancelDelay = undefined;
  turns = 0;
  const group = held.splice(0, groupSize());
  leavePlaces(group.length);
  runNested(group);
  if (held.length > 0) watch();
}
