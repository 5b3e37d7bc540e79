// What native/tls exports, and how it is loaded.

import type { SecureContext } from 'node:tls';
import { findTlsAddon } from '../core/system/binaries.js';

declare const connection: unique symbol;
/** The OpenSSL object under one of Node's sockets. */
export interface Connection {
  readonly [connection]: true;
}

/** `scheme` is such as `pss sha256`, and `message` is Latin-1. With no signature, the handshake fails. */
export type Signer = (scheme: string, message: string) => Buffer | undefined;

export interface NativeCredentials {
  /** The context's RSA key as PKCS#1 DER, if it has one. */
  rsaKey(): Buffer | undefined;
  deferRsaKey(): void;
  /**
   * Takes the socket that Node has just made from this context. With a `scope`, it resumes sessions of the same only,
   * never renegotiates, and gets the stand-in key at once. Without one, nothing about it changes.
   */
  claim(scope?: string): Connection;
  /** Gives a connection the stand-in for this context's RSA key, if OpenSSL goes on to choose that. */
  standInOn(connection: Connection): void;
  /** Gives a connection this context's authorities, and its certificates. Returns whether it has any of the latter. */
  useOn(connection: Connection): boolean;
  /** Calls `run`. If OpenSSL signs with this context's RSA key meanwhile, it asks `signer`. */
  whileSigning(signer: Signer, run: () => void): void;
}

export interface TlsAddon {
  Credentials: new (context: SecureContext) => NativeCredentials;
  /** The server name in the client's hello. It is empty if there is none. */
  servernameOf(connection: Connection): string;
  /** The ALPN names in the client's hello, each after a byte of length. */
  protocolsOf(connection: Connection): Buffer;
  /** Makes Node call `onhandshakestart` for each read while the handshake waits for its certificate. */
  reportReads(connection: Connection, isOn: boolean): void;
}

let loaded: TlsAddon | undefined;

export const isTlsAddonLoaded = (): boolean => loaded !== undefined;

/** Throws where there is none. */
export function loadTlsAddon(): TlsAddon {
  if (loaded !== undefined) return loaded;
  const module = { exports: {} as TlsAddon };
  try {
    process.dlopen(module, findTlsAddon());
  } catch (error) {
    throw new Error(`the TLS addon did not load (${(error as Error).message.split('\n')[0]})`);
  }
  loaded = module.exports;
  return loaded;
}
