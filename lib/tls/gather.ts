// Node accepts one connection per turn of the event loop, however many are waiting, so the batcher alone would send
// each signature off by itself. Here signatures are held while connections keep arriving, until they fill a batch. An
// idle server holds nothing back, and there is no timer.

import { queueLength } from '../core/queue.js';
import { settings } from '../core/settings.js';
import { endOfTurn } from '../core/turns.js';

// Connections that are resumed, or never say hello, must not hold a signature back for long.
const MAX_TURNS = 16;

/** `alone` says that there is nothing to share a batch with, now or soon. */
type Send = (alone: boolean) => void;

let held: Send[] = [];
let turns = 0;
let arrived = false;
let watching = false;

export function noteArrival(): void {
  arrived = true;
  watch();
}

/** Calls `send`, together with the others that are held. */
export function gather(send: Send): void {
  held.push(send);
  if (held.length >= Math.max(settings().lanes / 2, 2)) release();
  else watch();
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
  if (more && ++turns < MAX_TURNS) watch();
  else release();
}

function release(): void {
  const group = held;
  held = [];
  turns = 0;
  const alone = group.length === 1 && queueLength() === 0 && settings().maxDelayMs === 0;
  for (const send of group) send(alone);
}
