import { mapIteratorNext, SafeMap } from '../system/intrinsics.js';

/** A map whose entries weigh at most `capacity` in all. It drops those used longest ago to make room. */
export class LruCache<K, V> {
  // A Map iterates in order of insertion, so its first entry is the oldest.
  readonly #entries = new SafeMap<K, V>();
  #newest: K | undefined;
  #weight = 0;

  constructor(
    readonly capacity: number,
    private readonly weightOf: (value: V) => number = () => 1,
  ) {}

  get size(): number {
    return this.#entries.size;
  }

  get(key: K): V | undefined {
    const value = this.#entries.get(key);
    if (value !== undefined && key !== this.#newest) this.set(key, value);
    return value;
  }

  set(key: K, value: V): void {
    this.#delete(key);
    this.#entries.set(key, value);
    this.#newest = key;
    this.#weight += this.weightOf(value);
    while (this.#weight > this.capacity) this.#delete(mapIteratorNext(this.#entries.keys()).value as K);
  }

  hasRoomFor(weight: number): boolean {
    return this.#weight + weight <= this.capacity;
  }

  clear(): void {
    this.#entries.clear();
    this.#newest = undefined;
    this.#weight = 0;
  }

  #delete(key: K): void {
    const value = this.#entries.get(key);
    if (this.#entries.delete(key)) this.#weight -= this.weightOf(value as V);
  }
}
