import { createPrivateKey, hash as digestOf } from 'node:crypto';
import { createSecureContext, type SecureContext, type SecureContextOptions } from 'node:tls';
import { findHash } from '../core/hashes.js';
import { loadKey } from '../core/key/load.js';
import type { RsaKey } from '../core/key/rsa-key.js';
import { type Encoder, pkcs1Encoder, pssEncoder } from '../core/padding.js';
import type { NativeCredentials, TlsAddon } from './native.js';
import { nodeError } from './node-errors.js';
import { withReadablePem } from './pem-files.js';

/** The native half of a `tls.SecureContext`. */
interface ContextHandle {
  getCertificate(): Buffer | null;
  getIssuer(): Buffer | null;
}

const known = new WeakMap<object, Credentials>();
let handleClass: (new () => ContextHandle) | undefined;

/** Node takes a context or its native half. */
function handleOf(context: unknown): ContextHandle | undefined {
  handleClass ??= createSecureContext({ ca: '\n' }).context.constructor as new () => ContextHandle;
  const handle: unknown = (context as SecureContext | undefined)?.context ?? context;
  return handle instanceof handleClass ? handle : undefined;
}

/** For the methods that take a context or the options for one. */
export function asContext(context: SecureContext | SecureContextOptions): unknown {
  return handleOf(context) ?? createSecureContext(withReadablePem(context as SecureContextOptions));
}

/** A context that Node has configured, with its RSA key loaded into the core. */
export class Credentials {
  readonly native: NativeCredentials;
  /** Why its signatures are not batched. */
  readonly problem: string | undefined;
  readonly key: RsaKey | undefined;
  readonly #encoders = new Map<string, Encoder>();

  static of(addon: TlsAddon, context: unknown): Credentials {
    const handle = handleOf(context);
    if (handle === undefined) throw nodeError('ERR_TLS_INVALID_CONTEXT', 'context must be a SecureContext');
    let credentials = known.get(handle);
    if (credentials === undefined) {
      credentials = new Credentials(addon, handle);
      known.set(handle, credentials);
    }
    return credentials;
  }

  /** The handle is kept, because OpenSSL's callback for session tickets points into it. */
  private constructor(
    addon: TlsAddon,
    readonly handle: ContextHandle,
  ) {
    this.native = new addon.Credentials({ context: handle });
    const der = this.native.rsaKey();
    if (der === undefined) return;
    try {
      this.key = loadKey(createPrivateKey({ key: der, format: 'der', type: 'pkcs1' }));
      if (!this.native.deferRsaKey()) this.problem = 'OpenSSL did not take a stand-in for it';
    } catch (error) {
      this.problem = (error as Error).message;
    } finally {
      der.fill(0);
    }
  }

  /** The block on which the private operation gives the signature. The arguments are those of `Connection`. */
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
