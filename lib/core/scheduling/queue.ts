// The bound on unfinished calls, for every back end.

import { abortError, rsaError } from '../errors.js';
import type { Ticket, Work } from '../implementations/work.js';
import { SafeMap } from '../system/intrinsics.js';
import { watchAbort } from './abort.js';
import { enterPlace, leavePlaces, places } from './places.js';
import { settings } from './settings.js';

export interface Admission {
  /** Rejects the call at once. Work that has begun keeps its place until it ends or stops, and is discarded. */
  signal?: AbortSignal;
  /** Waits for room where the queue is full. The caller must bound how many of its calls wait. */
  wait?: boolean;
}

let draining = false;
const waiting = new SafeMap<object, () => void>();
places.onLeave = () => waiting.size > 0 && admitWaiting();

/** One call's place in the queue. */
class Place<T> implements Ticket<T> {
  onAbort: ((error: Error) => void) | undefined;
  #stopWatching: (() => void) | undefined;

  constructor(
    private readonly resolve: (result: T) => void,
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

  succeed(result: T): void {
    this.resolve(result);
    this.#leave();
  }

  fail(error: unknown): void {
    this.reject(error);
    this.#leave();
  }

  settle(compute: () => T): void {
    let result: T;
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
  if (places.taken >= settings().maxQueue) throw queueFull();
  enterPlace();
}

export function enqueue<T>(work: Work<T>, { signal, wait }: Admission = {}): Promise<T> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw abortError(signal);
    if (places.taken < settings().maxQueue) {
      start(new Place(resolve, reject, signal), work);
    } else if (wait) {
      const place = new Place(resolve, reject, signal);
      waiting.set(place, () => start(place, work));
    } else {
      throw queueFull();
    }
  });
}

/** Starts the waiting calls that now have room, oldest first. */
export function admitWaiting(): void {
  if (draining) return;
  draining = true;
  for (const [place, begin] of waiting) {
    if (places.taken >= settings().maxQueue) break;
    waiting.delete(place);
    begin();
  }
  draining = false;
}

function start<T>(ticket: Ticket<T>, work: Work<T>): void {
  enterPlace();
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
export function enqueueAll<T>(list: Work<T>[], signal?: AbortSignal): Promise<T[]> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw abortError(signal);
    const results = new Array<T>(list.length);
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
