import { blockOutOfRange, rsaError, wrongType } from '../errors.js';
import type { Work } from '../implementations/work.js';
import type { KeyMaterial } from '../key/material.js';
import { materialOf, type RsaKey } from '../key/rsa-key.js';
import { type KeyInput, loadKey } from '../reading/load.js';
import { enqueue } from '../scheduling/queue.js';
import { settings } from '../scheduling/settings.js';
import { restricted } from '../schemes/scheme.js';
import { asBuffer, type Binary, checkOptions, checkSignal, isBinary, refuseCallback } from '../validate.js';

function checkBlock(key: KeyMaterial, block: Binary): Buffer {
  if (!isBinary(block)) throw wrongType('block', 'bytes', block);
  const bytes = asBuffer(block);
  const { modulus } = key;
  if (bytes.length !== modulus.length) {
    throw rsaError('ERR_RSA_INVALID_ARG_VALUE', `block must be ${modulus.length} bytes long; got ${bytes.length}`);
  }
  if (bytes.compare(modulus) >= 0) throw blockOutOfRange();
  return bytes;
}

/** Copies the block and returns the work to hand to `enqueue`. */
function privateWork(key: RsaKey, block: Binary): Work {
  const material = materialOf(key);
  return settings().implementation.privateOperation(material, Buffer.from(checkBlock(material, block)));
}

/** On this thread: blinded and checked like a batch. */
export function privateOperationSync(key: RsaKey, block: Binary): Buffer {
  const material = materialOf(key);
  return settings().implementation.privateOperationSync(material, checkBlock(material, block));
}

/** See `Implementation.privateOperationsSync`. The blocks are trusted to be in range. */
export function privateOperationsSync(list: [RsaKey, Buffer][], meanwhile: boolean): () => (Buffer | Error)[] {
  const operations = list.map(([key, block]): [KeyMaterial, Buffer] => [materialOf(key), block]);
  return settings().implementation.privateOperationsSync(operations, meanwhile);
}

/** Raw RSA: block^d mod n. The block and the result are big-endian and exactly as long as the modulus. */
export async function privateOperation(
  key: KeyInput,
  block: Binary,
  options: { signal?: AbortSignal } = {},
): Promise<Buffer> {
  refuseCallback('privateOperation', arguments);
  checkOptions('options', options, ['signal']);
  const loaded = loadKey(key);
  if (materialOf(loaded).pssOnly) throw restricted('PSS signatures');
  return enqueue(privateWork(loaded, block), { signal: checkSignal(options.signal) });
}
