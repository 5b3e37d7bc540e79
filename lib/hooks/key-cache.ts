// Remembers the keys that Node has parsed. This is the one place where a hook could give a wrong answer, so an entry is
// named by exactly what is handed to Node's parser: a copy that the hook has made without running the program's code.
import type { KeyObject } from 'node:crypto';
import {
  bufferFrom,
  byteLengthOf,
  create,
  isArrayBufferView,
  isBufferIntact,
  isPlainObject,
  ownKeys,
  peek,
  SafeSet,
  setOf,
  viewOf,
} from '../core/intrinsics.js';
import { LruCache } from '../core/key/cache.js';
import { fingerprint, withPassphrase } from '../core/key/fingerprint.js';
import { getFips, nodesOwn } from '../core/stock-crypto.js';

/** The function of Node's that reads a key for the call. A private key has a public half too. */
export type Parser = 'createPrivateKey' | 'createPublicKey';

/** A key argument, read. `content` and `label` hold between them all that `forParser` does. */
interface Input {
  forParser: unknown;
  content: string | Uint8Array;
  label: string;
  passphrase: string | Uint8Array | undefined;
}

const CACHE_BYTES = 16 * 2 ** 20;
// Anything shorter is no key, and may well be the secret of an HMAC.
const MIN_INPUT_BYTES = 44;
const MAX_INPUT_BYTES = 64 * 1024;
const MAX_SEEN = 4096;
// A full cache gives up a key only when this many look-ups have passed it by. With more keys in turn than it holds, it
// would otherwise drop each one just before its next use, and keep the collector busy for nothing.
const IDLE_LOOK_UPS = 32768;

/** OpenSSL's key, and the engine's with its constants, are within this for an input of that length. */
const footprintOf = (length: number): number => 4096 + 8 * length;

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
function readJwk(jwk: unknown): Input | undefined {
  if (!isPlainObject(jwk) || !JWK_TYPES.has(peek(jwk, 'kty')) || 'oth' in jwk) return undefined;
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
function read(argument: unknown): Input | undefined {
  if (typeof argument === 'string' || isArrayBufferView(argument)) {
    const content = contentOf(argument, undefined);
    return content === undefined ? undefined : { forParser: content, content, label: '', passphrase: undefined };
  }
  if (!hasKnownFields(argument)) return undefined;
  const format = peek(argument, 'format');
  if (format === 'jwk') return readJwk(peek(argument, 'key'));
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

/**
 * A key is kept from its second use, and its first is Node's alone. So nothing is parsed twice on the way to an error,
 * and a key that comes only once costs one hash.
 */
export class KeyCache {
  readonly #entries = new LruCache<string, { object: KeyObject; bytes: number; usedAt: number }>(
    CACHE_BYTES,
    ({ bytes }) => bytes,
  );
  readonly #seen = new SafeSet<string>();
  #lookUps = 0;

  clear(): void {
    this.#entries.clear();
    this.#seen.clear();
  }

  /** The key, or else a name to give to `noteUse` if Node accepts the argument, or nothing. It never throws. */
  find(argument: unknown, parser: Parser): KeyObject | string | undefined {
    try {
      const input = read(argument);
      const length = input === undefined ? 0 : lengthOf(input.content);
      if (input === undefined || length < MIN_INPUT_BYTES || length > MAX_INPUT_BYTES) return undefined;
      // FIPS mode may have come on since a key was kept, and refuses some that Node took before.
      if (nodesOwn('hash') === undefined || getFips()) return undefined;
      let name = `${parser === 'createPrivateKey' ? '+' : '-'}${input.label}${fingerprint(input.content)}`;
      if (input.passphrase !== undefined) name = withPassphrase(name, fingerprint(input.passphrase));
      this.#lookUps++;
      const entry = this.#entries.get(name);
      if (entry === undefined) return this.#seen.has(name) ? this.#admit(name, input, parser) : name;
      entry.usedAt = this.#lookUps;
      return entry.object;
    } catch {
      return undefined;
    }
  }

  noteUse(name: string): void {
    if (this.#seen.size === MAX_SEEN) this.#seen.clear();
    this.#seen.add(name);
  }

  #admit(name: string, { forParser, content }: Input, parser: Parser): KeyObject | undefined {
    const bytes = footprintOf(lengthOf(content));
    const oldest = this.#entries.hasRoomFor(bytes) ? undefined : this.#entries.oldest();
    if (oldest !== undefined && this.#lookUps - oldest.usedAt < IDLE_LOOK_UPS) return undefined;
    const parse = nodesOwn(parser);
    if (parse === undefined || !isBufferIntact()) return undefined;
    this.#seen.delete(name);
    const object = parse(forParser as string);
    this.#entries.set(name, { object, bytes, usedAt: this.#lookUps });
    return object;
  }
}
