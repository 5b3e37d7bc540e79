import { ledger } from '../system/ledger.js';

/** The count of unfinished calls, which `maxQueue` bounds. The queue and the hooks share it. */
export const places: { taken: number; onLeave: (() => void) | undefined } = { taken: 0, onLeave: undefined };

export function enterPlace(): void {
  places.taken++;
  ledger.queued++;
}

export function leavePlaces(count: number): void {
  places.taken -= count;
  ledger.queued -= count;
  places.onLeave?.();
}
