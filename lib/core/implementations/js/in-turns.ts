// For work that has no asynchronous form in Node. It runs a piece per event-loop turn, so I/O goes on between them.
import { performance } from 'node:perf_hooks';
import { endOfTurn } from '../../system/turns.js';
import type { Ticket, Work } from '../work.js';

/** A computation that can pause at each `yield`. */
export type Steps<T> = Generator<void, T>;

/** Gives the result, or undefined where it has paused at the deadline and must be called again. */
type Piece<T = unknown> = (deadline: number) => T | undefined;

const TURN_MS = 4;

// Work that has paused waits apart, so however much of it there is, it holds new work up for one piece.
const fresh = new Map<Ticket<unknown>, Piece>();
const paused = new Map<Ticket<unknown>, Piece>();
let isRunning = false;

/** Runs the steps to their result, or gives undefined at the first pause after the deadline. */
export function finish<T>(steps: Steps<T>, deadline = Number.POSITIVE_INFINITY): T | undefined {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() > deadline) return undefined;
  }
}

export function inTurns<T>(piece: Piece<T>): Work<T> {
  return (ticket) => {
    fresh.set(ticket, piece);
    ticket.onAbort = (error) => (fresh.delete(ticket) || paused.delete(ticket)) && ticket.fail(error);
    if (!isRunning) run();
  };
}

async function run(): Promise<void> {
  isRunning = true;
  while (fresh.size + paused.size > 0) {
    await endOfTurn();
    runFirst(paused);
    runFirst(fresh);
  }
  isRunning = false;
}

function runFirst(line: Map<Ticket<unknown>, Piece>): void {
  const [first] = line;
  if (first === undefined) return;
  const [ticket, piece] = first;
  line.delete(ticket);
  let result: unknown;
  try {
    result = piece(performance.now() + TURN_MS);
  } catch (error) {
    ticket.fail(error);
    return;
  }
  if (result === undefined) paused.set(ticket, piece);
  else ticket.succeed(result);
}
