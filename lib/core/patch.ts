type Method = (...args: never[]) => unknown;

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
    return current.apply(this, args);
  } as T[Name];
  target[name] = hooked;
  return () => {
    current = original;
    if (target[name] === hooked) target[name] = original;
  };
}

/** Makes `hook` idempotent: while a target is hooked, every call returns the same undo, which works once. */
export function oncePerTarget<T extends object>(hook: (target: T) => () => void): (target: T) => () => void {
  const undos = new WeakMap<T, () => void>();
  return (target) => {
    const known = undos.get(target);
    if (known !== undefined) return known;
    const unhook = hook(target);
    const undo = (): void => {
      if (undos.get(target) !== undo) return;
      undos.delete(target);
      unhook();
    };
    undos.set(target, undo);
    return undo;
  };
}
