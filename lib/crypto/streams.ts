// The hooks of `createSign` and `createVerify`. Such an object learns its key last, and most keys are not RSA. So Node's
// is fed as always, and a short message is copied beside it. A long one is left to Node, as hashing it takes the time.
import type { KeyObject } from 'node:crypto';
import { createSlot } from '../core/slot.js';
import { isPlainView, type KeyCache, type Need } from './keys.js';
import { type Attempt, type Method, route, type Wrap } from './route.js';

type Name = 'createSign' | 'createVerify' | 'update' | 'signStream' | 'verifyStream';

const MAX_BYTES = 16384;
const MAX_PIECES = 64;
// After so many objects in a row with no RSA key, the copying stops until one comes.
const MAX_UNUSED = 1000;
const NO_COPY =
  'the message was not kept: it is long, follows many with other keys, or is not from createSign or createVerify';

interface Copy {
  algorithm: unknown;
  pieces: (string | Buffer)[];
  bytes: number;
}

/** Once the engine has answered, Node's object must be ended too, before it is used again. */
interface Ending {
  method: Method;
  key: KeyObject;
  need: Need;
}

export function wrapStreams(cache: KeyCache): Record<Name, Wrap> {
  const copies = createSlot<Copy | Ending>();
  let unused = 0;

  /** Undefined where there is none, or no longer one. */
  function liveCopyOf(stream: object): Copy | undefined {
    const copy = copies.get(stream);
    if (copy === undefined || 'pieces' in copy) return copy;
    copies.set(stream, undefined);
    copy.method.call(stream, copy.key, copy.need === 'public' ? Buffer.of(0) : undefined);
    return undefined;
  }

  function add(copy: Copy, data: unknown, encoding: unknown): boolean {
    const isText = typeof data === 'string' && (encoding === undefined || Buffer.isEncoding(encoding as string));
    if (!isText && !isPlainView(data)) return false;
    copy.bytes += isText ? data.length : (data as Buffer).byteLength;
    if (copy.bytes > MAX_BYTES || copy.pieces.length === MAX_PIECES) return false;
    if (isText) {
      copy.pieces.push(encoding === undefined ? data : Buffer.from(data, encoding as BufferEncoding));
    } else {
      const { buffer, byteOffset, byteLength } = data as Buffer;
      copy.pieces.push(Buffer.from(new Uint8Array(buffer, byteOffset, byteLength)));
    }
    return true;
  }

  const messageOf = ({ pieces }: Copy): string | Buffer =>
    pieces.length === 1
      ? pieces[0]
      : pieces.length === 0
        ? ''
        : Buffer.concat(pieces.map((piece) => Buffer.from(piece)));

  const factory: Wrap = (original) =>
    function (algorithm, options) {
      const stream = original.call(this, algorithm, options) as object;
      if (unused < MAX_UNUSED) copies.set(stream, { algorithm, pieces: [], bytes: 0 });
      return stream;
    };

  /** `attempt` gets the copy. Where it has no answer, Node's object gives one, or throws and may be used again. */
  function finish(
    stream: object,
    original: Method,
    [argument, ...rest]: unknown[],
    need: Need,
    attempt: (copy: Copy, ...args: Parameters<Attempt<unknown>>) => unknown,
  ): unknown {
    const copy = liveCopyOf(stream);
    unused++;
    const byNode = (key: unknown): { result: unknown } => {
      if (copy !== undefined) copies.set(stream, undefined);
      return { result: original.call(stream, key, ...rest) };
    };
    const withCopy: Attempt<{ result: unknown }> = (calls, key) => {
      unused = 0;
      if (copy === undefined) return NO_COPY;
      const result = attempt(copy, calls, key);
      if (typeof result === 'string') return result;
      copies.set(stream, { method: original, key: key.object, need });
      return { result };
    };
    return route(cache, argument, need, withCopy, byNode).result;
  }

  return {
    createSign: factory,
    createVerify: factory,
    update: (original) =>
      function (data, encoding) {
        const copy = liveCopyOf(this);
        const result = original.call(this, data, encoding);
        if (copy !== undefined && !add(copy, data, encoding)) copies.set(this, undefined);
        return result;
      },
    signStream: (original) =>
      function (argument, encoding) {
        const signature = finish(this, original, [argument], 'private', (copy, calls, key) =>
          calls.sign(copy.algorithm, messageOf(copy), key, false),
        ) as Buffer;
        return encoding && encoding !== 'buffer' ? signature.toString(encoding as BufferEncoding) : signature;
      },
    verifyStream: (original) =>
      function (argument, signature, encoding) {
        return finish(this, original, [argument, signature, encoding], 'public', (copy, calls, key) => {
          const isText = typeof signature === 'string' && Buffer.isEncoding(encoding as string);
          const bytes = isText ? Buffer.from(signature, encoding as BufferEncoding) : signature;
          return calls.verify(copy.algorithm, messageOf(copy), key, bytes, false);
        });
      },
  };
}
