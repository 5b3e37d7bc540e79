import type { EventEmitter } from 'node:events';
import { performance } from 'node:perf_hooks';
import * as timers from 'node:timers';
import { MAX_TIMER_MS } from './pending.js';

const { setTimeout, clearTimeout } = timers;

/**
 * Emits 'timeout' after a time with no activity. HTTP turns its keep-alive timeout off and on for every request, so a
 * change only moves the deadline, and a timer that fires before the deadline is set again.
 */
export class IdleTimer {
  #timeoutMs = 0;
  #deadline = 0;
  #timer: NodeJS.Timeout | undefined;
  #firesAt = Number.POSITIVE_INFINITY;

  constructor(private readonly target: EventEmitter) {}

  /** Zero turns it off. */
  set(timeoutMs: number): void {
    this.#timeoutMs = timeoutMs;
    this.touch();
  }

  touch(): void {
    if (this.#timeoutMs === 0) return;
    this.#deadline = performance.now() + this.#timeoutMs;
    if (this.#deadline < this.#firesAt) this.#arm(this.#timeoutMs);
  }

  stop(): void {
    this.#timeoutMs = 0;
    clearTimeout(this.#timer);
  }

  #arm(delayMs: number): void {
    clearTimeout(this.#timer);
    this.#firesAt = this.#deadline;
    this.#timer = setTimeout(() => this.#fire(), Math.min(Math.ceil(delayMs), MAX_TIMER_MS)).unref();
  }

  #fire(): void {
    this.#firesAt = Number.POSITIVE_INFINITY;
    if (this.#timeoutMs === 0) return;
    const left = this.#deadline - performance.now();
    if (left > 0) this.#arm(left);
    else this.target.emit('timeout');
  }
}
