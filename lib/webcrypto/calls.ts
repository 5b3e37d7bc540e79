// The methods of `crypto.subtle`, for calls that are plainly valid. Each gives a string where the call is for Node, so
// that its errors stay its own: the reason.
import { webcrypto } from 'node:crypto';
import { engineObstacle, keyGenerationObstacle } from '../core/admission.js';
import { bytesToBigInt } from '../core/bigint.js';
import type { Work } from '../core/implementations/work.js';
import { generateKeyPair } from '../core/operations/generate-key-pair.js';
import { enqueue } from '../core/queue.js';
import { decryptionWorkFor, isOrdinaryData, OAEP, rsaName, signingWorkFor, verificationWorkFor } from './keys.js';

const UNCOMMON = 'the algorithm, the key or the data is uncommon';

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

function run<T>(find: () => Work<T> | string | undefined, finish: (result: T) => unknown): Promise<unknown> | string {
  const work = engineObstacle(true) ?? find() ?? UNCOMMON;
  return typeof work === 'string' ? work : enqueue(work).then(finish, operationError);
}

export function sign([algorithm, key, data]: unknown[]): Promise<unknown> | string {
  return run(() => (isOrdinaryData(data) ? signingWorkFor(algorithm, key, data) : undefined), toArrayBuffer);
}

export function decrypt([algorithm, key, data]: unknown[]): Promise<unknown> | string {
  return run(() => (isOrdinaryData(data) ? decryptionWorkFor(algorithm, key, data) : undefined), toArrayBuffer);
}

export function verify([algorithm, key, signature, data]: unknown[]): Promise<unknown> | string {
  if (!isOrdinaryData(signature) || !isOrdinaryData(data)) return UNCOMMON;
  return run(() => verificationWorkFor(algorithm, key, signature, data), Boolean);
}

/** Some releases of Node give a key pair no prototype. A cheap pair shows what this one does. */
let pairPrototype: Promise<object | null> | undefined;

export function generateKey(
  [algorithm, extractable, usages]: unknown[],
  byNode: (args: unknown[]) => Promise<unknown>,
): Promise<unknown> | string {
  const { name: givenName, hash: givenHash, modulusLength, publicExponent: exponent } = Object(algorithm);
  const [name, hash] = [rsaName(givenName), givenHash?.name ?? givenHash];
  if (name === undefined || !['SHA-1', 'SHA-256', 'SHA-384', 'SHA-512'].includes(hash)) return UNCOMMON;
  // Node's releases differ on other exponents, and some show a Buffer as a Buffer in the key's algorithm.
  const isUsual =
    exponent?.constructor === Uint8Array && exponent.length === 3 && bytesToBigInt(Buffer.from(exponent)) === 65537n;
  if (!isUsual || typeof extractable !== 'boolean' || !Array.isArray(usages)) return UNCOMMON;
  const [ofPrivate, ofPublic] = (
    name === OAEP
      ? [
          ['decrypt', 'unwrapKey'],
          ['encrypt', 'wrapKey'],
        ]
      : [['sign'], ['verify']]
  ).map((all) => all.filter((usage) => usages.includes(usage)));
  if (ofPrivate.length === 0 || ofPrivate.length + ofPublic.length !== usages.length) return UNCOMMON;
  const shape = { modulusLength, publicExponent: 65537 };
  const obstacle = keyGenerationObstacle(shape, true);
  if (obstacle !== undefined) return obstacle;

  const copy = [{ name, hash, modulusLength, publicExponent: Uint8Array.of(1, 0, 1) }, extractable, [...usages]];
  const { subtle } = webcrypto;
  return generateKeyPair(shape)
    .then(async (pair) => {
      const spki = pair.publicKey.export({ type: 'spki', format: 'der' });
      const publicKey = await subtle.importKey('spki', spki, { name, hash }, true, ofPublic as webcrypto.KeyUsage[]);
      const pkcs8 = pair.privateKey.export({ type: 'pkcs8', format: 'der' });
      const privateKey = await subtle
        .importKey('pkcs8', pkcs8, { name, hash }, extractable, ofPrivate as webcrypto.KeyUsage[])
        .finally(() => pkcs8.fill(0));
      pairPrototype ??= byNode([{ name: 'ECDSA', namedCurve: 'P-256' }, false, ['sign']]).then(Object.getPrototypeOf);
      return Object.assign(Object.create(await pairPrototype), { publicKey, privateKey });
    })
    .catch(() => byNode(copy));
}
