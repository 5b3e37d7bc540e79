import type { KeyObject } from 'node:crypto';
import { wrongValue } from '../errors.js';
import type { KeyShape } from '../implementations/implementation.js';
import { usingSecret } from '../key/secret.js';
import { enqueue } from '../scheduling/queue.js';
import { settings } from '../scheduling/settings.js';
import { createPrivateKey, createPublicKey } from '../system/stock-crypto.js';
import { checkInteger, checkOptions, checkSignal, refuseCallback } from '../validate.js';

export interface KeyPairOptions {
  /** In bits. Default: 2048. */
  modulusLength?: number;
  /** Default: 65537. */
  publicExponent?: number;
}

export interface KeyPair {
  privateKey: KeyObject;
  publicKey: KeyObject;
}

const OPTIONS = ['modulusLength', 'publicExponent'];

function shapeOf({ modulusLength = 2048, publicExponent = 65537 }: KeyPairOptions): KeyShape {
  checkInteger('modulusLength', modulusLength, 512, 16384);
  if (checkInteger('publicExponent', publicExponent, 3, 2 ** 32 - 1) % 2 === 0)
    throw wrongValue('publicExponent', 'odd');
  return { modulusLength, publicExponent };
}

function toKeyPair(pkcs1: Buffer): KeyPair {
  const privateKey = usingSecret(pkcs1, (key) => createPrivateKey({ key, format: 'der', type: 'pkcs1' }));
  return { privateKey, publicKey: createPublicKey(privateKey) };
}

/** A new RSA key. Calls that are in flight together share batches, and signatures go on between those. */
export async function generateKeyPair(options: KeyPairOptions & { signal?: AbortSignal } = {}): Promise<KeyPair> {
  refuseCallback('generateKeyPair', arguments);
  checkOptions('options', options, [...OPTIONS, 'signal']);
  const work = settings().implementation.generateKey(shapeOf(options));
  return toKeyPair(await enqueue(work, { signal: checkSignal(options.signal) }));
}

/** A new RSA key, on this thread. One search fills every lane. */
export function generateKeyPairSync(options: KeyPairOptions = {}): KeyPair {
  checkOptions('options', options, OPTIONS);
  return toKeyPair(settings().implementation.generateKeySync(shapeOf(options)));
}
