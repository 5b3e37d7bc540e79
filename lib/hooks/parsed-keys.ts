// Remembers the keys that Node has parsed. This is the one place where a hook could give a wrong answer, so an entry is
// named by exactly what is handed to Node's parser: a copy that the hook has made without running the program's code.
import type { KeyObject } from 'node:crypto';
import { fingerprint, withPassphrase } from '../core/cache/fingerprint.js';
import { capacity, footprintOf, Shelf } from '../core/cache/key-cache.js';
import {
  bufferFrom,
  byteLengthOf,
  charCodeAt,
  create,
  imul,
  includes,
  isArrayBufferView,
  isBufferIntact,
  isPlainObject,
  ownKeys,
  peek,
  SafeInt32Array,
  setOf,
  viewOf,
} from '../core/system/intrinsics.js';
import { getFips, nodesOwn } from '../core/system/stock-crypto.js';

/** The function of Node's that reads a key for the call. A private key has a public half too. */
export type Parser = 'createPrivateKey' | 'createPublicKey';

/** A key argument, read. `content` and `label` hold between them all that `forParser` does. */
interface Input {
  forParser: unknown;
  content: string | Uint8Array;
  label: string;
  passphrase: string | Uint8Array | undefined;
}

// Anything shorter is no key.
const MIN_INPUT_BYTES = 44;
const MAX_INPUT_BYTES = 64 * 1024;
const MARKS = 16384;
// A full cache takes one new key in this many look-ups. With more keys in turn than it holds, it would otherwise drop
// each one just before its next use, and keep the collector busy for nothing.
const LOOK_UPS_PER_TURNOVER = 256;

const lengthOf = (content: string | Uint8Array): number =>
  typeof content === 'string' ? content.length : byteLengthOf(content);

const FIELDS = setOf([
  'key',
  'format',
  'type',
  'passphrase',
  'encoding',
  'padding',
  'saltLength',
  'dsaEncoding',
  'oaepHash',
  'oaepLabel',
]);
const TYPES = setOf(['pkcs1', 'pkcs8', 'sec1', 'spki']);
const JWK_TYPES = setOf(['RSA', 'EC', 'OKP']);
const JWK_MEMBERS = ['kty', 'alg', 'use', 'crv', 'x', 'y', 'n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qi'];

/** Whether the value is a key with options beside it, all of them known. A later Node may have more. */
export function hasKnownFields(value: unknown): value is object {
  if (!isPlainObject(value)) return false;
  const names = ownKeys(value);
  for (let i = 0; i < names.length; i++) {
    if (!FIELDS.has(names[i]) && peek(value, names[i] as string) !== undefined) return false;
  }
  return true;
}

function contentOf(value: unknown, encoding: unknown): string | Uint8Array | undefined {
  if (typeof value !== 'string') return isArrayBufferView(value) ? viewOf(value) : undefined;
  if (encoding === undefined) return value;
  return typeof encoding === 'string' && value.length <= MAX_INPUT_BYTES ? bufferFrom(value, encoding) : undefined;
}

/** Members are read as Node reads them, so it does not matter whether they are enumerable, or inherited. */
function readJwk(jwk: unknown, parser: Parser): Input | undefined {
  if (!isPlainObject(jwk) || !JWK_TYPES.has(peek(jwk, 'kty')) || 'oth' in jwk) return undefined;
  // Node reads these two numbers as fast as they could be looked up.
  if (parser === 'createPublicKey' && peek(jwk, 'kty') === 'RSA') return undefined;
  const key = create(null);
  let content = '';
  for (let i = 0; i < JWK_MEMBERS.length; i++) {
    const value = peek(jwk, JWK_MEMBERS[i]);
    if (value === undefined) continue;
    if (typeof value !== 'string') return undefined;
    key[JWK_MEMBERS[i]] = value;
    content += `${i}:${value.length}:${value}`;
  }
  return { forParser: { __proto__: null, key, format: 'jwk' }, content, label: 'jwk', passphrase: undefined };
}

/** Undefined for a form that is left to Node. */
function read(argument: unknown, parser: Parser): Input | undefined {
  if (typeof argument === 'string' || isArrayBufferView(argument)) {
    // With no format it must be PEM. jsonwebtoken tries the secret of every HMAC as a key first.
    if (typeof argument === 'string' && !includes(argument, '-----')) return undefined;
    const content = contentOf(argument, undefined);
    return content === undefined ? undefined : { forParser: content, content, label: '', passphrase: undefined };
  }
  if (!hasKnownFields(argument)) return undefined;
  const format = peek(argument, 'format');
  if (format === 'jwk') return readJwk(peek(argument, 'key'), parser);
  const type = peek(argument, 'type');
  const encoding = peek(argument, 'encoding');
  const given = peek(argument, 'passphrase');
  const content = contentOf(peek(argument, 'key'), encoding);
  const passphrase = given === undefined ? undefined : contentOf(given, encoding);
  const isFormat = format === undefined || format === 'pem' || format === 'der';
  const isType = type === undefined || TYPES.has(type);
  if (content === undefined || !isFormat || !isType || (given !== undefined && passphrase === undefined)) {
    return undefined;
  }
  const forParser = { __proto__: null, key: content, format, type, passphrase };
  return { forParser, content, label: `${format} ${type}`, passphrase };
}

/** It is drawn as the module loads, because Node reads an array's length through a getter that a program can replace. */
const SEED = nodesOwn('randomFillSync')?.(new SafeInt32Array(1))[0] ?? 0;

/**
 * A number from the input's label, its length and a few of its characters, which is never 0. It only tells where to
 * look. Hashing all of a public key would take a twentieth of the time that Node needs to parse and use it.
 *
 * Each step is one to one, so with a random seed the mark is random too, and the place that it picks shows no key.
 */
function markOf({ content, label }: Input, parser: Parser): number {
  const length = lengthOf(content);
  const at = (index: number): number => (typeof content === 'string' ? charCodeAt(content, index) : content[index]);
  let mark = SEED ^ length ^ (parser.length << 20) ^ (label.length << 25);
  // Files of one key differ in what precedes it, and different keys differ all along.
  for (let i = 0; i < 8; i++) mark = imul(mark ^ at(i), 0x01000193);
  for (let i = 1; i <= 16; i++) mark = imul(mark ^ at(((length * i) >> 4) - 1), 0x01000193);
  return (imul(mark ^ (mark >>> 15), 0x2c1b3c6d) >> 2) | 1;
}

const placeOf = (mark: number): number => (mark >>> 8) % MARKS;

/** All that Node's parser is given, and which parser that is. */
function nameOf({ content, label, passphrase }: Input, parser: Parser): string {
  const name = `${parser} ${label} ${fingerprint(content)}`;
  return passphrase === undefined ? name : withPassphrase(name, fingerprint(passphrase));
}

/** FIPS mode may have come on since a key was kept, and refuses some that Node took before. */
const isUsable = (): boolean => nodesOwn('hash') !== undefined && !getFips();

interface Entry {
  name: string;
  object: KeyObject;
}

/**
 * A key is kept from its second use, and its first is Node's alone. So an input that is no key is not parsed twice, and
 * a key that comes only once costs almost nothing.
 */
export class ParsedKeys {
  /** By their marks. Of two keys with one mark, one is left to Node. */
  readonly #shelves = {
    createPrivateKey: new Shelf<number, Entry>('private'),
    createPublicKey: new Shelf<number, Entry>('public'),
  };
  /** The marks of inputs that Node has accepted lately. */
  #seen = new SafeInt32Array(MARKS);
  /** Since a key last took another's place. */
  #lookUps = 0;

  clear(): void {
    this.#shelves.createPrivateKey.clear();
    this.#shelves.createPublicKey.clear();
    this.#seen = new SafeInt32Array(MARKS);
  }

  /** The key, or else a mark to give to `noteUse` if Node accepts the argument, or nothing. It never throws. */
  find(argument: unknown, parser: Parser): KeyObject | number | undefined {
    try {
      const input = read(argument, parser);
      const length = input === undefined ? 0 : lengthOf(input.content);
      if (input === undefined || length < MIN_INPUT_BYTES || length > MAX_INPUT_BYTES) return undefined;
      this.#lookUps++;
      const mark = markOf(input, parser);
      const shelf = this.#shelves[parser];
      const entry = shelf.get(mark, ({ name }) => isUsable() && name === nameOf(input, parser));
      if (entry !== undefined) return entry.object;
      const isMarkTaken = shelf.has(mark);
      if (!isMarkTaken && this.#seen[placeOf(mark)] !== mark) return mark;
      return isUsable() ? this.#admit(mark, input, parser, isMarkTaken) : undefined;
    } catch {
      return undefined;
    }
  }

  noteUse(mark: number): void {
    this.#seen[placeOf(mark)] = mark;
  }

  #admit(mark: number, input: Input, parser: Parser, isMarkTaken: boolean): KeyObject | undefined {
    const bytes = footprintOf(lengthOf(input.content));
    if (isMarkTaken || !this.#shelves[parser].hasRoomFor(bytes)) {
      if (this.#lookUps < LOOK_UPS_PER_TURNOVER || bytes > capacity()) return undefined;
      this.#lookUps = 0;
    }
    const parse = nodesOwn(parser);
    if (parse === undefined || !isBufferIntact()) return undefined;
    // Where the parser throws after all, the next such call goes straight to Node.
    this.#seen[placeOf(mark)] = 0;
    const object = parse(input.forParser as string);
    this.#shelves[parser].set(mark, { name: nameOf(input, parser), object }, bytes);
    return object;
  }
}
