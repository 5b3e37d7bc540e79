// Where these servers are stricter than Node's, or give on every Node what only recent ones do.
import type { SecureContextOptions } from 'node:tls';
import { rsaError } from '../core/errors.js';
import { handleOf } from './credentials.js';
import { type Connection, loadTlsAddon } from './native.js';
import { type NodeSocket, nodeError } from './node-internals.js';
import { withReadablePem } from './pem-files.js';

/** An exception closes that one connection. */
export function guard<T>(socket: NodeSocket, run: () => T): T | undefined {
  try {
    return run();
  } catch (error) {
    return void socket.destroy(error as Error);
  }
}

function refuseToRenegotiate(_options: unknown, callback?: (error: Error) => void): boolean {
  const error = rsaError('ERR_RSA_TLS_UNSUPPORTED_OPTION', 'renegotiation is not supported by forge-rsa-simd/tls');
  if (callback) process.nextTick(callback, error);
  return false;
}

export function tighten(socket: NodeSocket, connection: Connection): void {
  const handle = socket._handle;
  const { onhandshakestart, verifyError, getServername, ALPNCallback } = handle;
  socket.renegotiate = refuseToRenegotiate;
  // OpenSSL refuses a client's attempt with a warning, and one that never reads could pile those up for ever.
  handle.onhandshakestart = (now) => {
    if (!socket._secureEstablished) onhandshakestart.call(handle, now);
    else socket.destroy(nodeError('ERR_TLS_RENEGOTIATION_DISABLED', 'the client asked to renegotiate'));
  };
  // Node 20 authorizes a client that resumes a TLS 1.3 session in which it showed no certificate.
  const noCertificate = (): Error | null =>
    socket.getPeerX509Certificate() ? null : nodeError('UNABLE_TO_GET_ISSUER_CERT', 'the client has no certificate');
  handle.verifyError = () => verifyError.call(handle) ?? (socket.isSessionReused() ? noCertificate() : null);
  // OpenSSL forgets the name of a resumed TLS 1.2 session.
  handle.getServername = () => getServername.call(handle) || loadTlsAddon().servernameOf(connection) || false;

  if (ALPNCallback === undefined) return;
  const { setKeyCert } = socket;
  socket.setKeyCert = (context) => {
    setKeyCert.call(socket, handleOf(context) ? context : withReadablePem(context as SecureContextOptions));
    // SNICallback comes later, and its context would take this one's place.
    Object.defineProperty(handle, 'sni_context', { get: () => undefined, set: () => undefined, configurable: true });
  };
}
