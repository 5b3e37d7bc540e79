// The members of `tls.TLSSocket` and `net.Socket` that are not about moving bytes.
import { X509Certificate } from 'node:crypto';
import type { AddressInfo, Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { type CipherNameAndProtocol, type DetailedPeerCertificate, type PeerCertificate, TLSSocket } from 'node:tls';
import { wrongType } from '../core/errors.js';
import { asBuffer, checkInteger, isBinary } from '../core/validate.js';
import type { Connection } from './native.js';
import { nodeError, unsupported } from './node-errors.js';

/** What carries the encrypted bytes: an accepted socket, or any stream that was emitted as a 'connection'. */
export type Carrier = Duplex & Partial<Omit<Socket, keyof Duplex>> & TypeOfService;

interface TypeOfService {
  setTypeOfService?(type: number): unknown;
  getTypeOfService?(): number;
}

type Nothing = Record<string, never>;

const legacyObjectOf = (der: Buffer): PeerCertificate => new X509Certificate(der).toLegacyObject();

export class SocketFace extends Duplex {
  readonly encrypted = true;
  readonly connecting = false;
  secureConnecting = true;
  servername: string | false | null = null;
  alpnProtocol: string | false | null = null;
  authorized = false;
  authorizationError: string | null = null;
  /** As in Node, where frameworks use it to find the socket that the 'connection' event gave them. */
  readonly _parent: Carrier;
  /** Undefined once the socket is destroyed. */
  _tls: Connection | undefined;

  constructor(carrier: Carrier, connection: Connection) {
    super({
      allowHalfOpen: carrier.allowHalfOpen,
      highWaterMark: carrier.readableHighWaterMark,
      decodeStrings: false,
      emitClose: false,
    });
    this._parent = carrier;
    this._tls = connection;
  }

  get pending(): boolean {
    return this.destroyed;
  }

  get bufferSize(): number {
    return this.writableLength;
  }

  get remoteAddress(): string | undefined {
    return this._parent.remoteAddress;
  }

  get remoteFamily(): string | undefined {
    return this._parent.remoteFamily;
  }

  get remotePort(): number | undefined {
    return this._parent.remotePort;
  }

  get localAddress(): string | undefined {
    return this._parent.localAddress;
  }

  get localFamily(): string | undefined {
    return this._parent.localFamily;
  }

  get localPort(): number | undefined {
    return this._parent.localPort;
  }

  address(): AddressInfo | object {
    return this._parent.address?.() ?? {};
  }

  setNoDelay(noDelay?: boolean): this {
    this._parent.setNoDelay?.(noDelay);
    return this;
  }

  setKeepAlive(...settings: Parameters<Socket['setKeepAlive']>): this {
    this._parent.setKeepAlive?.(...settings);
    return this;
  }

  setTypeOfService(type: number): this {
    if (this._parent.setTypeOfService === undefined) throw unsupported('setTypeOfService on this socket');
    this._parent.setTypeOfService(type);
    return this;
  }

  getTypeOfService(): number {
    return this._parent.getTypeOfService?.() ?? 0;
  }

  ref(): this {
    this._parent.ref?.();
    return this;
  }

  unref(): this {
    this._parent.unref?.();
    return this;
  }

  resetAndDestroy(): this {
    this._parent.resetAndDestroy?.();
    return this.destroy();
  }

  getCertificate(): PeerCertificate | Nothing | null {
    if (this._tls === undefined) return null;
    const der = this._tls.certificate();
    return der ? legacyObjectOf(der) : {};
  }

  getX509Certificate(): X509Certificate | undefined {
    const der = this._tls?.certificate();
    return der && new X509Certificate(der);
  }

  getPeerCertificate(detailed?: boolean): PeerCertificate | Nothing | null {
    if (this._tls === undefined) return null;
    const der = this._tls.peerCertificate();
    if (der === undefined) return {};
    if (detailed !== true) return legacyObjectOf(der);
    const chain = this._tls.peerChain().map((each) => new X509Certificate(each));
    const objects = chain.map((certificate) => certificate.toLegacyObject() as DetailedPeerCertificate);
    chain.forEach((certificate, i) => {
      if (i + 1 < chain.length) objects[i].issuerCertificate = objects[i + 1];
      else if (certificate.checkIssued(certificate)) objects[i].issuerCertificate = objects[i];
    });
    return objects[0];
  }

  getPeerX509Certificate(): X509Certificate | undefined {
    return this._tls?.peerChain().reduceRight<X509Certificate | undefined>((issuer, der) => {
      return Object.defineProperty(new X509Certificate(der), 'issuerCertificate', { value: issuer });
    }, undefined);
  }

  getCipher(): CipherNameAndProtocol | undefined | null {
    return this._tls ? this._tls.cipher() : null;
  }

  getProtocol(): string | null {
    return this._tls?.protocol() ?? null;
  }

  getSharedSigalgs(): string[] | null {
    return this._tls?.sharedSigalgs() ?? null;
  }

  getFinished(): Buffer | undefined | null {
    return this._tls ? this._tls.finished() : null;
  }

  getPeerFinished(): Buffer | undefined | null {
    return this._tls ? this._tls.peerFinished() : null;
  }

  getSession(): Buffer | undefined | null {
    return this._tls ? this._tls.session() : null;
  }

  isSessionReused(): boolean | null {
    return this._tls?.isSessionReused() ?? null;
  }

  /** Only a client's socket has this. */
  getEphemeralKeyInfo(): null {
    return null;
  }

  /** Only a client's socket has this. */
  getTLSTicket(): undefined {
    return undefined;
  }

  exportKeyingMaterial(length: number, label: string, context?: Buffer): Buffer {
    checkInteger('length', length, 1, 2 ** 32 - 1);
    if (typeof label !== 'string') throw wrongType('label', 'a string', label);
    if (context !== undefined && !isBinary(context)) throw wrongType('context', 'bytes', context);
    if (this._tls === undefined || this.secureConnecting) {
      throw nodeError('ERR_TLS_INVALID_STATE', 'TLS socket connection must be securely established');
    }
    return this._tls.exportKeyingMaterial(length, Buffer.from(label), context && asBuffer(context));
  }

  setMaxSendFragment(size: number): boolean {
    return this._tls?.setMaxSendFragment(checkInteger('size', size, -(2 ** 31), 2 ** 31 - 1)) ?? false;
  }

  disableRenegotiation(): void {
    // It always is.
  }

  renegotiate(_options: unknown, callback?: (error: Error) => void): false {
    if (callback === undefined) throw unsupported('renegotiate()');
    process.nextTick(callback, unsupported('renegotiate()'));
    return false;
  }

  enableTrace(): never {
    throw unsupported('enableTrace()');
  }

  setServername(): never {
    throw nodeError('ERR_TLS_SNI_FROM_SERVER', 'Cannot issue SNI from a TLS server-side socket');
  }

  setSession(): never {
    throw unsupported('setSession()');
  }

  connect(): never {
    throw unsupported('connect() on an accepted socket');
  }
}

// Programs test for `instanceof tls.TLSSocket`. The constructor of that class cannot be run, since it makes a TLS
// connection of its own; the public methods that would use that connection are all replaced.
Object.setPrototypeOf(SocketFace.prototype, TLSSocket.prototype);
for (const name of ['read', 'pause', 'resume'] as const) {
  Object.defineProperty(SocketFace.prototype, name, {
    value: Duplex.prototype[name],
    writable: true,
    configurable: true,
  });
}
