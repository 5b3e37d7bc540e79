// Gathers calls into groups, so that each crossing into the addon carries whole batches.
import * as timers from 'node:timers';
import type { Ticket } from '../../queue.js';
import { settings } from '../../settings.js';
import { type Addon, errorOfStatus, type KeyHandle, type Outcome } from './addon.js';

// Taken now, so that a test framework's fake timers cannot hold a group back for ever.
const { setImmediate, setTimeout, clearTimeout } = timers;

// Larger groups save nothing more, and their first call waits for their last.
const MAX_GROUP_BATCHES = 8;

class Batcher {
  readonly #addon: Addon;
  #operands: (KeyHandle | Uint8Array)[] = [];
  #tickets: Ticket[] = [];
  #lanes = 0;
  #turnEnding = false;
  #timer: NodeJS.Timeout | undefined;
  #nextId = 0;
  #lanesOut = 0;
  readonly #out = new Map<number, { tickets: Ticket[]; lanes: number }>();

  constructor(addon: Addon) {
    this.#addon = addon;
    addon.listen((id, outcomes) => this.#settle(id, outcomes));
  }

  /** The block must not change until the ticket is settled. */
  addPrivate(ticket: Ticket, key: KeyHandle, block: Uint8Array): void {
    this.#operands.push(key, block);
    this.#added(ticket, 2);
  }

  addPower(ticket: Ticket, base: Uint8Array, exponent: Uint8Array, modulus: Uint8Array): void {
    this.#operands.push(base, exponent, modulus);
    this.#added(ticket, 1);
  }

  // Idle workers get each batch as it fills. Under load a group grows to a quarter of the work that is out, so the
  // workers still have the rest while its results travel back.
  #added(ticket: Ticket, lanes: number): void {
    this.#tickets.push(ticket);
    this.#lanes += lanes;
    const { lanes: batch, maxDelayMs } = settings();
    const batches = maxDelayMs > 0 ? 1 : Math.min(Math.floor(this.#lanesOut / (4 * batch)), MAX_GROUP_BATCHES);
    if (this.#lanes >= batch && this.#lanes >= batches * batch && this.#lanes % batch < lanes) {
      this.#send();
    } else if (maxDelayMs > 0) {
      this.#timer ??= setTimeout(() => this.#send(), maxDelayMs);
    } else if (!this.#turnEnding) {
      this.#turnEnding = true;
      setImmediate(() => {
        this.#turnEnding = false;
        this.#send();
      });
    }
  }

  #send(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#tickets.length === 0) return;
    const id = this.#nextId;
    const operands = this.#operands;
    const tickets = this.#tickets;
    this.#nextId = (id + 1) & 0x3fffffff;
    this.#out.set(id, { tickets, lanes: this.#lanes });
    this.#lanesOut += this.#lanes;
    this.#operands = [];
    this.#tickets = [];
    this.#lanes = 0;

    let status: number;
    try {
      status = this.#addon.submit(id, operands);
    } catch {
      status = -1;
    }
    if (status !== 0) this.#settle(id, new Array<Outcome>(tickets.length).fill(status));
  }

  #settle(id: number, outcomes: Outcome[]): void {
    const group = this.#out.get(id);
    if (group === undefined) return;
    this.#out.delete(id);
    this.#lanesOut -= group.lanes;
    group.tickets.forEach((ticket, i) => {
      const outcome = outcomes[i];
      if (typeof outcome === 'number') ticket.fail(errorOfStatus(outcome));
      else ticket.succeed(outcome);
    });
  }
}

let batcher: Batcher | undefined;

export function batcherOf(addon: Addon): Batcher {
  batcher ??= new Batcher(addon);
  return batcher;
}
