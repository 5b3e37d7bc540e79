// The hooks of `createSign` and `createVerify`. Such an object learns its key last, and most keys are not RSA. So Node's
// is fed as always, and a short message is copied beside it. A long one is left to Node, as hashing it takes the time.
import crypto from 'node:crypto';
import { patch, patchAlias, together } from '../core/patch.js';
import { isPlainView, type KeyCache } from './keys.js';
import { type Attempt, route } from './route.js';

type Method = (this: object, ...args: unknown[]) => unknown;

const MAX_BYTES = 16384;
const MAX_PIECES = 64;
const NO_COPY = 'the message is long, or its object is not from createSign or createVerify';

interface Copy {
  algorithm: unknown;
  pieces: (string | Buffer)[];
  bytes: number;
  /** Set once the engine has answered. Node's object must then be ended too, before it is used again. */
  end?: () => void;
}

export function hookStreams(cache: KeyCache): () => void {
  const copies = new WeakMap<object, Copy>();
  const [sign, verify] = [crypto.Sign.prototype, crypto.Verify.prototype] as unknown as Record<string, Method>[];

  /** Undefined where there is none, or no longer one. */
  function liveCopyOf(stream: object): Copy | undefined {
    const copy = copies.get(stream);
    if (copy?.end === undefined) return copy;
    copies.delete(stream);
    copy.end();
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

  const hookFactory = (name: string): (() => void) =>
    patch(
      crypto as unknown as Record<string, (...args: unknown[]) => object>,
      name,
      (original) => (algorithm, options) => {
        const stream = original(algorithm, options);
        copies.set(stream, { algorithm, pieces: [], bytes: 0 });
        return stream;
      },
    );

  const undoUpdate = patch(
    sign,
    'update',
    (original) =>
      function (data, encoding) {
        const copy = liveCopyOf(this);
        const result = original.call(this, data, encoding);
        if (copy !== undefined && !add(copy, data, encoding)) copies.delete(this);
        return result;
      },
  );

  /** `attempt` gets the copy. Where it has no answer, Node's object gives one, or throws and may be used again. */
  function finish(
    stream: object,
    original: Method,
    [argument, ...rest]: unknown[],
    need: 'private' | 'public',
    attempt: (copy: Copy, ...args: Parameters<Attempt<unknown>>) => unknown,
  ): unknown {
    const copy = liveCopyOf(stream);
    const byNode = (key: unknown): { result: unknown } => {
      copies.delete(stream);
      return { result: original.call(stream, key, ...rest) };
    };
    const withCopy: Attempt<{ result: unknown }> = (calls, key) => {
      if (copy === undefined) return NO_COPY;
      const result = attempt(copy, calls, key);
      if (typeof result === 'string') return result;
      copy.pieces = [];
      copy.end = () => original.call(stream, key.object, need === 'public' ? Buffer.of(0) : undefined);
      return { result };
    };
    return route(cache, argument, need, withCopy, byNode).result;
  }

  return together([
    hookFactory('createSign'),
    hookFactory('createVerify'),
    undoUpdate,
    patchAlias(verify, 'update', sign.update),
    patch(
      sign,
      'sign',
      (original) =>
        function (argument, encoding) {
          const signature = finish(this, original, [argument], 'private', (copy, calls, key) =>
            calls.sign(copy.algorithm, messageOf(copy), key, false),
          ) as Buffer;
          return encoding && encoding !== 'buffer' ? signature.toString(encoding as BufferEncoding) : signature;
        },
    ),
    patch(
      verify,
      'verify',
      (original) =>
        function (argument, signature, encoding) {
          return finish(this, original, [argument, signature, encoding], 'public', (copy, calls, key) => {
            const isText = typeof signature === 'string' && Buffer.isEncoding(encoding as string);
            const bytes = isText ? Buffer.from(signature, encoding as BufferEncoding) : signature;
            return calls.verify(copy.algorithm, messageOf(copy), key, bytes, false);
          });
        },
    ),
  ]);
}
