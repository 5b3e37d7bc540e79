import { types } from 'node:util';
import { rsaError, wrongType, wrongValue } from './errors.js';

/** Bytes in any of the forms that `node:crypto` takes. */
export type Binary = ArrayBufferView | ArrayBufferLike;

export function isBinary(value: unknown): value is Binary {
  return ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value);
}

/** A view of the same memory, not a copy. Memory that has been transferred is refused, as it would pass for no bytes. */
export function asBuffer(value: Binary): Buffer {
  if (Buffer.isBuffer(value) && value.length > 0) return value;
  try {
    return ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(value);
  } catch (cause) {
    throw rsaError(
      'ERR_RSA_INVALID_ARG_TYPE',
      'the bytes are gone: their ArrayBuffer is detached, as after a transfer',
      cause,
    );
  }
}

/** Refuses a misspelt option, which would otherwise silently leave a default in force. */
export function checkOptions(name: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw wrongType(name, 'an object', options);
  }
  for (const option of Object.keys(options)) {
    if (!known.includes(option)) {
      throw rsaError('ERR_RSA_INVALID_ARG_VALUE', `unknown option "${option}"; the options are ${known.join(', ')}`);
    }
  }
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (!Number.isInteger(value) || value < min || value > max) {
    throw wrongValue(name, `an integer from ${min} to ${max}; got ${value}`);
  }
  return value;
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  if (!choices.includes(value as T)) throw wrongValue(name, `one of ${choices.join(', ')}${quoted(value)}`);
  return value as T;
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || (typeof signal === 'object' && signal !== null && 'aborted' in signal)) {
    return signal as AbortSignal | undefined;
  }
  throw wrongType('signal', 'an AbortSignal', signal);
}

/** Any iterable but a string or bytes, which are one item passed where a list was meant. */
export function checkList<T>(name: string, list: Iterable<T>): Iterable<T> {
  if (typeof list !== 'object' || list === null || !(Symbol.iterator in list) || isBinary(list)) {
    throw wrongType(name, 'an array or another iterable', list);
  }
  return list;
}

// A long string is not echoed: it may be a key in the wrong place.
function quoted(value: string): string {
  return value.length <= 24 ? `; got ${JSON.stringify(value)}` : '';
}

/** A copy of OAEP's label. A string is UTF-8. */
export function labelBytes(label: unknown = ''): Buffer {
  if (typeof label !== 'string' && !isBinary(label)) throw wrongType('label', 'a string or bytes', label);
  return Buffer.from(typeof label === 'string' ? label : asBuffer(label));
}

/** node:crypto's functions of the same names take one, and a caller who waits for it would wait for ever. */
export function refuseCallback(name: string, args: ArrayLike<unknown>): void {
  for (let i = 0; i < args.length; i++) {
    if (typeof args[i] === 'function') {
      throw rsaError('ERR_RSA_INVALID_ARG_TYPE', `${name} takes no callback: it returns a promise`);
    }
  }
}
