// Waits that end whatever a test framework has done to the timers. Fake clocks replace setImmediate and setTimeout, in
// node:timers too, and may be in place while this package loads. They leave these two methods alone.
import { scheduler } from 'node:timers/promises';

// node:test puts its own `wait` on the object, in front of the real one.
const { wait } = (Object.getPrototypeOf(scheduler).wait ? Object.getPrototypeOf(scheduler) : scheduler) as {
  wait(ms: number, options: { signal?: AbortSignal; ref?: boolean }): Promise<void>;
};

/** Resolves at the end of this event-loop turn, like `setImmediate`. */
export function endOfTurn(): Promise<void> {
  return scheduler.yield();
}

/** Like `setTimeout`. Returns the function that cancels it. */
export function after(ms: number, callback: () => void, { keepsAlive = true } = {}): () => void {
  const controller = new AbortController();
  wait.call(scheduler, ms, { signal: controller.signal, ref: keepsAlive }).then(callback, () => undefined);
  return () => controller.abort();
}
