// The text that one of forge's digests has been given: a chaining value, and the little that is not yet in it.
// A digest that has begun cannot be handed back to forge, so this uses only built-ins that were taken at load.

import type { Compress } from '../core/implementations/implementation.js';
import { settings } from '../core/scheduling/settings.js';
import { bufferOf, charCodeAt, fromCharCode, includes, SafeUint8Array, slice } from '../core/system/intrinsics.js';
import { hash as digestOf } from '../core/system/stock-crypto.js';
import { isBinaryString } from './bytes.js';
import type { Digest } from './internals.js';

export interface HashKind extends Pick<Digest, 'algorithm' | 'blockLength' | 'digestLength'> {
  /** The hash's name in `node:crypto`. */
  name: string;
  createStock(): Digest;
}

// A message of up to this many characters is hashed whole by node:crypto, so it needs no addon.
const MAX_PENDING = 255;
// The most that `Compress` takes.
const MAX_BLOCKS_LENGTH = 16384;
const PADDING = '\x80'.padEnd(128, '\0');

// At these lengths, Buffer's methods and a new view would cost more than the hash.
const short = new Uint8Array(MAX_PENDING);
const views = new Array<Uint8Array>(MAX_PENDING + 1);

/** A copy in one piece. V8 keeps a slice as a view of its parent, and a sum as a tree of its parts. */
const detached = (text: string): string => slice(` ${text}`, 1);

/**
 * The bytes that forge reads in whole words of text. It joins four characters by shifts and XOR, so the high byte of
 * one falls on the next more significant byte of its word, if there is one.
 */
function asBytes(text: string, isLittleEndian: boolean): string {
  if (isBinaryString(text as unknown)) return text;
  let bytes = '';
  for (let at = 0; at < text.length; at += 4) {
    let word = 0;
    for (let i = 0; i < 4; i++) word ^= charCodeAt(text, at + i) << (8 * (isLittleEndian ? i : 3 - i));
    bytes += textOfWord(word, isLittleEndian);
  }
  return bytes;
}

function textOfWord(word: number, isLittleEndian: boolean): string {
  const a = word >>> 24;
  const b = (word >> 16) & 0xff;
  const c = (word >> 8) & 0xff;
  const d = word & 0xff;
  return isLittleEndian ? fromCharCode(d, c, b, a) : fromCharCode(a, b, c, d);
}

function compressIfAny(): Compress | undefined {
  try {
    return settings().implementation.compress;
  } catch {
    return undefined;
  }
}

/** The bit 1, zeros, and the length in bits. `count` is the length in bytes, in words, most significant first. */
function paddingFor(count: number[], { name, blockLength }: HashKind): string {
  const last = count.length - 1;
  let length = '';
  for (let at = 0; at <= last; at++) {
    const bits = (count[at] << 3) | (at < last ? count[at + 1] >>> 29 : 0);
    length = name === 'md5' ? textOfWord(bits, true) + length : length + textOfWord(bits, false);
  }
  return slice(PADDING, 0, blockLength - ((count[last] + length.length) & (blockLength - 1))) + length;
}

export class Message {
  #pending = '';
  #state = '';
  /** What goes on from a short message: OpenSSL's function, or else a digest of forge's own. */
  #continuation: Compress | Digest | undefined;

  constructor(private readonly kind: HashKind) {}

  add(text: string): void {
    const before = this.#pending.length;
    const all = this.#pending + text;
    if (all.length <= MAX_PENDING) {
      // V8 copies a slice of under 13 characters by itself, and a tree of 32 parts is still small.
      this.#pending = text.length < 13 && (all.length ^ before) < 32 ? all : detached(all);
      return;
    }
    const continuation = this.#continue();
    if (typeof continuation === 'function') {
      this.#state = this.#stateAfter(all, continuation);
      this.#pending = detached(slice(all, all.length - (all.length % this.kind.blockLength)));
    } else {
      continuation.update(all);
      this.#pending = '';
    }
  }

  /** `count` is the length that the padding is to state. More may be added afterwards. */
  digest(count: number[]): string {
    const whole = this.#continuation === undefined ? this.#digestWhole(count) : undefined;
    if (whole !== undefined) return whole;
    const continuation = this.#continue();
    if (typeof continuation === 'function') {
      return slice(
        this.#stateAfter(this.#pending + paddingFor(count, this.kind), continuation),
        0,
        this.kind.digestLength,
      );
    }
    continuation.update(this.#pending);
    this.#pending = '';
    for (let at = 0; at < count.length; at++) continuation.fullMessageLength[at] = count[at];
    return continuation.digest().bytes();
  }

  /** Undefined where node:crypto would not give forge's answer, or lacks the hash, as FIPS mode does MD5. */
  #digestWhole(count: number[]): string | undefined {
    const text = this.#pending;
    for (let at = 0; at < count.length; at++) {
      if (count[at] !== (at === count.length - 1 ? text.length : 0)) return undefined;
    }
    views[text.length] ??= new SafeUint8Array(bufferOf(short), 0, text.length);
    let all = 0;
    for (let at = 0; at < text.length; at++) {
      const code = charCodeAt(text, at);
      short[at] = code;
      all |= code;
    }
    try {
      return all > 0xff ? undefined : digestOf(this.kind.name, views[text.length], 'binary');
    } catch {
      return undefined;
    } finally {
      for (let at = 0; at < text.length; at++) short[at] = 0;
    }
  }

  #continue(): Compress | Digest {
    // OpenSSL does not export the initial values of the shortened SHA-512s.
    this.#continuation ??= (includes(this.kind.name, '-') ? undefined : compressIfAny()) ?? this.kind.createStock();
    return this.#continuation;
  }

  /** Takes the text's whole blocks, of which there may be none. */
  #stateAfter(text: string, compress: Compress): string {
    const { name, blockLength, digestLength } = this.kind;
    const end = text.length - (text.length % blockLength);
    let state = this.#state;
    for (let at = 0; at === 0 || at < end; at += MAX_BLOCKS_LENGTH) {
      const blocks = slice(text, at, end - at < MAX_BLOCKS_LENGTH ? end : at + MAX_BLOCKS_LENGTH);
      state = compress(digestLength, state, asBytes(blocks, name === 'md5'));
    }
    return state;
  }
}
