// The one cache of parsed keys. Each job keeps its entries on a shelf of its own, under names of its own, and all
// shelves share one size and one rule for making room. The hooks use it inside a program's calls, so it keeps to intrinsics.

import { SafeMap, SafeSet, setIteratorNext } from '../system/intrinsics.js';
import { ledger } from '../system/ledger.js';
import { integerOf } from '../system/variables.js';

const DEFAULT_MIB = 16;
const counts = ledger.keyCache;

interface Entry<Value = unknown> {
  readonly home: Map<unknown, unknown>;
  readonly name: unknown;
  readonly value: Value;
  readonly bytes: number;
}

/** The private keys, or the public ones. A Set iterates in order of insertion, so its first entry is the oldest. */
class Side {
  readonly entries = new SafeSet<Entry>();
  newest: Entry | undefined;
  bytes = 0;

  touch(entry: Entry): void {
    if (entry === this.newest) return;
    this.entries.delete(entry);
    this.entries.add(entry);
    this.newest = entry;
  }

  drop(entry: Entry): void {
    this.entries.delete(entry);
    entry.home.delete(entry.name);
    this.bytes -= entry.bytes;
    counts.entries--;
    if (entry === this.newest) this.newest = undefined;
  }
}

const sides = { private: new Side(), public: new Side() };

export type Kind = keyof typeof sides;

/** In bytes. It throws for a bad FORGE_RSA_SIMD_KEY_CACHE. */
export const cacheSize = (): number => (integerOf('KEY_CACHE', 0, 65536) ?? DEFAULT_MIB) * 2 ** 20;

/** A bad size is reported with the other settings. It may have been meant as 0, so here it keeps nothing. */
export function capacity(): number {
  try {
    return cacheSize();
  } catch {
    return 0;
  }
}

/** What an entry counts as. OpenSSL's key, and the engine's with its constants, are within this for so long an input. */
export const footprintOf = (length: number): number => 4096 + 8 * length;

export class Shelf<Name, Value> {
  readonly #entries = new SafeMap<Name, Entry<Value>>();
  readonly #side: Side;

  constructor(kind: Kind) {
    this.#side = sides[kind];
  }

  /** Whether so large an entry would push out none of its own kind. */
  hasRoomFor(bytes: number): boolean {
    const limit = capacity();
    return sides.private.bytes + sides.public.bytes + bytes <= limit || 2 * (this.#side.bytes + bytes) <= limit;
  }

  has(name: Name): boolean {
    return this.#entries.has(name);
  }

  /** Where different keys can have one name, `isIt` tells whether the entry is the one that is wanted. */
  get(name: Name, isIt?: (value: Value) => boolean): Value | undefined {
    const entry = this.#entries.get(name);
    if (entry === undefined || isIt?.(entry.value) === false) {
      counts.misses++;
      return undefined;
    }
    counts.hits++;
    this.#side.touch(entry);
    return entry.value;
  }

  /**
   * Room is made on the side that takes more of the cache, from its oldest entry on. So strangers' public keys cannot
   * push out private keys that fill less than half of it.
   */
  set(name: Name, value: Value, bytes: number): void {
    const former = this.#entries.get(name);
    if (former !== undefined) this.#side.drop(former);
    const limit = capacity();
    if (bytes <= limit) {
      const entry = { home: this.#entries, name, value, bytes };
      this.#entries.set(name, entry);
      this.#side.touch(entry);
      this.#side.bytes += bytes;
      counts.entries++;
    }
    while (sides.private.bytes + sides.public.bytes > limit) {
      const heavier = sides.private.bytes > sides.public.bytes ? sides.private : sides.public;
      heavier.drop(setIteratorNext(heavier.entries.values()).value as Entry);
    }
  }

  clear(): void {
    this.#entries.forEach((entry) => {
      this.#side.drop(entry);
    });
  }
}
