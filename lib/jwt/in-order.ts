// Streams work through the queue: results in the order of their inputs, and a bounded amount of it unfinished.
import { performance } from 'node:perf_hooks';
import { abortError } from '../core/errors.js';
import { watchAbort } from '../core/scheduling/abort.js';
import { bulkWindow } from '../core/scheduling/queue.js';
import { endOfTurn } from '../core/system/turns.js';

export interface Started<Result> {
  result: Promise<Result>;
  /** The size of what is held in memory until the result is taken. */
  bytes: number;
}

// Large items end the reading ahead before the window is full, which bounds memory and the time of one refill.
const MAX_BYTES_AHEAD = 2 ** 21;
// Node delivers finished groups back to back, so without a pause a fast engine would keep timers and I/O waiting.
const MAX_TURN_MS = 1;

/** Lets one side sleep until the other has changed something. */
class Bell {
  #wake: (() => void) | undefined;

  wait(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  ring(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}

function ignore(): void {}

/**
 * The source is read beside the consumer, so a finished result never waits for the next item. A failure, in the source
 * or in an item, is thrown after all the results before it.
 */
export async function* mapInOrder<Item, Result>(
  source: Iterable<Item> | AsyncIterable<Item>,
  start: (item: Item) => Started<Result>,
  signal: AbortSignal | undefined,
): AsyncGenerator<Result, void, undefined> {
  const ahead: Started<Result>[] = [];
  const [added, taken] = [new Bell(), new Bell()];
  let bytesAhead = 0;
  let exhausted = false;
  let stopped = false;

  const add = (started: Started<Result>): void => {
    // A rejection is handled when its turn comes, which may be never.
    started.result.catch(ignore);
    ahead.push(started);
    bytesAhead += started.bytes;
    added.ring();
  };
  const read = async (): Promise<void> => {
    try {
      for await (const item of source) {
        if (stopped) break;
        add(start(item));
        while (!stopped && (ahead.length >= bulkWindow() || bytesAhead >= MAX_BYTES_AHEAD)) await taken.wait();
        if (stopped) break;
      }
    } catch (error) {
      add({ result: Promise.reject(error), bytes: 0 });
    }
    exhausted = true;
    added.ring();
  };
  const stop = (): void => {
    stopped = true;
    added.ring();
    taken.ring();
  };

  if (signal?.aborted) throw abortError(signal);
  const stopWatching = signal && watchAbort(signal, stop);
  const reading = read();
  let turnStart = performance.now();
  try {
    for (;;) {
      if (performance.now() - turnStart > MAX_TURN_MS) {
        await endOfTurn();
        turnStart = performance.now();
      }
      if (signal?.aborted) throw abortError(signal);
      const next = ahead.shift();
      if (next !== undefined) {
        bytesAhead -= next.bytes;
        taken.ring();
        yield await next.result;
      } else if (exhausted) {
        return;
      } else {
        await added.wait();
      }
    }
  } finally {
    stopWatching?.();
    stop();
    // A source that is waiting for input cannot be closed until it has some, so it gets one turn and no more.
    if (!exhausted) await Promise.race([reading, endOfTurn()]);
  }
}
