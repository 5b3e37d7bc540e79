// The rules of `createServer`: where its servers are stricter than Node's, or give on every Node what only recent ones do.
import type { AsyncResource } from 'node:async_hooks';
import { Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import { rsaError } from '../core/errors.js';
import { Credentials, handleOf } from './credentials.js';
import { batchHandshake, guard } from './handshake.js';
import { type Connection, loadTlsAddon } from './native.js';
import { keepOutOfNests } from './nest.js';
import { type Handle, type NodeServer, type NodeSocket, nodeError } from './node-internals.js';
import { withReadablePem } from './pem-files.js';

// After its hello, an honest client sends at most some early data and an alert. A read takes up to 64 KiB.
const MAX_READS_WHILE_ASKING = 4;

/**
 * While SNICallback or an 'OCSPRequest' listener has yet to answer, Node reads on, and so sees a client leave. But it
 * would also buffer all that a client floods it with. Returns the function to call once the answer is there.
 */
function stopFloods(handle: Handle, connection: Connection): () => void {
  const { onhandshakestart } = handle;
  let reads = 0;
  handle.onhandshakestart = () => {
    if (++reads >= MAX_READS_WHILE_ASKING) handle.readStop();
  };
  loadTlsAddon().reportReads(connection, true);
  return () => {
    loadTlsAddon().reportReads(connection, false);
    handle.onhandshakestart = onhandshakestart;
  };
}

/**
 * In TLS 1.2, OpenSSL asks ALPNCallback just before the signature. That is too late to choose a certificate by, and inside
 * a nest, where the user's code would have little stack. Returns the function that asks it, if OpenSSL has not yet.
 */
function askProtocolEarly(socket: NodeSocket, connection: Connection): (() => void) | undefined {
  const handle = socket._handle;
  const { ALPNCallback } = handle;
  if (ALPNCallback === undefined) return undefined;
  const ask = (offers: Buffer): unknown => guard(socket, () => ALPNCallback.call(handle, offers));
  let wasAsked = false;
  handle.ALPNCallback = (offers) => {
    wasAsked = true;
    return ask(offers);
  };
  return () => {
    // OpenSSL has checked the list by now.
    const offers = wasAsked ? undefined : loadTlsAddon().protocolsOf(connection);
    if (!offers?.length) return;
    const choice = ask(offers);
    handle.ALPNCallback = () => choice;
  };
}

function refuseToRenegotiate(_options: unknown, callback?: (error: Error) => void): boolean {
  const error = rsaError('ERR_RSA_TLS_UNSUPPORTED_OPTION', 'renegotiation is not supported by forge-rsa-simd/tls');
  if (callback) process.nextTick(callback, error);
  return false;
}

function tighten(socket: NodeSocket, connection: Connection): void {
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

/** For a socket that Node has just made. It resumes sessions of the same `scope` only. */
export function takeStrictly(
  server: NodeServer,
  socket: NodeSocket,
  carrier: unknown,
  scope: string,
  context: AsyncResource,
): void {
  const handle = socket._handle;
  const { oncertcb } = handle;
  const usual = Credentials.of(server._sharedCreds);
  const connection = usual.native.claim(scope);
  const askProtocol = askProtocolEarly(socket, connection);
  let isAnswered = false;
  let stopWatching: (() => void) | undefined;

  handle.oncertcb = (hello) =>
    guard(socket, () => {
      askProtocol?.();
      if (!socket.destroyed) oncertcb.call(handle, hello);
      if (!isAnswered && !socket.destroyed) stopWatching = stopFloods(handle, connection);
    });
  batchHandshake(socket, context, {
    choose() {
      isAnswered = true;
      stopWatching?.();
      if (handle.sni_context === undefined) return usual;
      const named = Credentials.of(handle.sni_context);
      handle.sni_context = undefined;
      return named.native.useOn(connection) ? named : usual;
    },
  });
  if (usual.key !== undefined) handle.enableCertCb();
  // Writing to any other stream runs the user's code inside a nest, which could write to a socket that is further out.
  if (!(carrier instanceof Socket)) {
    for (const name of ['_write', '_writev', '_final'] as const) keepOutOfNests(socket, name);
  }
  tighten(socket, connection);
}
