import type { AsyncResource } from 'node:async_hooks';
import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { rsaError } from '../core/errors.js';
import { after } from '../core/system/turns.js';
import { nodeError } from './node-internals.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

/** One server's unfinished handshakes, bounded in number and in time. */
export class PendingHandshakes {
  // In order of arrival, which is also the order of the deadlines, so that one timer serves all.
  readonly #entries = new Map<Socket, { deadline: number; context: AsyncResource }>();
  #timing = false;

  /** A timeout below zero is none, as in Node. */
  constructor(
    private readonly limit: number,
    private readonly timeoutMs: number,
  ) {}

  /** At the limit the oldest makes room: were the newest refused, idle connections could lock everybody out. */
  add(socket: Socket, context: AsyncResource): void {
    if (this.#entries.size >= this.limit) {
      const [oldest] = this.#entries.keys();
      const message = `${this.limit} newer handshakes are pending; raise maxPendingHandshakes to keep more`;
      this.#close(oldest, rsaError('ERR_RSA_QUEUE_FULL', message));
    }
    this.#entries.set(socket, { deadline: performance.now() + this.timeoutMs, context });
    if (!this.#timing && this.timeoutMs > 0) this.#expireIn(this.timeoutMs);
  }

  delete(socket: Socket): void {
    this.#entries.delete(socket);
  }

  #close(socket: Socket, error: Error): void {
    const context = this.#entries.get(socket)?.context;
    this.#entries.delete(socket);
    // A socket remembers its peer once asked, so a handler of the error can name the client.
    void socket.remoteAddress;
    // The cause is another connection, or its timer. The handlers must see this one's AsyncLocalStorage store.
    context?.runInAsyncScope(socket.destroy, socket, error);
  }

  #expireIn(delayMs: number): void {
    this.#timing = true;
    after(Math.min(Math.ceil(delayMs), MAX_TIMER_MS), () => this.#expire(), { keepsAlive: false });
  }

  #expire(): void {
    this.#timing = false;
    for (const [socket, { deadline }] of this.#entries) {
      const left = deadline - performance.now();
      if (left > 0) {
        this.#expireIn(left);
        break;
      }
      this.#close(socket, nodeError('ERR_TLS_HANDSHAKE_TIMEOUT', 'TLS handshake timeout'));
    }
  }
}
