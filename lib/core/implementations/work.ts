// What passes between the queue above and a back end below.

/** One call, as the work on it sees it. */
export interface Ticket<T = Buffer> {
  /** Set by work that can be stopped. The caller has its answer by then, but the ticket must still be settled. */
  onAbort: ((error: Error) => void) | undefined;
  succeed(result: T): void;
  fail(error: unknown): void;
  /** With what `compute` returns or throws. */
  settle(compute: () => T): void;
}

/** Work whose inputs are already copied. It must settle its ticket exactly once, or throw. */
export type Work<T = Buffer> = (ticket: Ticket<T>) => void;
