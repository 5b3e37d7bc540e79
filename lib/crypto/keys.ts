// From the key argument of a call of node:crypto to a KeyObject. Node parses every key; this only remembers its answers.
import { hash, type KeyObject, randomUUID } from 'node:crypto';
import { types } from 'node:util';
import { LruCache } from '../core/key/cache.js';
import { createSlot } from '../core/slot.js';
import { createPrivateKey, createPublicKey } from '../core/stock-crypto.js';

/** What the call needs. A private key has a public half too. */
export type Need = 'private' | 'public';

/** A copy of the fields beside a key. */
export type Fields = Record<string, unknown>;

export interface CallKey {
  object: KeyObject;
  fields: Fields;
  /** The same argument for Node, with nothing left to parse. */
  parsed: unknown;
}

// A later Node may have more, whose meaning is not known here.
const KNOWN_FIELDS = new Set(
  'key format type passphrase encoding padding saltLength dsaEncoding oaepHash oaepLabel'.split(' '),
);
const NO_FIELDS: Fields = Object.freeze({});

const UNKNOWN_FORM = 'the key is in a form that only Node knows';
export const FIRST_USE = 'it is the first use of a public key, or of a short one';

const CACHE_BYTES = 16 * 2 ** 20;
const MAX_INPUT_BYTES = 64 * 1024;

// Public keys and short private ones parse so fast that keeping one costs a notable share of that. So they are kept only
// when they come a second time. RSA's private keys are longer than this.
const SHORT_INPUT = 512;
const MAX_SEEN = 4096;
// Even hashing them shows. After so many new ones in a row, only one in SAMPLED is looked up, until one is known.
const MAX_MISSES = 64;
const SAMPLED = 15;

/** OpenSSL's key, and the engine's with its constants, are within this for an input of that length. */
const footprintOf = (length: number): number => 4096 + 8 * length;

export function isPlainData(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  // By depth and not by identity, so that a test runner's sandbox has plain objects too.
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || (Object.getPrototypeOf(prototype) === null && Object.keys(prototype).length === 0);
}

/** A view that only this thread can change, and not a detached one. Node's releases differ on the others. */
export function isPlainView(value: unknown): value is NodeJS.ArrayBufferView {
  return ArrayBuffer.isView(value) && !types.isSharedArrayBuffer(value.buffer) && value.buffer.byteLength > 0;
}

/** Text and bytes are kept apart, as `encoding` applies to text alone. */
function fingerprint(value: unknown): string | undefined {
  if (typeof value === 'string') {
    // All lone surrogates have one UTF-8 form, but not one form in every `encoding`.
    return value.length > MAX_INPUT_BYTES || /\p{Cs}/u.test(value) ? undefined : `t${hash('sha256', value, 'base64')}`;
  }
  return isPlainView(value) && value.byteLength <= MAX_INPUT_BYTES ? `b${hash('sha256', value, 'base64')}` : undefined;
}

function textOfJwk(jwk: unknown): string | undefined {
  if (!isPlainData(jwk)) return undefined;
  const isSimple = (value: unknown): boolean => typeof value === 'string' || typeof value === 'boolean';
  const members = Object.entries(jwk);
  const isJson = members.every(([, value]) => (Array.isArray(value) ? value.every(isSimple) : isSimple(value)));
  return isJson ? JSON.stringify(members) : undefined;
}

const used = createSlot<true>();

/** Preparing a public key for the engine costs more than one verification saves. */
export function isFirstUse(object: KeyObject): boolean {
  const isFirst = !used.get(object);
  if (isFirst) used.set(object, true);
  return isFirst;
}

export class KeyCache {
  readonly #entries = new LruCache<string, { object: KeyObject; bytes: number }>(CACHE_BYTES, ({ bytes }) => bytes);
  readonly #originals = createSlot<KeyObject>();
  readonly #seen = new Set<string>();
  #misses = 0;
  #salt: string | undefined;

  clear(): void {
    this.#entries.clear();
    this.#seen.clear();
  }

  /** A new object for a cached key, as Node gives each time. Calls with it find what the engine has made of the key. */
  copyOf(object: KeyObject): KeyObject {
    const copy = structuredClone(object);
    this.#originals.set(copy, object);
    return copy;
  }

  /** A string says why the argument is left to Node as it is. */
  read(argument: unknown, need: Need): CallKey | string {
    if (types.isKeyObject(argument)) {
      // Node looks for options on a KeyObject too.
      const hasFields =
        'padding' in argument ||
        'saltLength' in argument ||
        'dsaEncoding' in argument ||
        'oaepHash' in argument ||
        'oaepLabel' in argument;
      return hasFields
        ? UNKNOWN_FORM
        : { object: this.#originals.get(argument) ?? argument, fields: NO_FIELDS, parsed: argument };
    }
    if (typeof argument === 'string' || ArrayBuffer.isView(argument)) {
      const object = this.#parse(argument, argument, NO_FIELDS, need);
      return typeof object === 'string' ? object : { object, fields: NO_FIELDS, parsed: object };
    }
    if (!isPlainData(argument)) return UNKNOWN_FORM;
    const fields = { ...argument };
    for (const name of Object.getOwnPropertyNames(argument)) {
      if (!(name in fields) || (!KNOWN_FIELDS.has(name) && fields[name] !== undefined))
        return 'an unknown field is beside the key';
    }
    if (types.isKeyObject(fields.key))
      return { object: this.#originals.get(fields.key) ?? fields.key, fields, parsed: fields };
    const object = this.#parse(fields, fields.format === 'jwk' ? textOfJwk(fields.key) : fields.key, fields, need);
    return typeof object === 'string' ? object : { object, fields, parsed: { ...fields, key: object } };
  }

  #hasSeen(fingerprint: string): boolean {
    if (this.#seen.has(fingerprint)) {
      this.#misses = 0;
      return true;
    }
    if (this.#seen.size === MAX_SEEN) this.#seen.clear();
    this.#seen.add(fingerprint);
    return false;
  }

  /** An entry is found by all that Node's parser reads, and only success is kept. */
  #parse(
    argument: unknown,
    content: unknown,
    { format, type, encoding, passphrase }: Fields,
    need: Need,
  ): KeyObject | string {
    if (typeof content !== 'string' && !isPlainView(content)) return UNKNOWN_FORM;
    const isShort =
      need === 'public' || (typeof content === 'string' ? content.length : content.byteLength) < SHORT_INPUT;
    if (isShort && ++this.#misses > MAX_MISSES && this.#misses % SAMPLED !== 0) return FIRST_USE;
    const words = [format, type, encoding];
    const [ofContent, ofPassphrase] = [fingerprint(content), passphrase === undefined ? '' : fingerprint(passphrase)];
    const areWords = words.every(
      (word) => word === undefined || (typeof word === 'string' && /^[\w-]{1,16}$/.test(word)),
    );
    if (ofContent === undefined || ofPassphrase === undefined || !areWords) return UNKNOWN_FORM;
    if (isShort && !this.#hasSeen(ofContent)) return FIRST_USE;
    let name = `${need} ${words.join(' ')} ${ofContent}`;
    if (passphrase !== undefined) {
      this.#salt ??= randomUUID();
      name = hash('sha256', this.#salt + name + ofPassphrase, 'base64');
    }
    let entry = this.#entries.get(name);
    if (entry === undefined) {
      try {
        const object = (need === 'private' ? createPrivateKey : createPublicKey)(argument as string);
        entry = { object, bytes: footprintOf(Buffer.byteLength(content)) };
      } catch {
        return 'Node cannot read the key';
      }
      this.#entries.set(name, entry);
      if (need === 'public') used.set(entry.object, true);
    }
    return entry.object;
  }
}
