import { wrongType } from '../errors.js';
import type { PublicKey } from '../key/public-key.js';
import { honourFields } from '../reading/beside.js';
import { loadPublicKey, type PublicKeyInput } from '../reading/load.js';
import { enqueue } from '../scheduling/queue.js';
import { settings } from '../scheduling/settings.js';
import { resolveVerification, type SchemeOptions, type Verification } from '../schemes/scheme.js';
import { asBuffer, type Binary, checkOptions, checkSignal, isBinary, refuseCallback } from '../validate.js';
import { BESIDE, checkMessage, type Message, OPTIONS, SCHEME_OPTIONS, type SignOptions } from './sign.js';

/** The arguments of `Implementation.verify`. */
function prepare(
  input: PublicKeyInput,
  data: Message,
  signature: Binary,
  options: SchemeOptions,
): [PublicKey, Verification, string | Buffer, Buffer] {
  const [bare, all] = honourFields(input, options, BESIDE);
  const key = loadPublicKey(bare);
  if (!isBinary(signature))
    throw wrongType('signature', 'bytes, decoded from any base64 or hexadecimal text', signature);
  const scheme = resolveVerification(key, all);
  return [key, scheme, checkMessage('data', data, scheme), asBuffer(signature)];
}

/** Whether the signature is good. A bad key is an error. Calls that are in flight together share batches, whatever their keys. */
export function verify(
  key: PublicKeyInput,
  data: Message,
  signature: Binary,
  options: SignOptions = {},
): Promise<boolean> {
  try {
    refuseCallback('verify', arguments);
    checkOptions('options', options, OPTIONS);
    const work = settings().implementation.verify(...prepare(key, data, signature, options));
    return enqueue(work, { signal: checkSignal(options.signal) });
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Verifies on this thread, by whichever way measures fastest on this machine. */
export function verifySync(
  key: PublicKeyInput,
  data: Message,
  signature: Binary,
  options: SchemeOptions = {},
): boolean {
  checkOptions('options', options, SCHEME_OPTIONS);
  return settings().implementation.verifySync(...prepare(key, data, signature, options));
}
