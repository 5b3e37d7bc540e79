// forge's binary strings, in which each character stands for a byte.
import { exec } from '../core/system/intrinsics.js';

const WIDE = /[\u0100-\uffff]/;

/** forge does not refuse a character above 0xFF, and what it makes of one differs from function to function. */
export function isBinaryString(value: unknown): value is string {
  return typeof value === 'string' && exec(WIDE, value) === null;
}

/** Wipes the bytes, which may be a secret. */
export function toBinaryString(bytes: Buffer): string {
  const text = bytes.toString('latin1');
  bytes.fill(0);
  return text;
}

// Apart from Buffer's shared pool, as any of forge's strings may be a secret. Allocating costs more than most uses.
const scratch = Buffer.alloc(4096);

/** Lends `use` that many zero bytes, and wipes them afterwards. `use` must not call this again. */
export function withScratch<T>(length: number, use: (bytes: Buffer) => T): T {
  const bytes = length <= scratch.length ? scratch.subarray(0, length) : Buffer.alloc(length);
  try {
    return use(bytes);
  } finally {
    bytes.fill(0);
  }
}

/** Lends scratch bytes that are filled from a binary string. */
export function withBytesOf<T>(text: string, use: (bytes: Buffer) => T): T {
  return withScratch(text.length, (bytes) => {
    bytes.write(text, 'latin1');
    return use(bytes);
  });
}
