import { createSecureContext, type SecureContext } from 'node:tls';
import type { RsaKey } from '../core/key/rsa-key.js';
import { loadKey } from '../core/reading/load.js';
import { findHash } from '../core/schemes/hashes.js';
import { type Encoder, pkcs1Encoder, pssEncoder } from '../core/schemes/padding.js';
import { createPrivateKey, hash as digestOf } from '../core/system/stock-crypto.js';
import { loadTlsAddon, type NativeCredentials } from './native.js';
import { nodeError } from './node-internals.js';

const known = new WeakMap<object, Credentials>();
let handleClass: (new () => object) | undefined;

/** The native half of a `tls.SecureContext`. Node takes either. */
export function handleOf(context: unknown): object | undefined {
  handleClass ??= createSecureContext({ ca: '\n' }).context.constructor as new () => object;
  const handle: unknown = (context as SecureContext | undefined)?.context ?? context;
  return handle instanceof handleClass ? handle : undefined;
}

/** A context that Node has configured, with its RSA key loaded into the core. */
export class Credentials {
  readonly native: NativeCredentials;
  /** Why its signatures are not batched. */
  readonly problem: string | undefined;
  readonly key: RsaKey | undefined;
  readonly #encoders = new Map<string, Encoder>();

  static of(context: unknown): Credentials {
    const handle = handleOf(context);
    if (handle === undefined) throw nodeError('ERR_TLS_INVALID_CONTEXT', 'context must be a SecureContext');
    const credentials = known.get(handle) ?? new Credentials(handle);
    known.set(handle, credentials);
    return credentials;
  }

  private constructor(handle: object) {
    this.native = new (loadTlsAddon().Credentials)({ context: handle });
    const der = this.native.rsaKey();
    if (der === undefined) return;
    try {
      const key = loadKey(createPrivateKey({ key: der, format: 'der', type: 'pkcs1' }));
      this.native.deferRsaKey();
      this.key = key;
    } catch (error) {
      this.problem = (error as Error).message;
    } finally {
      der.fill(0);
    }
  }

  /** The block on which the private operation gives the signature. The arguments are those of a `Signer`. */
  encode(scheme: string, message: string): Buffer {
    let encode = this.#encoders.get(scheme);
    if (encode === undefined) {
      const { bits } = this.key as RsaKey;
      const [padding, name] = scheme.split(' ');
      const hash = findHash(name);
      const pad = padding === 'pss' ? pssEncoder(bits, hash, hash, hash.length) : pkcs1Encoder(bits, hash);
      encode = (text) => pad(digestOf(hash.name, Buffer.from(text, 'latin1'), 'binary'));
      this.#encoders.set(scheme, encode);
    }
    return encode(message);
  }
}
