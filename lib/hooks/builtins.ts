// Loading node:crypto and node:tls would take most of a preload's time, so their hooks wait until the program does.
//
// Node has no event for that. But whoever asks for a built-in module, Node adds its name to `process.moduleLoadList`
// before it hands it out. An element that is added to an array passes through the array's prototype, here a proxy.
import { realm, SafeMap } from '../core/system/intrinsics.js';

const { set: setProperty } = realm.Reflect;
const list: unknown = (process as { moduleLoadList?: unknown }).moduleLoadList;
const waiting = new SafeMap<unknown, () => void>();
let isWatched: boolean | undefined;

const entryOf = (name: string): string => `NativeModule ${name}`;

/** Whether it works, as shown by a module of one line. A test runner's `process` has only a copy of the list. */
function watch(entries: unknown[]): boolean {
  const watcher = new Proxy(Object.getPrototypeOf(entries), {
    __proto__: null,
    set(prototype, key, entry, array): boolean {
      const isSet = setProperty(prototype, key, entry, array);
      const action = waiting.get(entry);
      waiting.delete(entry);
      try {
        action?.();
      } catch {
        // The module is half loaded, as after the deprecated require('_tls_wrap'), or the hook's files cannot be read.
        // Node's loader must go on, and the program then runs without this hook.
      }
      return isSet;
    },
  } as ProxyHandler<object>);
  if (!Reflect.setPrototypeOf(entries, watcher)) return false;
  let works = false;
  waiting.set(entryOf('path/win32'), () => {
    works = true;
  });
  require('node:path/win32');
  return works;
}

/** Runs `action` before the program can use the named module, and at once where that moment cannot be seen. */
export function whenLoaded(name: string, action: () => void): void {
  isWatched ??= Array.isArray(list) && watch(list);
  if (isWatched && !(list as unknown[]).includes(entryOf(name))) waiting.set(entryOf(name), action);
  else action();
}
