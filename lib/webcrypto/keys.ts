// From a CryptoKey to a signer. What is learnt about a key lives as long as the CryptoKey, and is reachable only here.
import { KeyObject, type webcrypto } from 'node:crypto';
import { types } from 'node:util';
import { loadKey } from '../core/key/load.js';
import type { RsaKey } from '../core/key/rsa-key.js';
import { createSigner, type Signer } from '../core/operations/sign.js';

const PKCS1 = 'RSASSA-PKCS1-v1_5';
const PSS = 'RSA-PSS';

interface SigningKey {
  readonly key: RsaKey;
  readonly name: string;
  readonly hash: string;
  /** The last signer used, and its salt length. */
  signer?: Signer;
  saltLength?: number;
}

/** Null marks a key that is left to Node. */
const known = new WeakMap<object, SigningKey | null>();

/** Undefined unless the call is plainly a valid RSA signature. Node answers the rest, so its errors stay its own. */
export function signerFor(algorithm: unknown, cryptoKey: unknown): Signer | undefined {
  const params = (typeof algorithm === 'string' ? { name: algorithm } : algorithm) as webcrypto.RsaPssParams | null;
  const name = rsaName(params?.name);
  if (name === undefined || !types.isCryptoKey(cryptoKey)) return undefined;
  const entry = lookUp(cryptoKey as webcrypto.CryptoKey);
  if (entry?.name !== name) return undefined;

  const saltLength = name === PSS ? params?.saltLength : undefined;
  if (name === PSS && !(typeof saltLength === 'number' && saltLength >= 0)) return undefined;
  if (entry.signer === undefined || entry.saltLength !== saltLength) {
    entry.signer = createSigner(entry.key, { hash: entry.hash, padding: name === PSS ? 'pss' : 'pkcs1', saltLength });
    entry.saltLength = saltLength;
  }
  return entry.signer;
}

function rsaName(name: unknown): string | undefined {
  if (name === PKCS1 || name === PSS) return name;
  if (typeof name !== 'string') return undefined;
  return /^RSASSA-PKCS1-v1_5$/i.test(name) ? PKCS1 : /^RSA-PSS$/i.test(name) ? PSS : undefined;
}

function lookUp(cryptoKey: webcrypto.CryptoKey): SigningKey | null {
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

function read(cryptoKey: webcrypto.CryptoKey): SigningKey | null {
  // A caller can edit a key's `usages` and `algorithm`. A clone has the values that Node itself enforces.
  const clone = structuredClone(cryptoKey);
  const { name, hash } = clone.algorithm as webcrypto.RsaHashedKeyAlgorithm;
  if (clone.type !== 'private' || !clone.usages.includes('sign') || rsaName(name) === undefined) return null;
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
