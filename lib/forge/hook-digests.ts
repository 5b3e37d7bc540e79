// forge's message digests, with OpenSSL's compression functions. The objects have forge's fields, and count, pad and
// cut their input as forge's do. That shows where the input is no binary string: a Buffer is counted in bytes but
// hashed as text, so the padding does not end a block, and the digest is a bare chaining value.
import { apply, SafeMap, setOf } from '../core/system/intrinsics.js';
import { patch } from '../hooks/patch.js';
import { Adopter } from '../hooks/slot.js';
import type { Digest, DigestModule, Util } from './internals.js';
import { type HashKind, Message } from './message.js';

const NAMES = ['md5', 'sha1', 'sha256', 'sha384', 'sha512', 'sha512/224', 'sha512/256'];
const VARIANTS = setOf(['SHA-384', 'SHA-512', 'SHA-512/224', 'SHA-512/256']);
const FIELDS =
  /^algorithm blockLength digestLength messageLength fullMessageLength messageLengthSize start messageLength(64|128) update digest$/;

/** Marks a digest as made here. No program can see a private field, and it costs far less than a WeakMap's entry. */
class Mark extends Adopter {
  readonly #name: string;
  readonly #start: unknown;
  readonly #update: unknown;
  readonly #digest: unknown;

  constructor(md: Digest, name: string) {
    super(md);
    this.#name = name;
    this.#start = md.start;
    this.#update = md.update;
    this.#digest = md.digest;
  }

  static nameOf(md: object): string | undefined {
    const { start, update, digest } = md as Digest;
    return #name in md && md.#start === start && md.#update === update && md.#digest === digest ? md.#name : undefined;
  }
}

/** The name in `node:crypto` of a digest that a hooked forge has made, unless somebody has replaced a method since. */
export function hashNameOf(md: unknown): string | undefined {
  return typeof md === 'object' && md !== null ? Mark.nameOf(md) : undefined;
}

function addTo(words: number[], count: number): void {
  for (let at = words.length - 1, carry = count; at >= 0 && carry > 0; at--) {
    const sum = words[at] + carry;
    words[at] = sum >>> 0;
    carry = sum > 0xffffffff ? 1 : 0;
  }
}

function createDigest(kind: HashKind, util: Util): Digest {
  const { algorithm, blockLength, digestLength } = kind;
  const md = {
    algorithm,
    blockLength,
    digestLength,
    messageLength: 0,
    fullMessageLength: [0],
    messageLengthSize: blockLength / 8,
  } as Digest;
  let message: Message;
  md.start = () => {
    message = new Message(kind);
    md.messageLength = 0;
    if (kind.blockLength === 64) md.fullMessageLength = md.messageLength64 = [0, 0];
    else md.fullMessageLength = md.messageLength128 = [0, 0, 0, 0];
    return md;
  };
  md.start();
  md.update = (input, encoding) => {
    // Named as in forge, since Bun's errors quote the name.
    const msg = (encoding === 'utf8' ? util.encodeUtf8(input) : input) as string;
    const length = msg.length;
    md.messageLength += length;
    addTo(md.fullMessageLength, length >>> 0);
    // biome-ignore lint/style/useTemplate: a template would ask an object for its text in another way than forge does
    message.add('' + msg);
    return md;
  };
  md.digest = () => util.createBuffer().putBytes(message.digest(md.fullMessageLength));
  new Mark(md, kind.name);
  return md;
}

/** Undefined where the sample is not a digest as forge makes them, as in a fork or behind somebody's wrapper. */
function kindOf(createStock: () => Digest): HashKind | undefined {
  const sample = createStock();
  const { algorithm, blockLength, digestLength } = sample;
  if (!NAMES.includes(algorithm) || !FIELDS.test(Object.keys(sample).join(' '))) return undefined;
  return { name: algorithm.replace('/', '-'), algorithm, blockLength, digestLength, createStock };
}

/** SHA-384 and the shortened forms of SHA-512 are made by its module, which takes their names. */
export function hookDigests(module: DigestModule, util: Util): () => void {
  return patch(module, 'create', (create) => {
    const kinds = new SafeMap<unknown, HashKind | undefined>();
    return function (this: unknown, ...args): Digest {
      const variant = args[0];
      try {
        if (!kinds.has(variant) && (variant === undefined || VARIANTS.has(variant))) {
          kinds.set(
            variant,
            kindOf(() => apply(create, module, [variant])),
          );
        }
      } catch {
        // forge makes this one, and the next call tries again.
      }
      const kind = kinds.get(variant);
      return kind === undefined ? apply(create, this, args) : createDigest(kind, util);
    };
  });
}
