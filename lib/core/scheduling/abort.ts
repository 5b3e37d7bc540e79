// One listener per signal, however many calls share it: Node warns at eleven, and adds each in linear time.
const watchers = new WeakMap<AbortSignal, Set<() => void>>();

/** Calls `onAbort` when the signal fires. Returns a function that stops watching. */
export function watchAbort(signal: AbortSignal, onAbort: () => void): () => void {
  const callbacks = watchers.get(signal) ?? listen(signal);
  callbacks.add(onAbort);
  return () => {
    if (callbacks.delete(onAbort) && callbacks.size === 0) {
      watchers.delete(signal);
      signal.removeEventListener('abort', fire);
    }
  };
}

function listen(signal: AbortSignal): Set<() => void> {
  const callbacks = new Set<() => void>();
  watchers.set(signal, callbacks);
  signal.addEventListener('abort', fire);
  return callbacks;
}

function fire(this: AbortSignal): void {
  for (const callback of watchers.get(this) ?? []) callback();
}
