import type { Counters } from '../implementations/implementation.js';
import { type Configuration, change } from './configuration.js';
import { places } from './places.js';
import { admitWaiting } from './queue.js';
import { implementations, settings } from './settings.js';

export interface Stats extends Counters {
  /** Calls accepted and not yet finished. */
  queued: number;
}

/** Changes the given settings and keeps the others. It is safe under load. If it throws, nothing has changed. */
export function configure(options: Configuration): void {
  change(options);
  // This passes the change on to the calls that are waiting for their batch.
  settings();
  admitWaiting();
}

/** Totals for this JavaScript thread since it loaded the package. */
export function stats(): Stats {
  const all = implementations().map((implementation) => implementation.counters());
  const total = (name: keyof Counters): number => all.reduce((sum, counters) => sum + (counters[name] ?? 0), 0);
  return {
    operations: total('operations'),
    batches: total('batches'),
    lanesUsed: total('lanesUsed'),
    lanesOffered: total('lanesOffered'),
    scalarOperations: total('scalarOperations'),
    vectorOperations: total('vectorOperations'),
    twoThreadOperations: total('twoThreadOperations'),
    loneBatchOperations: total('loneBatchOperations'),
    queued: places.taken,
    faults: total('faults'),
  };
}
