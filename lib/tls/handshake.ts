// Holds the handshake of one of Node's sockets before its signature, and resumes it in a nest.
import type { AsyncResource } from 'node:async_hooks';
import { Socket } from 'node:net';
import type { RsaKey } from '../core/key/rsa-key.js';
import { Credentials } from './credentials.js';
import { hold } from './gather.js';
import { type Connection, loadTlsAddon } from './native.js';
import { keepOutOfNests, type Resume } from './nest.js';
import type { Handle, NodeServer, NodeSocket } from './node-internals.js';
import { askProtocolEarly } from './protocols.js';
import { guard, tighten } from './tighten.js';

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

/** `goOn` makes OpenSSL answer the hello. It runs in the socket's own `context`, whichever connection's turn it is. */
export function resumeWith(
  socket: NodeSocket,
  context: AsyncResource,
  credentials: Credentials,
  goOn: () => void,
): Resume {
  return (compute) => {
    const sign = (scheme: string, message: string): Buffer | undefined =>
      guard(socket, () => compute(credentials.key as RsaKey, credentials.encode(scheme, message)));
    if (!socket.destroyed)
      context.runInAsyncScope(guard, undefined, socket, () => credentials.native.whileSigning(sign, goOn));
  };
}

/** For a socket that Node has just made, which has read nothing. It resumes sessions of the same `scope` only. */
export function batchHandshake(
  server: NodeServer,
  socket: NodeSocket,
  carrier: unknown,
  scope: string,
  context: AsyncResource,
): void {
  const handle = socket._handle;
  const { oncertcb, certCbDone } = handle;
  let credentials = Credentials.of(server._sharedCreds);
  const connection: Connection = credentials.native.claim(scope);
  let answered = false;
  let isAsking = false;

  const askProtocol = askProtocolEarly(socket, connection);
  let stopWatching: (() => void) | undefined;

  const goOn = (): void => {
    answered = true;
    certCbDone.call(handle);
    if (socket.destroyed) return;
    if (handle.reading) handle.readStart();
    // If that was a HelloRetryRequest, the signature follows the next hello.
    if (credentials.key !== undefined) handle.enableCertCb();
  };

  const wait = (): void => {
    // Node would drop a client that half-closes while it waits, and buffer all that a client floods it with.
    handle.readStop();
    hold(resumeWith(socket, context, credentials, goOn));
  };

  handle.oncertcb = (hello) =>
    guard(socket, () => {
      if (answered) return wait();
      askProtocol();
      if (socket.destroyed) return;
      isAsking = true;
      oncertcb.call(handle, hello);
      if (isAsking && !socket.destroyed) stopWatching = stopFloods(handle, connection);
    });
  // Node calls this when it has the answers to SNICallback and 'OCSPRequest', and catches what it throws.
  handle.certCbDone = () => {
    isAsking = false;
    stopWatching?.();
    if (handle.sni_context !== undefined) {
      const named = Credentials.of(handle.sni_context);
      handle.sni_context = undefined;
      if (named.native.useOn(connection)) credentials = named;
    }
    if (credentials.key === undefined) goOn();
    else wait();
  };
  if (credentials.key !== undefined) handle.enableCertCb();

  keepOutOfNests(handle, 'onkeylog');
  keepOutOfNests(handle, 'destroySSL');
  // Writing to any other stream runs the user's code inside a nest, which could write to a socket that is further out.
  if (!(carrier instanceof Socket)) {
    for (const name of ['_write', '_writev', '_final'] as const) keepOutOfNests(socket, name);
  }
  tighten(socket, connection);
}
