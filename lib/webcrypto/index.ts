import { webcrypto } from 'node:crypto';
import type { Work } from '../core/implementations/work.js';
import { oncePerTarget, patch, together } from '../core/patch.js';
import { enqueue, queueLength } from '../core/queue.js';
import { settings } from '../core/settings.js';
import { decryptionWorkFor, isOrdinaryData, signingWorkFor } from './keys.js';

type Method = (this: unknown, ...args: unknown[]) => Promise<ArrayBuffer>;

function hookMethod(
  subtle: webcrypto.SubtleCrypto,
  method: 'sign' | 'decrypt',
  find: typeof signingWorkFor,
): () => void {
  const prototype: Record<typeof method, Method> = Object.getPrototypeOf(subtle);
  return patch(
    prototype,
    method,
    (original) =>
      function (...args) {
        const work = this === subtle ? workFor(find, args) : undefined;
        return work === undefined ? original.apply(this, args) : enqueue(work).then(toArrayBuffer, operationError);
      },
  );
}

const hook = oncePerTarget('webcrypto', (subtle: webcrypto.SubtleCrypto) =>
  together([hookMethod(subtle, 'sign', signingWorkFor), hookMethod(subtle, 'decrypt', decryptionWorkFor)]),
);

/** Batches `crypto.subtle.sign` and `decrypt` for RSA keys in this thread. It is idempotent, and returns its undo. */
export function install(): () => void {
  // A bad setting in the environment is reported here, and not by a later signature.
  settings();
  return hook(webcrypto.subtle);
}

/** Undefined where Node should take the call. WebCrypto has no "queue full" error, so Node takes the overflow too. */
function workFor(find: typeof signingWorkFor, [algorithm, key, data]: unknown[]): Work | undefined {
  const { backend, maxQueue } = settings();
  if (backend === 'js' || queueLength() >= maxQueue) return undefined;
  try {
    return isOrdinaryData(data) ? find(algorithm, key, data) : undefined;
  } catch {
    return undefined;
  }
}

/** Wipes the original, which may be a plaintext. */
function toArrayBuffer(result: Buffer): ArrayBuffer {
  const { buffer } = new Uint8Array(result);
  result.fill(0);
  return buffer;
}

function operationError(cause: unknown): never {
  throw Object.assign(new DOMException('The operation failed for an operation-specific reason', 'OperationError'), {
    cause,
  });
}
