/** A constructor that returns an object makes that object the `this` of its subclass, whose private fields it then gets. */
export class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: see above
    return target;
  }
}

export interface Slot<T> {
  get(target: unknown): T | undefined;
  set(target: object, value: T | undefined): void;
}

/**
 * A value kept on other people's objects, which they cannot see. A WeakMap does the same, but with an entry for each
 * call its table grows by tens of megabytes between full collections.
 */
export function createSlot<T>(): Slot<T> {
  return class Holder extends Adopter {
    #value: T | undefined;

    // On Node 20 and 22, the default constructor calls the array iterator.
    constructor(target: object) {
      super(target);
    }

    static get(target: unknown): T | undefined {
      return typeof target === 'object' && target !== null && #value in target ? target.#value : undefined;
    }

    static set(target: object, value: T | undefined): void {
      (#value in target ? target : new Holder(target)).#value = value;
    }
  };
}
