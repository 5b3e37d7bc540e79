// Calls of node:crypto with an RSA key, in the core's terms. This file, and the core with it, loads at the first one.
// Each function gives a string where the call is for Node: the reason.
import { constants, type KeyObject } from 'node:crypto';
import { engineObstacle } from '../core/admission.js';
import { rejectsImplicitly } from '../core/implementations/js/decrypt.js';
import { loadKey, loadPublicKey } from '../core/key/load.js';
import { materialOf, type RsaKey } from '../core/key/rsa-key.js';
import { usingSecret } from '../core/key/secret.js';
import { type DecryptOptions, decryptSync } from '../core/operations/decrypt.js';
import { privateOperationSync } from '../core/operations/private-operation.js';
import { enqueue } from '../core/queue.js';
import { resolveScheme, resolveVerification, type SchemeOptions } from '../core/scheme.js';
import { settings } from '../core/settings.js';
import * as stock from '../core/stock-crypto.js';
import { asBuffer } from '../core/validate.js';
import { type CallKey, type Fields, isPlainView } from './keys.js';

const { RSA_NO_PADDING, RSA_PKCS1_OAEP_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = constants;
// As a signer's length it is the longest, and as a verifier's it is any. Node's default is this for both.
const LONGEST_OR_ANY = constants.RSA_PSS_SALTLEN_MAX_SIGN;

const OPTIONS = 'the hash, the padding or another option is uncommon';
const DATA = 'the data is not plain text or bytes of the usual length';
const KEY = 'the engine does not take this RSA key';
const UNTRIED = 'Node has yet to accept a signature with this hash';

// Node hashes a call with a callback on another thread. Beyond this, that is worth more than a batch.
const MAX_QUEUED_BYTES = 16384;

const HASH = /^(rsa-)?sha(1|224|256|384|512|3-(224|256|384|512))$/i;

/** Null marks a key that is left to Node. */
const privateKeys = new WeakMap<KeyObject, RsaKey | null>();

function privateKeyOf(object: KeyObject): RsaKey | null {
  let key = privateKeys.get(object);
  if (key === undefined) {
    try {
      key = loadKey(object);
      // Otherwise the core has derived some numbers, or does without the CRT and is slower than Node.
      if (materialOf(key).keyObject() !== object) key = null;
    } catch {
      key = null;
    }
    privateKeys.set(object, key);
  }
  return key;
}

/** For each hash, how many calls have had it without Node accepting one. */
const untried = new Map<string, number>();
const ALLOWED = -1;

/**
 * A system's policy may forbid a hash in signatures, as some do SHA-1. So Node must once have accepted it. A bad
 * signature shows nothing, and Node is asked ever more rarely while those are all that come.
 */
function isAllowed(hash: string, isAccepted: () => boolean): boolean {
  const calls = untried.get(hash) ?? 0;
  if (calls === ALLOWED) return true;
  untried.set(hash, calls + 1);
  if ((calls & (calls - 1)) !== 0 || !isAccepted()) return false;
  untried.set(hash, ALLOWED);
  return true;
}

function schemeOf(
  hash: unknown,
  { padding = RSA_PKCS1_PADDING, saltLength = LONGEST_OR_ANY, dsaEncoding = 'der' }: Fields,
): SchemeOptions | undefined {
  const isSalt = Number.isInteger(saltLength) && Number(saltLength) >= LONGEST_OR_ANY && Number(saltLength) < 2 ** 31;
  if (typeof hash !== 'string' || !HASH.test(hash) || !isSalt) return undefined;
  if (dsaEncoding !== 'der' && dsaEncoding !== 'ieee-p1363') return undefined;
  if (padding === RSA_PKCS1_PADDING) return { hash };
  return padding === RSA_PKCS1_PSS_PADDING ? { hash, padding: 'pss', saltLength: Number(saltLength) } : undefined;
}

function messageOf(data: unknown, isQueued: boolean): string | Buffer | undefined {
  const message = typeof data === 'string' ? data : isPlainView(data) ? asBuffer(data) : undefined;
  return isQueued && Number(message?.length) > MAX_QUEUED_BYTES ? undefined : message;
}

export function sign(
  hash: unknown,
  data: unknown,
  { object, fields }: CallKey,
  isQueued: boolean,
): Buffer | Promise<Buffer> | string {
  const [options, message] = [schemeOf(hash, fields), messageOf(data, isQueued)];
  if (options === undefined || message === undefined) return options === undefined ? OPTIONS : DATA;
  const obstacle = engineObstacle(isQueued);
  if (obstacle !== undefined) return obstacle;
  const key = privateKeyOf(object);
  if (key === null) return KEY;
  const [material, { implementation }] = [materialOf(key), settings()];
  const scheme = resolveScheme(material, options);
  if (!isAllowed(scheme.hash.name, () => Boolean(stock.sign(scheme.hash.name, Buffer.of(0), object)))) return UNTRIED;
  return isQueued
    ? enqueue(implementation.sign(material, scheme, message))
    : implementation.signSync(material, scheme, message);
}

export function verify(
  hash: unknown,
  data: unknown,
  { object, fields, parsed }: CallKey,
  signature: unknown,
  isQueued: boolean,
): boolean | Promise<boolean> | string {
  const [options, message] = [schemeOf(hash, fields), messageOf(data, isQueued)];
  if (options === undefined) return OPTIONS;
  if (message === undefined || !isPlainView(signature)) return DATA;
  const obstacle = engineObstacle(isQueued);
  if (obstacle !== undefined) return obstacle;
  const [key, { implementation }] = [loadPublicKey(object), settings()];
  if (signature.byteLength !== key.modulus.length) return DATA;
  const scheme = resolveVerification(key, options);
  const bytes = asBuffer(signature);
  const isGood = (): boolean => stock.verify(scheme.hash.name, Buffer.from(message), parsed as KeyObject, bytes);
  if (!isAllowed(scheme.hash.name, isGood)) return UNTRIED;
  return isQueued
    ? enqueue(implementation.verify(key, scheme, message, bytes))
    : implementation.verifySync(key, scheme, message, bytes);
}

/** `use` gets the key and the data's bytes. */
function withPrivateKey(
  { object }: CallKey,
  data: unknown,
  use: (key: RsaKey, bytes: Buffer) => Buffer | string,
): Buffer | string {
  if (!isPlainView(data)) return DATA;
  const obstacle = engineObstacle(false);
  if (obstacle !== undefined) return obstacle;
  const key = privateKeyOf(object);
  return key === null ? KEY : use(key, asBuffer(data));
}

export function privateEncrypt(callKey: CallKey, data: unknown): Buffer | string {
  const { padding, oaepHash, oaepLabel } = callKey.fields;
  if (oaepHash !== undefined || oaepLabel !== undefined) return OPTIONS;
  return withPrivateKey(callKey, data, (key, bytes) => {
    if (padding === RSA_NO_PADDING) return privateOperationSync(key, bytes);
    if (padding !== undefined && padding !== RSA_PKCS1_PADDING) return OPTIONS;
    const start = key.byteLength - bytes.length;
    if (start < 11 || bytes.length === 0) return DATA;
    return usingSecret(Buffer.alloc(key.byteLength), (block) => {
      block.fill(0xff, 2, start - 1)[1] = 1;
      block.set(bytes, start);
      return privateOperationSync(key, block);
    });
  });
}

// Node 20 refuses every such call, and asking again would cost an exception each time.
let isPkcs1Refused = false;

export function privateDecrypt(callKey: CallKey, data: unknown): Buffer | string {
  const { padding = RSA_PKCS1_OAEP_PADDING, oaepHash, oaepLabel } = callKey.fields;
  return withPrivateKey(callKey, data, (key, bytes) => {
    if (bytes.length !== key.byteLength) return DATA;
    if (padding === RSA_PKCS1_OAEP_PADDING) {
      const isHash = oaepHash === undefined || (typeof oaepHash === 'string' && HASH.test(oaepHash));
      if (!isHash || !(oaepLabel === undefined || isPlainView(oaepLabel))) return OPTIONS;
      return decryptSync(key, bytes, { hash: oaepHash, label: oaepLabel } as DecryptOptions);
    }
    if (oaepHash !== undefined || oaepLabel !== undefined) return OPTIONS;
    if (padding === RSA_NO_PADDING) return privateOperationSync(key, bytes);
    if (padding !== RSA_PKCS1_PADDING) return OPTIONS;
    isPkcs1Refused ||= !rejectsImplicitly(materialOf(key));
    return isPkcs1Refused ? 'this Node has no implicit rejection' : decryptSync(key, bytes, { padding: 'pkcs1' });
  });
}
