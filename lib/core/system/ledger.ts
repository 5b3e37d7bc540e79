// What every copy of the package in one thread has done. The flag may load one copy and the program another, and a test
// runner loads one for each file, so the counts are kept on Node's `process`. They are plain data, which keeps no earlier
// load in memory. Other releases read and write them too: a change of their shape needs a new name.
import type { Declined } from '../errors.js';
import { create, defineProperty, getOwnPropertyDescriptor, realm, SafeMap, symbolFor } from './intrinsics.js';

export interface Counters {
  /** Private operations, verifications and powers computed, by any path. */
  operations: number;
  /** SIMD batches run for several calls, or for a new key. */
  batches: number;
  /** Lanes that held work: two for a private operation, one for any other. */
  lanesUsed: number;
  /** Lanes in all batches, used or not. */
  lanesOffered: number;
  /** Operations computed alone. The next three are parts of it, and the rest are OpenSSL's on one thread. */
  scalarOperations: number;
  /** Those with the limbs spread over the vector. */
  vectorOperations: number;
  /** Those by OpenSSL, with one CRT half offered to a second thread. */
  twoThreadOperations: number;
  /** Those in a batch that was otherwise empty, and is not counted as one. */
  loneBatchOperations: number;
  /** Results that failed their check and were discarded. */
  faults: number;
}

/** The part of an addon that counts calls which JavaScript does not see. */
export interface Seat {
  counted(source: number, fate: number): number;
}

/** What one of a seat's counts stands for. With no reason, the hook took those calls. */
export interface SeatCount {
  hook: string;
  reason: Declined | undefined;
  source: number;
  fate: number;
}

interface Ledger {
  readonly hooks: Record<string, { took: number; left: Record<Declined, number> }>;
  readonly seats: Map<Seat, SeatCount[]>;
  /** By the addon's file, as each file has one engine in a thread. */
  readonly engines: Record<string, { counters(): Counters }>;
  /** The work of the `js` back end. */
  readonly js: { operations: number; faults: number };
  readonly keyCache: { hits: number; misses: number; entries: number };
  queued: number;
  /** Asks the copy that last installed a hook. */
  backendOfHooks: (() => string) | undefined;
  isPreloaded: boolean;
  isPrinting: boolean;
  readonly warned: Record<string, true>;
}

const NAME = symbolFor('forge-rsa-simd.ledger');

export const ledger: Ledger = getOwnPropertyDescriptor(realm.process, NAME)?.value ?? {
  hooks: create(null),
  seats: new SafeMap(),
  engines: create(null),
  js: { operations: 0, faults: 0 },
  keyCache: { hits: 0, misses: 0, entries: 0 },
  queued: 0,
  backendOfHooks: undefined,
  isPreloaded: false,
  isPrinting: false,
  warned: create(null),
};
defineProperty(realm.process, NAME, { __proto__: null, value: ledger } as PropertyDescriptor);

/** Warns once in a thread for each `topic`. It never throws. */
export function warnOnce(code: string, message: string, topic = code): void {
  if (ledger.warned[topic]) return;
  ledger.warned[topic] = true;
  try {
    process.emitWarning(message, { code });
  } catch {
    // The program has replaced that function, and its call must go on.
  }
}
