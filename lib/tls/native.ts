// What native/tls exports, and how it is loaded.
import { join } from 'node:path';
import type { CipherNameAndProtocol, SecureContext } from 'node:tls';

/** As in native/tls/connection.h. */
export const Step = { needsInput: 0, done: 1, failed: 2, hello: 3, certificate: 4, signature: 5 } as const;
export type Step = (typeof Step)[keyof typeof Step];

/** As in native/tls/connection.h. */
export const Option = {
  requestCertificate: 1,
  requireCertificate: 2,
  stopAtHello: 4,
  stopAtCertificate: 8,
  logKeys: 16,
  keepSessions: 32,
} as const;

export interface NativeCredentials {
  /** As PKCS#1 DER. */
  rsaKey(): Buffer | undefined;
  deferRsaKey(): boolean;
  prepareToServe(): void;
}

/** native/tls/connection.h says when each may be called. Certificates and sessions are DER. */
export interface Connection {
  /** Returns how many received bytes OpenSSL has not yet taken. */
  receive(bytes: Buffer, length: number): number;
  /** Returns how many bytes the socket took. `takeOutput` has the rest. */
  sendOutput(descriptor: number, last: boolean): number;
  /** A string is Latin-1. */
  takeOutput(): Buffer | string | undefined;

  handshake(): Step;
  hello(): { servername: string; protocols: Buffer; sessionId: Buffer };
  offerProtocols(protocols: Buffer): void;
  offerSession(session: Buffer): void;
  use(credentials: NativeCredentials): boolean;
  staple(ocspResponse: Buffer): void;
  /** Such as `pss sha256`. */
  scheme(): string;
  /** What is to be signed, in Latin-1. */
  message(): string;
  answer(signature: Buffer): void;
  takeKeyLog(): Buffer[];
  takeNewSessions(): { id: Buffer; data: Buffer }[];

  /** Receives `length` more bytes and decrypts. Returns 4 times the length put in `target`, plus the `Step`. */
  read(bytes: Buffer, length: number, target: Buffer): number;
  /**
   * Encrypts, and sends the output unless `descriptor` is negative. Returns twice the length sent, plus 1 if any output
   * is left; or -1 on failure.
   */
  write(bytes: Buffer, length: number, descriptor: number): number;
  shutDown(): void;
  error(): { message: string; library?: string; reason?: string } | 'renegotiation' | undefined;
  /** Frees everything, even during a signature. Any later call throws. */
  close(): void;

  exportKeyingMaterial(length: number, label: Buffer, context: Buffer | undefined): Buffer;
  setMaxSendFragment(size: number): boolean;
  alpnProtocol(): string | false;
  certificate(): Buffer | undefined;
  cipher(): CipherNameAndProtocol | undefined;
  finished(): Buffer | undefined;
  isSessionReused(): boolean;
  peerCertificate(): Buffer | undefined;
  /** The client's certificate and then its issuers, as far as they are known. */
  peerChain(): Buffer[];
  peerFinished(): Buffer | undefined;
  protocol(): string;
  servername(): string | false;
  session(): Buffer | undefined;
  sharedSigalgs(): string[];
  /** Why the client is not authorized. */
  verifyError(): string | undefined;
  wantsOcsp(): boolean;
}

export interface TlsAddon {
  Credentials: new (context: SecureContext) => NativeCredentials;
  Connection: new (credentials: NativeCredentials, options: number, protocols: Buffer, scope: string) => Connection;
  problem?: undefined;
}

let loaded: TlsAddon | { problem: string } | undefined;

/** The addon, or why there is none. Never throws. */
export function loadTlsAddon(): TlsAddon | { problem: string } {
  loaded ??= attempt();
  return loaded;
}

function attempt(): TlsAddon | { problem: string } {
  const platform = `${process.platform}-${process.arch}`;
  if (platform !== 'linux-x64') return { problem: `the TLS addon needs x86-64 Linux, and this is ${platform}` };
  try {
    // Were the binary missing, `require` would load the .json record beside it.
    const module = { exports: {} };
    process.dlopen(module, join(__dirname, '../../prebuilds/linux-x64/tls/tls.glibc.node'));
    return module.exports as TlsAddon;
  } catch (error) {
    const cause = error instanceof Error ? error.message.split('\n')[0] : String(error);
    return { problem: `the TLS addon, which needs glibc and OpenSSL 3, did not load (${cause})` };
  }
}
