import { type Report, readLedger, type Stats, sumOf } from '../system/report.js';
import { backendSoFar, type Configuration, change } from './configuration.js';
import { places } from './places.js';
import { admitWaiting } from './queue.js';
import { implementations, settings } from './settings.js';

/** Changes the given settings and keeps the others. It is safe under load. If it throws, nothing has changed. */
export function configure(options: Configuration): void {
  change(options);
  // This passes the change on to the calls that are waiting for their batch.
  settings();
  admitWaiting();
}

/** Totals for this copy of the package, in this JavaScript thread. */
export function stats(): Stats {
  return sumOf(
    implementations().map((implementation) => implementation.counters()),
    places.taken,
  );
}

/** What the hooks, the key cache and the engine have done in this JavaScript thread, through any copy of the package. */
export function report(): Report {
  return readLedger(backendSoFar);
}
