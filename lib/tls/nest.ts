// Node's socket cannot pause inside a signature, but handshakes can nest. The first of a group is resumed. When it asks
// for its signature, its block is noted and the next is resumed from inside that call. The innermost finds all blocks
// noted, and each takes its result on the way out.

import type { RsaKey } from '../core/key/rsa-key.js';
import { privateOperationsSync } from '../core/operations/private-operation.js';
import { settings } from '../core/settings.js';

/** A held handshake. It goes on when called, asks `compute` for at most one private operation, and does not throw. */
export type Resume = (compute: (key: RsaKey, block: Buffer) => Buffer) => void;

/** The blocks of one batch. */
class Share {
  readonly blocks: [RsaKey, Buffer][] = [];
  #finish: (() => (Buffer | Error)[]) | undefined;
  #results: (Buffer | Error)[] | undefined;

  offerToWorkers(): void {
    this.#finish = privateOperationsSync(this.blocks, true);
  }

  result(index: number): Buffer {
    this.#results ??= (this.#finish ?? privateOperationsSync(this.blocks, false))();
    const result = this.#results[index];
    if (result instanceof Error) throw result;
    return result;
  }
}

let nesting = false;

export const batchSize = (): number => Math.max(settings().lanes / 2, 1);

export function runNested(group: Resume[]): void {
  let next = 0;
  let open = new Share();
  const resumeRest = (): void => {
    while (next < group.length) group[next++](compute);
  };
  const compute = (key: RsaKey, block: Buffer): Buffer => {
    const share = open;
    const count = share.blocks.push([key, block]);
    // The workers sign for the outer handshakes while this thread is busy with the inner ones.
    if (count >= batchSize() && next < group.length) {
      open = new Share();
      share.offerToWorkers();
    }
    resumeRest();
    return share.result(count - 1);
  };
  nesting = true;
  try {
    resumeRest();
  } finally {
    nesting = false;
  }
}

/** Makes a method wait until no handshake is on the stack: OpenSSL must not be entered twice for one connection. */
export function keepOutOfNests<Target extends object>(target: Target, name: keyof Target): void {
  const method = target[name] as (...parameters: unknown[]) => unknown;
  Reflect.set(target, name, (...parameters: unknown[]) =>
    nesting ? process.nextTick(() => method.apply(target, parameters)) : method.apply(target, parameters),
  );
}
