// Replacing methods, and putting them back.
import {
  apply,
  defineProperty,
  deleteProperty,
  getOwnPropertyDescriptor,
  ownKeys,
  SafeWeakMap,
  symbolFor,
} from '../core/system/intrinsics.js';

type Method = (...args: never[]) => unknown;

const originals = new SafeWeakMap<object, Method>();

/** The function that `patch` replaced by this one; any other value as it is. */
export function unpatched<T>(method: T): T {
  return (originals.get(method as Method) ?? method) as T;
}

/**
 * Replaces a method with `wrap(original)`, and returns the undo. If somebody has wrapped it again by then, the undo
 * leaves their wrapper in place and makes this one pass its calls through.
 */
export function patch<Name extends string, T extends Record<Name, Method>>(
  target: T,
  name: Name,
  wrap: (original: T[Name]) => T[Name],
): () => void {
  const original = target[name];
  let current = wrap(original);
  const hooked = function (this: unknown, ...args: never[]): unknown {
    return apply(current, this, args);
  } as T[Name];
  // Programs read `length` and `name`, and `util.promisify` a symbol. A test runner's stand-in may lack the method.
  const keys = ownKeys(original ?? {});
  for (let i = 0; i < keys.length; i++) {
    const property = { __proto__: null, ...getOwnPropertyDescriptor(original, keys[i]) };
    if (keys[i] !== 'arguments' && keys[i] !== 'caller') defineProperty(hooked, keys[i], property);
  }
  originals.set(hooked, original);
  target[name] = hooked;
  return () => {
    current = original;
    if (target[name] === hooked) target[name] = original;
  };
}

/**
 * As `patch`, for a hook that changes nothing before it has its answer. Where `attempt` gives none, or throws, the
 * original answers. One that has no result of its own returns `NO_RESULT`.
 */
export function tryFirst<Name extends string, T extends Record<Name, Method>>(
  target: T,
  name: Name,
  attempt: (this: never, ...args: Parameters<T[Name]>) => ReturnType<T[Name]> | typeof NO_RESULT | undefined,
): () => void {
  const wrap = (original: Method): Method =>
    function (this: unknown, ...args): unknown {
      let answer: unknown;
      try {
        answer = apply(attempt, this, args);
      } catch {
        // The failure is the hook's own, or else the original is about to repeat it.
      }
      if (answer === NO_RESULT) return undefined;
      return answer === undefined ? apply(original, this, args) : answer;
    };
  return patch(target, name, wrap as unknown as (original: T[Name]) => T[Name]);
}

export const NO_RESULT = Symbol('no result');

/** Keeps a second name of a patched function the same function. Returns the undo. */
export function patchAlias<Name extends string>(target: Record<Name, Method>, name: Name, hooked: Method): () => void {
  const original = unpatched(hooked);
  if (target[name] === original) target[name] = hooked;
  return () => {
    if (target[name] === hooked) target[name] = original;
  };
}

/** One undo for several. */
export function together(undos: ((() => void) | undefined)[]): () => void {
  return () => {
    for (let i = 0; i < undos.length; i++) undos[i]?.();
  };
}

/**
 * Makes `hook` idempotent: while a target is hooked, every call returns the same undo, which works once.
 *
 * The undo is kept on the target, under `name`. So where the package is loaded again, as a test runner does, the new
 * hook takes the place of the old one and does not pile up on it.
 */
export function oncePerTarget<T extends object>(
  name: string,
  hook: (target: T) => () => void,
): (target: T) => () => void {
  const slot = symbolFor(`forge-rsa-simd.undo.${name}`);
  const ours = new SafeWeakMap<T, () => void>();
  const undoOf = (target: T): (() => void) | undefined => getOwnPropertyDescriptor(target as object, slot)?.value;
  return (target) => {
    const known = undoOf(target);
    if (known !== undefined && ours.get(target) === known) return known;
    known?.();
    const unhook = hook(target);
    const undo = (): void => {
      if (undoOf(target) !== undo) return;
      deleteProperty(target, slot);
      unhook();
    };
    ours.set(target, undo);
    defineProperty(target, slot, { __proto__: null, value: undo, configurable: true } as PropertyDescriptor);
    return undo;
  };
}
