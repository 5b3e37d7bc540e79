import { performance } from 'node:perf_hooks';
import { rsaError } from '../core/errors.js';
import { after } from '../core/turns.js';
import { nodeError } from './node-internals.js';

interface Closable {
  readonly remoteAddress?: string;
  destroy(error: Error): unknown;
}

const MAX_TIMER_MS = 2 ** 31 - 1;

/** One server's unfinished handshakes, bounded in number and in time. */
export class PendingHandshakes {
  // In order of arrival, which is also the order of the deadlines, so that one timer serves all.
  readonly #deadlines = new Map<Closable, number>();
  #timing = false;

  /** A timeout below zero is none, as in Node. */
  constructor(
    private readonly limit: number,
    private readonly timeoutMs: number,
  ) {}

  /** At the limit the oldest makes room: were the newest refused, idle connections could lock everybody out. */
  add(socket: Closable): void {
    if (this.#deadlines.size >= this.limit) {
      const [oldest] = this.#deadlines.keys();
      const message = `${this.limit} newer handshakes are pending; raise maxPendingHandshakes to keep more`;
      this.#close(oldest, rsaError('ERR_RSA_QUEUE_FULL', message));
    }
    this.#deadlines.set(socket, performance.now() + this.timeoutMs);
    if (!this.#timing && this.timeoutMs > 0) this.#expireIn(this.timeoutMs);
  }

  delete(socket: Closable): void {
    this.#deadlines.delete(socket);
  }

  #close(socket: Closable, error: Error): void {
    this.#deadlines.delete(socket);
    // A socket remembers its peer once asked, so a handler of the error can name the client.
    void socket.remoteAddress;
    socket.destroy(error);
  }

  #expireIn(delayMs: number): void {
    this.#timing = true;
    after(Math.min(Math.ceil(delayMs), MAX_TIMER_MS), () => this.#expire(), { keepsAlive: false });
  }

  #expire(): void {
    this.#timing = false;
    for (const [socket, deadline] of this.#deadlines) {
      const left = deadline - performance.now();
      if (left > 0) {
        this.#expireIn(left);
        break;
      }
      this.#close(socket, nodeError('ERR_TLS_HANDSHAKE_TIMEOUT', 'TLS handshake timeout'));
    }
  }
}
