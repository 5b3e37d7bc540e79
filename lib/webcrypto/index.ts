import { webcrypto } from 'node:crypto';
import { types } from 'node:util';
import { oncePerTarget, patch } from '../core/patch.js';
import { enqueue, queueLength, type Work } from '../core/queue.js';
import { settings } from '../core/settings.js';
import type { Binary } from '../core/validate.js';
import { signerFor } from './keys.js';

type Sign = (this: unknown, ...args: unknown[]) => Promise<ArrayBuffer>;

const hook = oncePerTarget('webcrypto', (subtle: webcrypto.SubtleCrypto) => {
  const prototype: { sign: Sign } = Object.getPrototypeOf(subtle);
  const { name, length } = prototype.sign;
  const undo = patch(
    prototype,
    'sign',
    (original) =>
      function (...args) {
        const work = this === subtle ? workFor(args[0], args[1], args[2]) : undefined;
        return work === undefined ? original.apply(this, args) : enqueue(work).then(toArrayBuffer, operationError);
      },
  );
  Object.defineProperties(prototype.sign, { name: { value: name }, length: { value: length } });
  return undo;
});

/** Batches `crypto.subtle.sign` for RSA keys in this thread. Calling it again changes nothing. Returns its undo. */
export function install(): () => void {
  // A bad setting in the environment is reported here, and not by a later signature.
  settings();
  return hook(webcrypto.subtle);
}

/** Undefined where Node should take the call. WebCrypto has no "queue full" error, so Node takes the overflow too. */
function workFor(algorithm: unknown, key: unknown, data: unknown): Work | undefined {
  const { backend, maxQueue } = settings();
  if (backend === 'js' || queueLength() >= maxQueue) return undefined;
  try {
    return isOrdinaryData(data) ? signerFor(algorithm, key)?.(data) : undefined;
  } catch {
    return undefined;
  }
}

// Node's releases differ on shared, resizable and detached buffers. A detached one has no length.
function isOrdinaryData(data: unknown): data is Binary {
  const buffer = ArrayBuffer.isView(data) ? data.buffer : data;
  return types.isArrayBuffer(buffer) && buffer.byteLength > 0 && !Reflect.get(buffer, 'resizable');
}

function toArrayBuffer(signature: Buffer): ArrayBuffer {
  return new Uint8Array(signature).buffer;
}

function operationError(cause: unknown): never {
  throw Object.assign(new DOMException('The operation failed for an operation-specific reason', 'OperationError'), {
    cause,
  });
}
