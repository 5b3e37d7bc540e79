// The bound on unfinished calls, for every back end.
import { watchAbort } from './abort.js';
import { abortError, rsaError } from './errors.js';
import type { Ticket, Work } from './implementations/work.js';
import { settings } from './settings.js';

export interface Admission {
  /** Rejects the call at once. Work that has begun keeps its place until it ends or stops, and is discarded. */
  signal?: AbortSignal;
  /** Waits for room where the queue is full. The caller must bound how many of its calls wait. */
  wait?: boolean;
}

let queued = 0;
let draining = false;
const waiting = new Map<Ticket, Work>();

/** One call's place in the queue. */
class Place implements Ticket {
  onAbort: ((error: Error) => void) | undefined;
  #stopWatching: (() => void) | undefined;

  constructor(
    private readonly resolve: (result: Buffer) => void,
    private readonly reject: (error: unknown) => void,
    signal: AbortSignal | undefined,
  ) {
    if (signal === undefined) return;
    this.#stopWatching = watchAbort(signal, () => {
      waiting.delete(this);
      this.#stopWatching?.();
      const error = abortError(signal);
      reject(error);
      this.onAbort?.(error);
    });
  }

  succeed(result: Buffer): void {
    this.resolve(result);
    this.#leave();
  }

  fail(error: unknown): void {
    this.reject(error);
    this.#leave();
  }

  settle(compute: () => Buffer): void {
    let result: Buffer;
    try {
      result = compute();
    } catch (error) {
      this.fail(error);
      return;
    }
    this.succeed(result);
  }

  #leave(): void {
    this.#stopWatching?.();
    leavePlaces(1);
  }
}

function queueFull(): Error {
  const { maxQueue } = settings();
  return rsaError('ERR_RSA_QUEUE_FULL', `the queue is full at ${maxQueue} calls; retry later or raise maxQueue`);
}

/** For work that waits elsewhere, as a handshake does. It must leave its place again. */
export function takePlace(): void {
  if (queued >= settings().maxQueue) throw queueFull();
  queued++;
}

export function leavePlaces(count: number): void {
  queued -= count;
  if (waiting.size > 0) admitWaiting();
}

export function enqueue(work: Work, { signal, wait }: Admission = {}): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw abortError(signal);
    if (queued < settings().maxQueue) {
      start(new Place(resolve, reject, signal), work);
    } else if (wait) {
      waiting.set(new Place(resolve, reject, signal), work);
    } else {
      throw queueFull();
    }
  });
}

export function queueLength(): number {
  return queued;
}

/** Starts the waiting calls that now have room, oldest first. */
export function admitWaiting(): void {
  if (draining) return;
  draining = true;
  for (const [ticket, work] of waiting) {
    if (queued >= settings().maxQueue) break;
    waiting.delete(ticket);
    start(ticket, work);
  }
  draining = false;
}

function start(ticket: Ticket, work: Work): void {
  queued++;
  try {
    work(ticket);
  } catch (error) {
    ticket.fail(error);
  }
}

/** How many calls a bulk operation keeps unfinished: enough to fill every worker's lanes, with the next ones ready. */
export function bulkWindow(): number {
  return Math.max(256, 128 * settings().threads);
}

/** Runs a list of any length under back-pressure. The first failure rejects it, and no more work is started. */
export function enqueueAll(list: Work[], signal?: AbortSignal): Promise<Buffer[]> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw abortError(signal);
    const results = new Array<Buffer>(list.length);
    let next = 0;
    const run = async (): Promise<void> => {
      while (next < list.length) {
        const index = next++;
        results[index] = await enqueue(list[index], { signal, wait: true });
      }
    };
    Promise.all(Array.from({ length: Math.min(list.length, bulkWindow()) }, run)).then(
      () => resolve(results),
      (error: unknown) => {
        next = list.length;
        reject(error);
      },
    );
  });
}
