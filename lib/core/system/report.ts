// Reads the thread's ledger.
import { type Counters, ledger } from './ledger.js';

export interface Stats extends Counters {
  /** Calls accepted and not yet finished. */
  queued: number;
}

export interface Report {
  /** That of the hooks, or else of the copy that asks. It is `none` while a bad setting leaves RSA to Node. */
  backend: string;
  /** For each installed hook, the operations that it took, and by reason those that it left. */
  hooks: Record<string, { took: number; left: Record<string, number> }>;
  keyCache: { hits: number; misses: number; entries: number };
  /** Totals for the thread, whichever copy of the package did the work. */
  stats: Stats;
}

export function sumOf(all: Partial<Counters>[], queued: number): Stats {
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
    queued,
    faults: total('faults'),
  };
}

function countsOfHooks(): Report['hooks'] {
  const hooks: Report['hooks'] = {};
  for (const [name, { took, left }] of Object.entries(ledger.hooks)) hooks[name] = { took, left: { ...left } };
  for (const [seat, counts] of ledger.seats) {
    for (const { hook, reason, source, fate } of counts) {
      const calls = seat.counted(source, fate);
      if (calls === 0) continue;
      if (reason === undefined) hooks[hook].took += calls;
      else hooks[hook].left[reason] = (hooks[hook].left[reason] ?? 0) + calls;
    }
  }
  return hooks;
}

export function readLedger(ownBackend: () => string): Report {
  // This may load the addon, so it comes before the counters are read.
  const backend = (ledger.backendOfHooks ?? ownBackend)();
  const engines = Object.values(ledger.engines).map((engine) => engine.counters());
  const js = { ...ledger.js, scalarOperations: ledger.js.operations };
  return {
    backend,
    hooks: countsOfHooks(),
    keyCache: { ...ledger.keyCache },
    stats: sumOf([js, ...engines], ledger.queued),
  };
}
