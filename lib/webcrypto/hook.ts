// The hook of `crypto.subtle`. It gathers the RSA calls that have company into batches. The others stay Node's own, and
// meet the engine beneath OpenSSL.
import { webcrypto } from 'node:crypto';
import type { HookAddon } from '../core/implementations/native/addon.js';
import { apply, getPrototypeOf, isPlainObject, peek, slice, toLowerCase } from '../core/system/intrinsics.js';
import { hasInSource } from '../core/system/stock-crypto.js';
import { engineFor, goBeneath, WEBCRYPTO } from '../hooks/beneath.js';
import { oncePerTarget, patch, together } from '../hooks/patch.js';
import { reportOn } from '../hooks/report.js';
import { decrypt, type Gather, sign, verify } from './calls.js';

type Method = (this: unknown, ...args: unknown[]) => Promise<unknown>;

const { subtle } = webcrypto;

/** The algorithm's name, if it can be read without running the program's code and is one of RSA's. */
function rsaNameOf(algorithm: unknown): string | undefined {
  const name = isPlainObject(algorithm) ? peek(algorithm, 'name') : algorithm;
  return typeof name === 'string' && toLowerCase(slice(name, 0, 3)) === 'rsa' ? name : undefined;
}

function attempt(
  gather: Gather,
  addon: HookAddon,
  name: string,
  args: unknown[],
  original: Method,
): Promise<unknown> | undefined {
  try {
    return addon.hasCompany() ? gather(addon, name, args, (given) => apply(original, subtle, given)) : undefined;
  } catch {
    return undefined;
  }
}

/** `isPrivate` says that Node's own call comes to the engine on one of libuv's threads. */
function hookMethod(method: string, isPrivate: boolean, gather?: Gather): (() => void) | undefined {
  const methods = getPrototypeOf(subtle) as Record<string, Method>;
  // Somebody else's wrapper must see each call, so none is gathered past it.
  const isNodes = hasInSource(methods[method], 'webidl.') || hasInSource(methods[method], 'callSubtleCryptoMethod(');
  return patch(
    methods,
    method,
    (original) =>
      function (...args) {
        const name = this === subtle ? rsaNameOf(args[0]) : undefined;
        const addon = name === undefined ? undefined : engineFor(WEBCRYPTO);
        const answer = addon && isNodes && gather && attempt(gather, addon, name as string, args, original);
        if (answer) return answer;
        if (isPrivate) addon?.expect(WEBCRYPTO);
        return apply(original, this, args);
      },
  );
}

const hook = oncePerTarget('webcrypto', () =>
  together([
    goBeneath(WEBCRYPTO),
    hookMethod('sign', true, sign),
    hookMethod('verify', false, verify),
    hookMethod('decrypt', true, decrypt),
    hookMethod('generateKey', true),
  ]),
);

export function hookWebCrypto(): () => void {
  reportOn('webcrypto');
  return hook(subtle);
}
