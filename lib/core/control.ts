import { jsCounters } from './implementations/js/index.js';
import type { Counters } from './implementations/native/addon.js';
import { loadAddon } from './implementations/native/loader.js';
import { admitWaiting, queueLength } from './queue.js';
import { type Configuration, change } from './settings.js';

export interface Stats extends Counters {
  /** Calls accepted and not yet finished. */
  queued: number;
}

/** Changes the given settings and keeps the others. It is safe under load. If it throws, nothing has changed. */
export function configure(options: Configuration): void {
  change(options);
  admitWaiting();
}

/** Totals for this JavaScript thread since it loaded the package. */
export function stats(): Stats {
  const native = loadAddon().addon?.counters();
  return {
    operations: (native?.operations ?? 0) + jsCounters.operations,
    batches: native?.batches ?? 0,
    lanesUsed: native?.lanesUsed ?? 0,
    lanesOffered: native?.lanesOffered ?? 0,
    scalarOperations: (native?.scalarOperations ?? 0) + jsCounters.operations,
    queued: queueLength(),
    faults: (native?.faults ?? 0) + jsCounters.faults,
  };
}
