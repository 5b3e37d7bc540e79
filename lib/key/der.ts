// Just enough DER to take the numbers out of what OpenSSL writes, hand them back, and tell one kind of file from another.
import { malformed } from './parts.js';
import { secretConcat } from './secret.js';

export const INTEGER = 0x02;
export const BIT_STRING = 0x03;
export const OCTET_STRING = 0x04;
export const OID = 0x06;
export const SEQUENCE = 0x30;

/** Both Buffers are views of the input. */
export interface Element {
  tag: number;
  content: Buffer;
  whole: Buffer;
}

/** The element that the bytes start with. */
export function readElement(bytes: Buffer): Element {
  const lengthBytes = bytes[1] > 0x80 ? bytes[1] - 0x80 : 0;
  const start = 2 + lengthBytes;
  if (bytes[1] === 0x80 || lengthBytes > 4) throw malformed('the key is damaged: it is not valid DER');
  if (start > bytes.length) throw malformed('the key is truncated');
  const end = start + (lengthBytes === 0 ? bytes[1] : bytes.readUIntBE(2, lengthBytes));
  if (end > bytes.length) throw malformed('the key is truncated or damaged: it is shorter than it says');
  return { tag: bytes[0], content: bytes.subarray(start, end), whole: bytes.subarray(0, end) };
}

/** The elements inside the one that the bytes start with. */
export function readFields(bytes: Buffer): Element[] {
  const fields: Element[] = [];
  for (let rest = readElement(bytes).content; rest.length > 0; ) {
    const field = readElement(rest);
    fields.push(field);
    rest = rest.subarray(field.whole.length);
  }
  return fields;
}

/** An element as pieces, so that a secret is copied only once, by `secretConcat`. */
export function element(tag: number, ...content: Uint8Array[]): Uint8Array[] {
  const length = content.reduce((sum, piece) => sum + piece.length, 0);
  const digits = [length >>> 24, length >>> 16, length >>> 8, length].filter((digit) => digit > 0);
  return [length < 0x80 ? Uint8Array.of(tag, length) : Uint8Array.of(tag, 0x80 + digits.length, ...digits), ...content];
}

/** For a big-endian number with no leading zero. */
export function integer(number: Uint8Array): Uint8Array[] {
  return element(INTEGER, new Uint8Array(number[0] >> 7), number);
}

export function sequence(...fields: Uint8Array[][]): Buffer {
  return secretConcat(element(SEQUENCE, ...fields.flat()));
}
