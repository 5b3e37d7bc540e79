// Just enough DER to take the numbers out of a key and to put them back. node:crypto can give them in no other form:
// its JWK export refuses RSA-PSS keys, loses further primes, leaves the secrets in strings, and in some releases
// deadlocks on a key that was just generated.
import { malformed } from './refusals.js';
import { secretConcat } from './secret.js';

export const INTEGER = 0x02;
export const OCTET_STRING = 0x04;
export const SEQUENCE = 0x30;

const LETTERS: Record<number, string> = { [INTEGER]: 'i', 3: 'b', [OCTET_STRING]: 'o', 6: 'd', [SEQUENCE]: 's' };
// No structure of a key has more.
const MAX_FIELDS = 16;

/** Both Buffers are views of the input. */
export interface Element {
  tag: number;
  content: Buffer;
  whole: Buffer;
}

export function notDer(): Error {
  return malformed('the key is damaged: its DER does not have the structure of a key');
}

/** The element that the bytes start with. */
function readElement(bytes: Buffer): Element {
  const lengthBytes = bytes[1] > 0x80 ? bytes[1] - 0x80 : 0;
  const start = 2 + lengthBytes;
  if (bytes[1] === 0x80 || lengthBytes > 4) throw notDer();
  if (start > bytes.length) throw malformed('the key is truncated');
  const end = start + (lengthBytes === 0 ? bytes[1] : bytes.readUIntBE(2, lengthBytes));
  if (end > bytes.length) throw malformed('the key is truncated or damaged: it is shorter than it says');
  return { tag: bytes[0], content: bytes.subarray(start, end), whole: bytes.subarray(0, end) };
}

/** Whether the bytes are one SEQUENCE and no more. With BER's indefinite length, it must end as one does. */
export function isWholeSequence(bytes: Buffer): boolean {
  if (bytes[0] !== SEQUENCE) return false;
  if (bytes[1] === 0x80) return bytes.at(-1) === 0 && bytes.at(-2) === 0;
  try {
    return readElement(bytes).whole.length === bytes.length;
  } catch {
    return false;
  }
}

/** The elements inside the one that the bytes start with. */
export function readFields(bytes: Buffer): Element[] {
  const fields: Element[] = [];
  for (let rest = readElement(bytes).content; rest.length > 0; ) {
    if (fields.length === MAX_FIELDS) throw notDer();
    const field = readElement(rest);
    fields.push(field);
    rest = rest.subarray(field.whole.length);
  }
  return fields;
}

/** One letter per field: `i`nteger, `b`it string, `o`ctet string, i`d`entifier, `s`equence or `?`. */
export function shapeOf(fields: Element[]): string {
  return fields.map(({ tag }) => LETTERS[tag] ?? '?').join('');
}

/** For an INTEGER that is not secret. It is rounded above 2^53. */
export function toNumber(content: Uint8Array): number {
  return content.reduce((value, byte) => 256 * value + byte, 0);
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
