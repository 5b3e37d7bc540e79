// Node's socket cannot pause inside a signature, but handshakes can nest. The first of a group is resumed. When it asks
// for its signature, its block is noted and the next is resumed from inside that call. The innermost finds all blocks
// noted, and each takes its result on the way out.
import type { RsaKey } from '../core/key/rsa-key.js';
import { privateOperationsSync } from '../core/operations/private-operation.js';
import { settings } from '../core/scheduling/settings.js';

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

// A member takes about 22 KB of stack. Beyond that, V8 wants 40 KB to compile a function, and the rest is for Node's code.
const STACK_PER_MEMBER = 128 * 1024;
let ballast: number[] | undefined;

/** Arguments are passed on the stack, so a call with many shows whether there is room for them. */
function hasRoomOnStack(): boolean {
  ballast ??= new Array<number>(STACK_PER_MEMBER / 8).fill(0);
  try {
    Reflect.apply(Function.prototype, undefined, ballast);
    return true;
  } catch {
    return false;
  }
}

/** Where the stack is too small for the group, it becomes several nests, one after another. */
export function runNested(group: Resume[]): void {
  let next = 0;
  let open = new Share();
  let isFull = false;
  const resumeRest = (): void => {
    while (next < group.length && !isFull) group[next++](compute);
  };
  const compute = (key: RsaKey, block: Buffer): Buffer => {
    const share = open;
    const count = share.blocks.push([key, block]);
    isFull = next === group.length || !hasRoomOnStack();
    // The workers sign for the outer handshakes while this thread is busy with the inner ones.
    if (count >= batchSize() && !isFull) {
      open = new Share();
      share.offerToWorkers();
    }
    resumeRest();
    return share.result(count - 1);
  };
  nesting = true;
  try {
    while (next < group.length) {
      [open, isFull] = [new Share(), false];
      resumeRest();
    }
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
