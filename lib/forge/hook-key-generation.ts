// `forge.pki.rsa.generateKeyPair`, where the engine can search for the key in its lanes, and forge's own search.
import type { KeyShape } from '../core/implementations/implementation.js';
import { enqueue } from '../core/scheduling/queue.js';
import { apply, nextTick } from '../core/system/intrinsics.js';
import { NO_RESULT, patch, tryFirst } from '../hooks/patch.js';
import { count } from '../hooks/report.js';
import { toBinaryString } from './bytes.js';
import type { Forge, Util } from './internals.js';
import { settingsOrWarning } from './settings.js';

type Callback = (error: unknown, pair?: object) => void;

interface Options {
  bits?: number;
  e?: number;
  prng?: unknown;
}

// The lists of argument types that forge reads as they are meant: `n`umber, `o`bject, `f`unction or `u`ndefined.
const FORMS = /^([nouf]?|n[nouf]|[ou]f|nn[ouf]|n[ou]f|[nu][nu][ou][fu])$/;

/** Undefined where the call is for forge to answer. */
function readCall(forge: Forge, args: unknown[]): { shape: KeyShape; callback?: Callback } | undefined {
  if (!FORMS.test(args.map((value) => (typeof value)[0]).join(''))) return undefined;
  const options = (args.find((value) => typeof value === 'object') ?? {}) as Options;
  const [bits, e] = args.map((value) => (typeof value === 'number' ? value : undefined));
  const shape = { modulusLength: bits ?? (options.bits || 2048), publicExponent: e ?? (options.e || 65537) };
  // forge then searches by itself, with a generator that may be seeded. Otherwise it asks node:crypto.
  if (forge.options.usePureJavaScript || options.prng || shape.publicExponent !== 65537) return undefined;
  const { implementation, hookKeyGeneration } = settingsOrWarning();
  if (!hookKeyGeneration || !implementation.searchesInLanes(shape)) return undefined;
  return { shape, callback: args.find((value) => typeof value === 'function') as Callback | undefined };
}

function toForgePair({ asn1, pki }: Forge, pkcs1: Buffer): object {
  const privateKey = pki.privateKeyFromAsn1(asn1.fromDer(toBinaryString(pkcs1)));
  return { privateKey, publicKey: pki.rsa.setPublicKey(privateKey.n.clone(), privateKey.e.clone()) };
}

export function hookKeyGeneration(forge: Forge): () => void {
  return tryFirst(forge.pki.rsa, 'generateKeyPair', (...args) => {
    const call = readCall(forge, args);
    count('forge', call === undefined ? 'the new key is for forge, or node:crypto, to find' : undefined);
    if (call === undefined) return undefined;
    const { implementation } = settingsOrWarning();
    const { shape, callback } = call;
    if (callback === undefined) return toForgePair(forge, implementation.generateKeySync(shape));
    // forge has no error for a full queue. The callback runs outside the promise, so what it throws is uncaught.
    enqueue(implementation.generateKey(shape), { wait: true })
      .then((pkcs1) => toForgePair(forge, pkcs1))
      .then(
        (pair) => nextTick(callback, null, pair),
        (error: unknown) => nextTick(callback, error),
      );
    return NO_RESULT;
  });
}

interface SearchOptions {
  algorithm?: { options?: { maxBlockTime?: number } };
}

// Stock forge finds a shorter prime within its first 10 ms, and so calls back before it returns.
const MIN_SLOW_PRIME_BITS = 256;

/** forge's search yields by the clock. With fast powers it would end before its first yield, and call back too early. */
export function hookPrimeSearch(prime: NonNullable<Forge['prime']>, util: Util): () => void {
  return patch(
    prime,
    'generateProbablePrime',
    (original) =>
      function (this: unknown, ...args) {
        const at = typeof args[1] === 'function' ? 1 : 2;
        const callback = args[at];
        const { maxBlockTime = 10 } = (args[1] as SearchOptions | undefined)?.algorithm?.options ?? {};
        // A program that allows longer turns may count on the answer within one.
        const wouldYield = (args[0] as number) >= MIN_SLOW_PRIME_BITS && maxBlockTime >= 0 && maxBlockTime <= 10;
        if (!wouldYield || typeof callback !== 'function') return apply(original, this, args);
        let hasReturned = false;
        args[at] = (...outcome: unknown[]): void => {
          if (hasReturned) apply(callback, undefined, outcome);
          else util.setImmediate(() => apply(callback, undefined, outcome));
        };
        const result = apply(original, this, args);
        hasReturned = true;
        return result;
      },
  );
}
