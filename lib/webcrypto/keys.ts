// From a CryptoKey to its work. What is learnt about a key lives as long as the CryptoKey, and is reachable only here.

import { KeyObject, type webcrypto } from 'node:crypto';
import { types } from 'node:util';
import type { Work } from '../core/implementations/work.js';
import { loadKey, loadPublicKey } from '../core/key/load.js';
import type { PublicKey } from '../core/key/public-key.js';
import type { RsaKey } from '../core/key/rsa-key.js';
import { decryptionWork } from '../core/operations/decrypt.js';
import { createSigner, type Signer } from '../core/operations/sign.js';
import { resolveVerification } from '../core/scheme.js';
import { settings } from '../core/settings.js';
import { asBuffer, type Binary } from '../core/validate.js';

const PKCS1 = 'RSASSA-PKCS1-v1_5';
const PSS = 'RSA-PSS';
export const OAEP = 'RSA-OAEP';
const NAMES = [PKCS1, PSS, OAEP];

interface KnownKey {
  readonly key: RsaKey;
  readonly name: string;
  readonly hash: string;
  /** The last signer used, and its salt length. */
  signer?: Signer;
  saltLength?: number;
}

/** Null marks a key that is left to Node. */
const known = new WeakMap<object, KnownKey | null>();

type Params = webcrypto.RsaPssParams & webcrypto.RsaOaepParams;

/** Undefined unless the algorithm is the key's own, and the key may be used for it. */
function match(algorithm: unknown, cryptoKey: unknown): { params: Params; entry: KnownKey } | undefined {
  const params = (typeof algorithm === 'string' ? { name: algorithm } : algorithm) as Params;
  const name = rsaName(params?.name);
  if (name === undefined || !types.isCryptoKey(cryptoKey)) return undefined;
  const entry = lookUp(cryptoKey as webcrypto.CryptoKey);
  return entry?.name === name ? { params, entry } : undefined;
}

/** Undefined unless the call is plainly a valid one. Node answers the rest, so its errors stay its own. */
export function decryptionWorkFor(algorithm: unknown, cryptoKey: unknown, data: Binary): Work | undefined {
  const { params, entry } = match(algorithm, cryptoKey) ?? {};
  if (entry?.name !== OAEP) return undefined;
  const label = params?.label;
  return label === undefined || isOrdinaryData(label)
    ? decryptionWork(entry.key, data, { hash: entry.hash, label })
    : undefined;
}

/** Likewise. */
export function signingWorkFor(algorithm: unknown, cryptoKey: unknown, data: Binary): Work | undefined {
  const { params, entry } = match(algorithm, cryptoKey) ?? {};
  if (entry === undefined || entry.name === OAEP) return undefined;
  const { name } = entry;
  const saltLength = name === PSS ? params?.saltLength : undefined;
  if (name === PSS && !(typeof saltLength === 'number' && saltLength >= 0)) return undefined;
  if (entry.signer === undefined || entry.saltLength !== saltLength) {
    entry.signer = createSigner(entry.key, { hash: entry.hash, padding: name === PSS ? 'pss' : 'pkcs1', saltLength });
    entry.saltLength = saltLength;
  }
  return entry.signer(data);
}

// Node hashes on another thread. Beyond this, that is worth more than a batch of verifications.
const MAX_VERIFIED_BYTES = 16384;

/** Null marks a key that has been used once. Preparing it costs more than one verification saves. */
const verifying = new WeakMap<object, { key: PublicKey; name: string; hash: string } | null>();

/** Likewise, or a string that says why not. */
export function verificationWorkFor(
  algorithm: unknown,
  cryptoKey: unknown,
  signature: Binary,
  data: Binary,
): Work<boolean> | string | undefined {
  if (!types.isCryptoKey(cryptoKey) || data.byteLength > MAX_VERIFIED_BYTES) return undefined;
  let entry = verifying.get(cryptoKey as object);
  if (entry === undefined) {
    verifying.set(cryptoKey as object, null);
    return 'it is the first use of a public key';
  }
  if (entry === null) {
    const clone = structuredClone(cryptoKey as webcrypto.CryptoKey);
    if (clone.type !== 'public' || !clone.usages.includes('verify')) return undefined;
    const { name, hash } = clone.algorithm as webcrypto.RsaHashedKeyAlgorithm;
    entry = { key: loadPublicKey(keyObjectOf(clone)), name, hash: hash.name };
    verifying.set(cryptoKey as object, entry);
  }
  const { key, name, hash } = entry;
  const params = (typeof algorithm === 'string' ? { name: algorithm } : algorithm) as Params;
  const saltLength = name === PSS ? params.saltLength : undefined;
  if (rsaName(params.name) !== name || signature.byteLength !== key.modulus.length) return undefined;
  if (name === PSS && !(typeof saltLength === 'number' && saltLength >= 0)) return undefined;
  const scheme = resolveVerification(key, { hash, padding: name === PSS ? 'pss' : 'pkcs1', saltLength });
  return settings().implementation.verify(key, scheme, asBuffer(data), asBuffer(signature));
}

// Node's releases differ on shared, resizable and detached buffers. A detached one has no length.
export function isOrdinaryData(data: unknown): data is Binary {
  const buffer = ArrayBuffer.isView(data) ? data.buffer : data;
  return types.isArrayBuffer(buffer) && buffer.byteLength > 0 && !Reflect.get(buffer, 'resizable');
}

export function rsaName(name: unknown): string | undefined {
  if (typeof name !== 'string') return undefined;
  if (NAMES.includes(name)) return name;
  // Only ASCII letters have another case here.
  return /^[ -~]+$/.test(name) ? NAMES.find((known) => known.toUpperCase() === name.toUpperCase()) : undefined;
}

function lookUp(cryptoKey: webcrypto.CryptoKey): KnownKey | null {
  let entry = known.get(cryptoKey);
  if (entry === undefined) {
    try {
      entry = read(cryptoKey);
    } catch {
      entry = null;
    }
    known.set(cryptoKey, entry);
  }
  return entry;
}

function read(cryptoKey: webcrypto.CryptoKey): KnownKey | null {
  // A caller can edit a key's `usages` and `algorithm`. A clone has the values that Node itself enforces.
  const clone = structuredClone(cryptoKey);
  const { name, hash } = clone.algorithm as webcrypto.RsaHashedKeyAlgorithm;
  const usage = name === OAEP ? 'decrypt' : 'sign';
  if (clone.type !== 'private' || !clone.usages.includes(usage) || rsaName(name) === undefined) return null;
  return { key: loadKey(keyObjectOf(clone)), name, hash: hash.name };
}

// From Node 24 this call warns for a non-extractable key, about code that the application cannot change, and would end
// a process run with --throw-deprecation. Once Node refuses the call, such keys are left to Node.
function keyObjectOf(cryptoKey: webcrypto.CryptoKey): KeyObject {
  if (cryptoKey.extractable || Reflect.get(process, 'noDeprecation')) return KeyObject.from(cryptoKey);
  const before = Reflect.get(process, 'noDeprecation');
  Reflect.set(process, 'noDeprecation', true);
  try {
    return KeyObject.from(cryptoKey);
  } finally {
    Reflect.set(process, 'noDeprecation', before);
  }
}
