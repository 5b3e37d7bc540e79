// forge's message digests, computed by OpenSSL. Each is still forge's own object, with three methods replaced.
import { createHash, hash as digestOf, type Hash } from 'node:crypto';
import { patch } from '../core/patch.js';
import { isBinaryString, withBytesOf } from './bytes.js';
import type { Digest, DigestModule, Util } from './internals.js';

// Input that is not a binary string gives digests that only forge's own code can reproduce, from the start of the
// message. So the input is kept, and a stream that outgrows this bound goes back to forge too.
const MAX_KEPT = 2 ** 25;
// What keeping one more piece costs, in bytes.
const PIECE_COST = 64;
// Up to here, hashing the whole message again is faster than keeping OpenSSL's state.
const MAX_ONE_SHOT = 2048;

const NAME = Symbol('hash');
type Marked = { [NAME]?: string };

/** The name in `node:crypto` of a digest that a hooked forge has made, unless somebody has replaced a method since. */
export function hashNameOf(md: unknown): string | undefined {
  const { start, update, digest } = Object(md) as Record<string, Marked | undefined>;
  const name = start?.[NAME];
  return name === update?.[NAME] && name === digest?.[NAME] ? name : undefined;
}

/** The message so far, as binary strings. */
class Message {
  readonly pieces: string[] = [];
  length = 0;
  #hash: Hash | undefined;
  #hashed = 0;

  get cost(): number {
    return this.length + PIECE_COST * this.pieces.length;
  }

  add(piece: string): void {
    this.pieces.push(piece);
    this.length += piece.length;
  }

  /** More may be added afterwards. */
  digest(name: string): string {
    if (this.length <= MAX_ONE_SHOT)
      return withBytesOf(this.pieces.join(''), (bytes) => digestOf(name, bytes, 'binary'));
    this.#hash ??= createHash(name);
    while (this.#hashed < this.pieces.length) this.#hash.update(this.pieces[this.#hashed++], 'latin1');
    return this.#hash.copy().digest('binary');
  }
}

function accelerate(md: Digest, util: Util): Digest {
  const name = md.algorithm.replace('/', '-');
  const { start, update, digest } = md;
  // Undefined while forge has the message.
  let message: Message | undefined = new Message();

  const handBack = (): void => {
    if (message === undefined) return;
    start();
    for (const piece of message.pieces) update(piece);
    message = undefined;
  };

  md.start = () => {
    message = new Message();
    return start();
  };
  md.update = (input, encoding) => {
    const piece = encoding === 'utf8' ? util.encodeUtf8(input) : input;
    if (message === undefined || message.cost > MAX_KEPT || !isBinaryString(piece)) {
      handBack();
      return update(piece);
    }
    message.add(piece);
    // A string is far shorter than 2^32, so only the lowest word counts.
    md.messageLength += piece.length;
    md.fullMessageLength[md.fullMessageLength.length - 1] = message.length;
    return md;
  };
  md.digest = () => {
    try {
      if (message !== undefined) return util.createBuffer().putBytes(message.digest(name));
    } catch {
      // This runtime lacks the hash, as FIPS mode does MD5.
      handBack();
    }
    return digest();
  };
  for (const method of [md.start, md.update, md.digest]) (method as Marked)[NAME] = name;
  return md;
}

/** SHA-384 and the shortened forms of SHA-512 are made by its module. */
export function hookDigests(module: DigestModule, util: Util): () => void {
  return patch(
    module,
    'create',
    (create) =>
      function (this: unknown, ...args): Digest {
        return accelerate(create.apply(this, args), util);
      },
  );
}
