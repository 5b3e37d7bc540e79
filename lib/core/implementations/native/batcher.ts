// Gathers calls into groups, so that each crossing into the addon carries whole batches.

import { after, endOfTurn } from '../../system/turns.js';
import type { Ticket } from '../work.js';
import { type Client, errorOfStatus, type Job, type Outcome, type Result } from './addon.js';

// Larger groups save nothing more, and their first call waits for their last.
const MAX_GROUP_BATCHES = 8;

/** Takes a job's outcome, and settles its ticket. */
export type Receiver = (outcome: Outcome) => void;

export function settle(ticket: Ticket<Result>, outcome: Outcome): void {
  if (typeof outcome === 'number') ticket.fail(errorOfStatus(outcome));
  else ticket.succeed(outcome);
}

class Group {
  operands: Job[number][] = [];
  readonly receivers: (Ticket<Result> | Receiver)[] = [];
  lanes = 0;
  /** Set once it is sent. */
  number: number | undefined;
  stopTimer: (() => void) | undefined;
}

export class Batcher {
  /** The lanes of one batch. */
  lanes = 1;
  maxDelayMs = 0;
  readonly #client: Client;
  #open = new Group();
  #turnEnding = false;
  #lanesOut = 0;

  constructor(client: Client) {
    this.#client = client;
  }

  /**
   * The job's bytes must not change until the ticket is settled.
   *
   * Idle workers get each batch as it fills. Under load a group grows to a quarter of the work that is out, so the
   * workers still have the rest while its results travel back.
   */
  add(receiver: Ticket<Result> | Receiver, job: Job, lanes: number): void {
    const group = this.#open;
    group.operands.push(...job);
    group.receivers.push(receiver);
    group.lanes += lanes;
    const batch = this.lanes;
    const batches = this.maxDelayMs > 0 ? 1 : Math.min(Math.floor(this.#lanesOut / (4 * batch)), MAX_GROUP_BATCHES);
    if (group.lanes >= batch && group.lanes >= batches * batch && group.lanes % batch < lanes) {
      this.#send();
    } else if (!this.#turnEnding) {
      this.#turnEnding = true;
      endOfTurn().then(this.#endTurn);
    }
  }

  /** As `add`, for work that is stopped when its call is aborted. */
  addStoppable(ticket: Ticket<Result>, job: Job): void {
    this.#stopOnAbort(ticket, this.#open);
    this.add(ticket, job, 1);
  }

  /** For work that may take seconds. A group comes back when its last job ends, so this gets one to itself. */
  addLong(ticket: Ticket<Result>, job: Job, receiver: Ticket<Result> | Receiver = ticket): void {
    const group = new Group();
    this.#stopOnAbort(ticket, group);
    group.operands = job;
    group.receivers.push(receiver);
    this.#send(group);
  }

  #stopOnAbort(ticket: Ticket<Result>, group: Group): void {
    const index = group.receivers.length;
    ticket.onAbort = () => {
      if (group === this.#open) this.#send();
      if (group.number !== undefined) this.#client.cancel(group.number, index);
    };
  }

  readonly #endTurn = (): void => {
    this.#turnEnding = false;
    const group = this.#open;
    if (group.receivers.length === 0) return;
    if (this.maxDelayMs === 0) this.#send();
    else group.stopTimer ??= after(this.maxDelayMs, () => group === this.#open && this.#send());
  };

  #send(group = this.#open): void {
    if (group === this.#open) this.#open = new Group();
    this.#lanesOut += group.lanes;
    group.stopTimer?.();
    try {
      group.number = this.#client.submit(group.operands, (outcomes) => this.#settle(group, outcomes));
    } catch {
      this.#settle(group, new Array<Outcome>(group.receivers.length).fill(0));
    }
    group.operands = [];
  }

  #settle(group: Group, outcomes: Outcome[]): void {
    this.#lanesOut -= group.lanes;
    group.receivers.forEach((receiver, i) => {
      if (typeof receiver === 'function') receiver(outcomes[i]);
      else settle(receiver, outcomes[i]);
    });
  }
}
