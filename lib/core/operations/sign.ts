import { wrongType, wrongValue } from '../errors.js';
import type { Work } from '../implementations/work.js';
import { materialOf, type RsaKey } from '../key/rsa-key.js';
import { honourFields } from '../reading/beside.js';
import { type KeyInput, loadKeyFor } from '../reading/load.js';
import { enqueue, enqueueAll } from '../scheduling/queue.js';
import { settings } from '../scheduling/settings.js';
import { resolveScheme, type SchemeOptions, type Verification } from '../schemes/scheme.js';
import { asBuffer, type Binary, checkList, checkOptions, checkSignal, isBinary, refuseCallback } from '../validate.js';

/** A string is signed as UTF-8. */
export type Message = string | Binary;

export interface SignOptions extends SchemeOptions {
  signal?: AbortSignal;
}

/** Reads a message at once, so that the caller may reuse its buffer, and returns the work to hand to `enqueue`. */
export type Signer = (message: Message, name?: string) => Work;

/** Checks the options against the key once, for any number of messages. */
export function createSigner(key: RsaKey, options: SchemeOptions): Signer {
  const material = materialOf(key);
  const scheme = resolveScheme(material, options);
  return (message, name = 'data') =>
    settings().implementation.sign(material, scheme, checkMessage(name, message, scheme));
}

/** @internal */
export function checkMessage(name: string, message: Message, { hash, prehashed }: Verification): string | Buffer {
  if (typeof message === 'string' && !prehashed) return message;
  if (!isBinary(message)) {
    throw wrongType(
      name,
      prehashed ? "the digest's bytes, decoded from any base64 or hexadecimal text" : 'a string or bytes',
      message,
    );
  }
  const bytes = asBuffer(message);
  if (prehashed && bytes.length !== hash.length) {
    throw wrongValue(name, `a ${hash.name} digest, which has ${hash.length} bytes; got ${bytes.length}`);
  }
  return bytes;
}

function keyAndOptions<T extends SchemeOptions>(input: KeyInput, options: T, known: string[]): [RsaKey, T] {
  checkOptions('options', options, known);
  const [key, all] = honourFields(input, options, BESIDE);
  return [loadKeyFor('signing', key), all];
}

/** @internal */
export const BESIDE = ['hash'];
/** @internal */
export const SCHEME_OPTIONS = ['hash', 'padding', 'saltLength', 'prehashed'];
/** @internal */
export const OPTIONS = [...SCHEME_OPTIONS, 'signal'];

/** Signs one message. Calls that are in flight together share batches, whatever their keys. */
export function sign(key: KeyInput, data: Message, options: SignOptions = {}): Promise<Buffer> {
  // An async function would add two promise jobs to every signature.
  try {
    refuseCallback('sign', arguments);
    return enqueue(createSigner(...keyAndOptions(key, options, OPTIONS))(data), {
      signal: checkSignal(options.signal),
    });
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Signs one message on this thread, by whichever way measures fastest on this machine. */
export function signSync(key: KeyInput, data: Message, options: SchemeOptions = {}): Buffer {
  const [loaded, all] = keyAndOptions(key, options, SCHEME_OPTIONS);
  const material = materialOf(loaded);
  const scheme = resolveScheme(material, all);
  return settings().implementation.signSync(material, scheme, checkMessage('data', data, scheme));
}

/** Signs any number of messages, in order. It waits for room in the queue, so it never finds it full. */
export async function signMany(
  key: KeyInput,
  messages: Iterable<Message>,
  options: SignOptions = {},
): Promise<Buffer[]> {
  refuseCallback('signMany', arguments);
  const signer = createSigner(...keyAndOptions(key, options, OPTIONS));
  const list = Array.from(checkList('messages', messages), (message, i) => signer(message, `messages[${i}]`));
  return enqueueAll(list, checkSignal(options.signal));
}
