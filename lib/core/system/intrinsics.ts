// The built-ins that the hooks use, taken once, when the package loads. A program may replace any of them later, as
// tests and polyfills do, and must not reach inside a hook by that.
//
// Code that relies on this file also avoids what calls a built-in unseen: spreading, `for … of`, array destructuring,
// `await`, and the methods of arrays and regular expressions.
import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { runInThisContext } from 'node:vm';

/** Node's own global object. Under a test runner, `globalThis` is that of a sandbox, which lacks some of it. */
export const realm = runInThisContext('globalThis') as typeof globalThis;

export const {
  ArrayBuffer: SafeArrayBuffer,
  BigInt: toBigInt,
  Number: toNumber,
  Int32Array: SafeInt32Array,
  Promise: SafePromise,
  Proxy: SafeProxy,
  Uint8Array: SafeUint8Array,
} = realm;
export const { apply, defineProperty, deleteProperty, getOwnPropertyDescriptor, getPrototypeOf, ownKeys } =
  realm.Reflect;
export const { create, setPrototypeOf } = realm.Object;
export const { nextTick } = realm.process;
export const { fromCharCode } = realm.String;
export const { clz32, imul } = realm.Math;
export const { for: symbolFor } = realm.Symbol;
export const { isArrayBuffer, isArrayBufferView, isCryptoKey, isDataView, isKeyObject, isProxy } = types;
export const bufferFrom = Buffer.from.bind(Buffer) as (text: string, encoding?: string) => Buffer;

/** Turns a method into a function whose first argument is its `this`. */
function detach<This, Args extends unknown[], Result>(
  method: (this: This, ...args: Args) => Result,
): (self: This, ...args: Args) => Result {
  return apply(bind, call, [method]);
}
const { bind, call } = realm.Function.prototype;

/** Turns a getter into a function of its `this`. For one that is missing, the function gives undefined. */
export function getterOf<Result>(prototype: object, name: string): (self: unknown) => Result {
  return detach(getOwnPropertyDescriptor(prototype, name)?.get ?? (() => undefined));
}

const text = realm.String.prototype;
export const charCodeAt = detach<string, [number], number>(text.charCodeAt);
export const includes = detach<string, [string], boolean>(text.includes);
export const lastIndexOf = detach<string, [string], number>(text.lastIndexOf);
export const slice = detach<string, [number, number?], string>(text.slice);
export const toLowerCase = detach<string, [], string>(text.toLowerCase);
export const trim = detach<string, [], string>(text.trim);
export const exec = detach<RegExp, [string], RegExpExecArray | null>(realm.RegExp.prototype.exec);
export const onSettled = detach<Promise<unknown>, [(value: unknown) => void, (error: unknown) => void], unknown>(
  SafePromise.prototype.then,
);
export const sourceOf = detach<unknown, [], string>(realm.Function.prototype.toString);
export const findGetter = detach<unknown, [PropertyKey], unknown>(
  Reflect.get(realm.Object.prototype, '__lookupGetter__'),
);

const typedArray = getPrototypeOf(SafeUint8Array.prototype) as Uint8Array;
export const fill = detach<Uint8Array, [number], unknown>(typedArray.fill);
export const setIteratorNext = detach<Iterator<unknown>, [], IteratorResult<unknown>>(new realm.Set().values().next);

const viewGetters = (prototype: object) => ({
  buffer: getterOf<ArrayBufferLike>(prototype, 'buffer'),
  start: getterOf<number>(prototype, 'byteOffset'),
  length: getterOf<number>(prototype, 'byteLength'),
});
const ofDataView = viewGetters(realm.DataView.prototype);
const ofTypedArray = viewGetters(typedArray);
const sizeOfBuffer = getterOf<number>(SafeArrayBuffer.prototype, 'byteLength');
const isResizable = getterOf<boolean | undefined>(SafeArrayBuffer.prototype, 'resizable');
export const { buffer: bufferOf, length: byteLengthOf } = ofTypedArray;

/**
 * A new view of the bytes of a view or an ArrayBuffer. Undefined for anything else, and for memory that is shared,
 * resizable, detached or empty, on which Node's releases differ.
 */
export function viewOf(value: unknown): Uint8Array | undefined {
  const get = !isArrayBufferView(value) ? undefined : isDataView(value) ? ofDataView : ofTypedArray;
  const buffer = get ? get.buffer(value) : value;
  if (!isArrayBuffer(buffer) || sizeOfBuffer(buffer) === 0 || isResizable(buffer)) return undefined;
  return get ? new SafeUint8Array(buffer, get.start(value), get.length(value)) : new SafeUint8Array(buffer);
}

/** What `peek` gives for a getter. */
export const UNREADABLE = Symbol('unreadable');

/** Reads a property without running any code of the program's, where `target` is no proxy. */
export function peek(target: unknown, name: string): unknown {
  return findGetter(target, name) === undefined ? (target as Record<string, unknown>)[name] : UNREADABLE;
}

/** An object as a literal or JSON gives it. It goes by depth, so that a sandbox has plain objects too. */
export function isPlainObject(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || isProxy(value)) return false;
  const prototype = getPrototypeOf(value);
  return prototype === null || (!isProxy(prototype) && getPrototypeOf(prototype) === null);
}

/** A subclass with its own copy of each method, so that a change to the base's prototype passes it by. */
function withOwnMethods<Base extends { prototype: object }>(base: Base): Base {
  const Safe = class extends (base as unknown as new () => object) {
    // biome-ignore lint/complexity/noUselessConstructor: on Node 20 and 22, the default one calls the array iterator
    constructor() {
      super();
    }
  };
  for (const name of ownKeys(base.prototype)) {
    defineProperty(Safe.prototype, name, getOwnPropertyDescriptor(base.prototype, name) as PropertyDescriptor);
  }
  return Safe as unknown as Base;
}
export const SafeMap = withOwnMethods(realm.Map);
export const SafeSet = withOwnMethods(realm.Set);
export const SafeWeakMap = withOwnMethods(realm.WeakMap);

export function setOf(values: readonly string[]): Set<unknown> {
  const set = new SafeSet<unknown>();
  for (let i = 0; i < values.length; i++) set.add(values[i]);
  return set;
}

/** Node's `structuredClone`, unless a polyfill had taken its place. */
export const clone =
  typeof realm.structuredClone === 'function' &&
  /^function structuredClone\(.*(\[native code\]|nativeStructuredClone)/s.test(sourceOf(realm.structuredClone))
    ? realm.structuredClone
    : undefined;

/** Notes the methods of these objects, or only the named ones. The result says whether each is still in its place. */
export function watchMethods(owners: readonly object[], only?: readonly string[]): () => boolean {
  const noted: { owner: Record<PropertyKey, unknown>; name: PropertyKey; method: unknown }[] = [];
  for (let i = 0; i < owners.length; i++) {
    const owner = owners[i] as Record<PropertyKey, unknown>;
    const names = only ?? ownKeys(owner);
    for (let j = 0; j < names.length; j++) {
      const method: unknown = getOwnPropertyDescriptor(owner, names[j])?.value;
      if (typeof method === 'function') noted[noted.length] = { owner, name: names[j], method };
    }
  }
  return () => {
    for (let i = 0; i < noted.length; i++) {
      if (noted[i].owner[noted[i].name] !== noted[i].method) return false;
    }
    return true;
  };
}

/** Node's own code calls these methods while it parses a key. */
export const isBufferIntact = watchMethods([Buffer, Buffer.prototype]);
