// For a hook that is ordinary code, and cannot give a call back once it has begun: it may take one only while the
// built-ins are those that it found.
import { getPrototypeOf, isBufferIntact, watchMethods } from '../core/system/intrinsics.js';

const NAMES = 'Array Function Map Number Object Promise RegExp Set String WeakMap'.split(' ');
const CLASSES = [
  ...NAMES.map((name) => Reflect.get(globalThis, name)),
  getPrototypeOf(Uint8Array),
] as (typeof Object)[];
const areMethodsIntact = watchMethods([
  ...CLASSES.flatMap((each) => [each, each.prototype]),
  ...[[], new Map(), new Set()].map((each) => getPrototypeOf(each[Symbol.iterator]()) as object),
  Math,
  Reflect,
]);
const areGlobalsIntact = watchMethods([globalThis], [...NAMES, 'AbortController', 'BigInt', 'Error', 'Uint8Array']);

export const areBuiltInsIntact = (): boolean => areGlobalsIntact() && areMethodsIntact() && isBufferIntact();
