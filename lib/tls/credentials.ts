import { createSecureContext, type SecureContext } from 'node:tls';
import type { Declined } from '../core/errors.js';
import type { RsaKey } from '../core/key/rsa-key.js';
import { loadKey } from '../core/reading/load.js';
import { findHash } from '../core/schemes/hashes.js';
import { pkcs1Encoder, pssEncoder } from '../core/schemes/padding.js';
import { createPrivateKey, hash as digestOf } from '../core/system/stock-crypto.js';
import { loadTlsAddon, type NativeCredentials } from './native.js';
import { nodeError } from './node-internals.js';

export const NO_RSA_KEY: Declined = 'the certificate has no RSA key';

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
  readonly declined: Declined | undefined = NO_RSA_KEY;
  readonly key: RsaKey | undefined;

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
      [this.key, this.declined] = [key, undefined];
    } catch (error) {
      this.declined = (error as Error).message;
    } finally {
      der.fill(0);
    }
  }

  /** The block on which the private operation gives the signature. The arguments are those of a `Signer`. */
  encode(scheme: string, message: string): Buffer {
    const { bits } = this.key as RsaKey;
    const [padding, name] = scheme.split(' ');
    const hash = findHash(name);
    const pad = padding === 'pss' ? pssEncoder(bits, hash, hash, hash.length) : pkcs1Encoder(bits, hash);
    return pad(digestOf(hash.name, Buffer.from(message, 'latin1'), 'binary'));
  }
}
