// The light half of the hook. The other half, and the core with it, loads at the first call that names RSA.
import { webcrypto } from 'node:crypto';
import { oncePerTarget, patch, together } from '../core/patch.js';
import { count, reportOn } from '../core/report.js';

type Calls = typeof import('./calls.js');
type Method = (this: unknown, ...args: unknown[]) => Promise<unknown>;

let calls: Calls | undefined;

/** The engine's answer, or why there is none. */
function attempt(
  method: keyof Calls,
  args: unknown[],
  byNode: (args: unknown[]) => Promise<unknown>,
): Promise<unknown> | string {
  try {
    const name: unknown = typeof args[0] === 'string' ? args[0] : Object(args[0]).name;
    if (typeof name !== 'string' || !/^rsa/i.test(name)) return 'the algorithm is not RSA';
    calls ??= require('./calls.js') as Calls;
    return calls[method](args, byNode);
  } catch {
    return "the call fails, and the error must be Node's";
  }
}

function hookMethod(subtle: webcrypto.SubtleCrypto, method: keyof Calls): () => void {
  return patch(
    Object.getPrototypeOf(subtle) as Record<keyof Calls, Method>,
    method,
    (original) =>
      function (...args) {
        if (this !== subtle) return original.apply(this, args);
        const answer = attempt(method, args, (given) => original.apply(subtle, given));
        count('webcrypto', typeof answer === 'string' ? answer : undefined);
        return typeof answer === 'string' ? original.apply(this, args) : answer;
      },
  );
}

const hook = oncePerTarget('webcrypto', (subtle: webcrypto.SubtleCrypto) =>
  together((['sign', 'verify', 'decrypt', 'generateKey'] as const).map((method) => hookMethod(subtle, method))),
);

export function hookWebCrypto(): () => void {
  reportOn('webcrypto');
  return hook(webcrypto.subtle);
}
