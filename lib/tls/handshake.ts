// Holds the handshake of one of Node's sockets before its signature, and resumes it in a nest.
import { Socket } from 'node:net';
import type { RsaKey } from '../core/key/rsa-key.js';
import { Credentials } from './credentials.js';
import { hold } from './gather.js';
import type { Connection } from './native.js';
import { keepOutOfNests, type Resume } from './nest.js';
import type { NodeServer, NodeSocket } from './node-internals.js';
import { guard, tighten } from './tighten.js';

/** For a socket that Node has just made, which has read nothing. It resumes sessions of the same `scope` only. */
export function batchHandshake(server: NodeServer, socket: NodeSocket, carrier: unknown, scope: string): void {
  const handle = socket._handle;
  const { oncertcb, certCbDone } = handle;
  let credentials = Credentials.of(server._sharedCreds);
  const connection: Connection = credentials.native.claim(scope);
  let answered = false;

  const resume: Resume = (compute) => {
    const sign = (scheme: string, message: string): Buffer | undefined =>
      guard(socket, () => compute(credentials.key as RsaKey, credentials.encode(scheme, message)));
    if (!socket.destroyed) guard(socket, () => credentials.native.whileSigning(sign, goOn));
  };
  const goOn = (): void => {
    answered = true;
    certCbDone.call(handle);
    if (socket.destroyed) return;
    if (handle.reading) handle.readStart();
    // If that was a HelloRetryRequest, the signature follows the next hello.
    if (credentials.key !== undefined) handle.enableCertCb();
  };

  handle.oncertcb = (hello) => {
    // Node would drop a client that half-closes while it waits, and buffer all that a client floods it with.
    handle.readStop();
    guard(socket, () => (answered ? hold(resume) : oncertcb.call(handle, hello)));
  };
  // Node calls this when it has the answers to SNICallback and 'OCSPRequest', and catches what it throws.
  handle.certCbDone = () => {
    if (handle.sni_context !== undefined) {
      const named = Credentials.of(handle.sni_context);
      handle.sni_context = undefined;
      if (named.native.useOn(connection)) credentials = named;
    }
    if (credentials.key === undefined) goOn();
    else hold(resume);
  };
  if (credentials.key !== undefined) handle.enableCertCb();

  keepOutOfNests(handle, 'onkeylog');
  keepOutOfNests(handle, 'destroySSL');
  // In these two cases the user's code runs inside a nest, and could write to a socket that is further out.
  if (server.ALPNCallback !== undefined || !(carrier instanceof Socket)) {
    for (const name of ['_write', '_writev', '_final'] as const) keepOutOfNests(socket, name);
  }
  tighten(socket, connection);
}
