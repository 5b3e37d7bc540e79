// `sign` and `verify` with a callback. One that has company, and is plain enough to be sure of, joins a batch. Any other
// stays Node's own.

import { constants, KeyObject } from 'node:crypto';
import type { HookAddon } from '../core/implementations/native/addon.js';
import {
  bufferFrom,
  create,
  getPrototypeOf,
  getterOf,
  isArrayBufferView,
  isKeyObject,
  isProxy,
  ownKeys,
  peek,
  setOf,
  slice,
  toLowerCase,
  viewOf,
} from '../core/system/intrinsics.js';
import { nodesOwn, verify } from '../core/system/stock-crypto.js';
import { CRYPTO, engineFor } from '../hooks/beneath.js';
import {
  type Callback,
  gatherSignature,
  isWorthPreparing,
  MAX_DATA_BYTES,
  Options,
  Verification,
} from '../hooks/gather.js';
import { hasKnownFields } from '../hooks/parsed-keys.js';
import { createSlot } from '../hooks/slot.js';

const { RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = constants;

// Node makes a verification only when its batch is back. By then it is too late to throw for an unknown hash.
const HASHES = setOf(['sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'sha3-224', 'sha3-256', 'sha3-384', 'sha3-512']);

function isKnownHash(given: string): boolean {
  const name = toLowerCase(given);
  return HASHES.has(slice(name, 0, 4) === 'rsa-' ? slice(name, 4) : name);
}

/** Node exports no class that has this getter, so it is taken from a tiny key. */
function findTypeGetter(): (key: unknown) => unknown {
  try {
    const key = nodesOwn('createPublicKey')?.({ key: { kty: 'RSA', n: 'Dw', e: 'Aw' }, format: 'jwk' }) as KeyObject;
    return getterOf(getPrototypeOf(getPrototypeOf(key) as object) as object, 'asymmetricKeyType');
  } catch {
    return (key) => (key as KeyObject).asymmetricKeyType;
  }
}

const typeOf = findTypeGetter();
// On Node 20, that getter ends the process if it is given a secret key.
const kindOf = getterOf<string>(KeyObject.prototype, 'type');
const verdicts = createSlot<boolean>();

/** This only spares other keys the question to OpenSSL, which decides. */
function isRsa(key: KeyObject): boolean {
  let verdict = verdicts.get(key);
  if (verdict === undefined) {
    // Where Node keeps a key's state in properties, its getter adds one. An heir takes that, and the key stays as it is.
    const type = kindOf(key) === 'secret' ? undefined : typeOf(ownKeys(key).length > 0 ? create(key) : key);
    verdict = type === 'rsa' || type === 'rsa-pss';
    verdicts.set(key, verdict);
  }
  return verdict;
}

/** The call's key, where Node has parsed it already. */
function keyOf(argument: unknown): KeyObject | undefined {
  if (isProxy(argument)) return undefined;
  const key = !isKeyObject(argument) && hasKnownFields(argument) ? peek(argument, 'key') : argument;
  return !isProxy(key) && isKeyObject(key) ? key : undefined;
}

/** The addon for a private operation. The type of a key that has yet to be parsed is not known, so it counts as RSA. */
export function engineForKey(argument: unknown, cached: KeyObject | undefined): HookAddon | undefined {
  return engineFor(CRYPTO, () => {
    try {
      const key = cached ?? keyOf(argument);
      return key !== undefined && !isRsa(key);
    } catch {
      return false;
    }
  });
}

/** A copy of the options, if Node is sure to accept them. */
function optionsOf(argument: unknown, key: KeyObject): Options | undefined {
  const padding = peek(argument, 'padding');
  const saltLength = peek(argument, 'saltLength');
  const dsaEncoding = peek(argument, 'dsaEncoding');
  const isPadding = padding === undefined || padding === RSA_PKCS1_PADDING || padding === RSA_PKCS1_PSS_PADDING;
  const isSalt =
    saltLength === undefined || (typeof saltLength === 'number' && (saltLength | 0) === saltLength && saltLength >= -2);
  const isEncoding = dsaEncoding === undefined || dsaEncoding === 'der' || dsaEncoding === 'ieee-p1363';
  if (!isPadding || !isSalt || !isEncoding || peek(argument, 'context') !== undefined) return undefined;
  return new Options(key, padding, saltLength);
}

function bytesOf(data: unknown): Uint8Array | undefined {
  if (typeof data === 'string') return data.length <= MAX_DATA_BYTES ? bufferFrom(data) : undefined;
  return isArrayBufferView(data) ? viewOf(data) : undefined;
}

/** For `sign(algorithm, data, key, callback)`. Returns whether the call has joined a batch. */
export function offerSign(args: unknown[], cached: KeyObject | undefined): boolean {
  const addon = engineForKey(args[2], cached);
  if (addon === undefined || typeof args[3] !== 'function') return false;
  try {
    const key = cached ?? keyOf(args[2]);
    if (key !== undefined && !isRsa(key)) return false;
    if (key !== undefined && addon.hasCompany() && typeof args[0] === 'string') {
      const data = bytesOf(args[1]);
      const options = optionsOf(args[2], key);
      if (data && options && gatherSignature(addon, CRYPTO, args[0], data, options, args[3] as Callback<Buffer>)) {
        return true;
      }
    }
  } catch {
    // The key is not what it seemed, and Node will say so.
  }
  addon.expect(CRYPTO);
  return false;
}

class VerifyCall extends Verification {
  constructor(
    hash: string,
    options: Options,
    private readonly callback: Callback<boolean>,
  ) {
    super(hash, options);
  }

  protected succeed(verdict: boolean): void {
    const { callback } = this;
    callback(null, verdict);
  }

  protected retry(signature: Uint8Array, data: Uint8Array): void {
    const { callback } = this;
    try {
      verify(this.hash, data, this.options, signature, callback);
    } catch (error) {
      callback(error);
    }
  }
}

/** Offers a call of `verify(algorithm, data, key, signature, callback)` to a batch. Returns whether that has taken it. */
export function offerVerify(args: unknown[], cached: KeyObject | undefined): boolean {
  const hash = args[0];
  if (typeof args[4] !== 'function' || typeof hash !== 'string') return false;
  try {
    const key = cached ?? keyOf(args[2]);
    const addon = key !== undefined && isRsa(key) ? engineFor(CRYPTO) : undefined;
    if (key === undefined || !addon?.hasCompany() || !isWorthPreparing(key) || !isKnownHash(hash)) return false;
    const data = bytesOf(args[1]);
    const options = optionsOf(args[2], key);
    const signature = isArrayBufferView(args[3]) ? viewOf(args[3]) : undefined;
    if (!data || !options || !signature) return false;
    return new VerifyCall(hash, options, args[4] as Callback<boolean>).gather(addon, CRYPTO, signature, data);
  } catch {
    return false;
  }
}
