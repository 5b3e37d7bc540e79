// Everything that is used of Node's TLS beyond its documentation, and the check that this Node has it.

import type { Socket } from 'node:net';
import { type SecureContext, type Server, TLSSocket } from 'node:tls';
import { apply } from '../core/system/intrinsics.js';

export interface NodeServer extends Server {
  requestCert: boolean;
  rejectUnauthorized: boolean;
  sessionIdContext: string;
  key?: unknown;
  cert?: unknown;
  pfx?: unknown;
  _sharedCreds: SecureContext;
  /** From `addContext`. The last match wins. */
  _contexts: [RegExp, object][];
}

/** Node's native half of a socket. It calls the `on…` functions. */
export interface Handle {
  /** Makes the next full handshake stop at `oncertcb`, between the client's hello and the answer to it. */
  enableCertCb(): void;
  oncertcb(hello: unknown): void;
  /** Goes on from there, with `sni_context` if that is set. It writes the answer, and so signs, before it returns. */
  certCbDone(): void;
  sni_context?: unknown;
  ALPNCallback?(offers: Buffer): unknown;
  onhandshakestart(now: number): void;
  onhandshakedone(): void;
  onkeylog(line: Buffer): void;
  destroySSL(): void;
  verifyError(): Error | null;
  getServername(): string | false;
  reading: boolean;
  readStart(): void;
  readStop(): void;
}

export type NodeSocket = TLSSocket & {
  _handle: Handle;
  _secureEstablished: boolean;
  /** Null unless the server has an SNICallback, or contexts by name. */
  _SNICallback?: unknown;
  _tlsOptions?: { isServer?: boolean; server?: NodeServer; secureContext?: unknown };
};

const METHODS = `enableCertCb oncertcb certCbDone onhandshakestart onhandshakedone onkeylog destroySSL
  verifyError getServername readStart readStop`.split(/\s+/);

// Shows each TLS socket as it is made, until the undo. Node's server hands nobody its socket before the handshake is over.
// `createServer` calls this for every connection, so it does without `patch`, which copies a function's properties.
export function watchSockets(onSocket: (socket: NodeSocket, carrier: unknown) => void): () => void {
  const sockets = TLSSocket.prototype as TLSSocket & { _init: (this: NodeSocket, ...args: unknown[]) => void };
  const original = sockets._init;
  let listener: typeof onSocket | undefined = onSocket;
  const watching = function (this: NodeSocket, ...args: unknown[]): void {
    apply(original, this, args);
    listener?.(this, args[0]);
  };
  sockets._init = watching;
  return () => {
    listener = undefined;
    if (sockets._init === watching) sockets._init = original;
  };
}

function need(holds: boolean, what: string): void {
  if (!holds) throw new Error(`this Node's TLS is not built as expected: it lacks ${what}`);
}

/** Throws unless a socket that has just been made has all of the above. */
export function checkSocket(socket: NodeSocket): void {
  need(socket._secureEstablished === false, '_secureEstablished');
  for (const name of METHODS) need(typeof Reflect.get(Object(socket._handle), name) === 'function', name);
}

/** Throws unless the server, and a socket made from its context, have all of the above. `claim` is tried on that socket. */
export function checkInternals(server: NodeServer, claim: () => unknown): void {
  need(server.listenerCount('connection') === 1 && Array.isArray(server._contexts), "the server's parts");
  need('_init' in TLSSocket.prototype, '_init');
  const socket = new TLSSocket(undefined as unknown as Socket, { isServer: true, secureContext: server._sharedCreds });
  try {
    checkSocket(socket as NodeSocket);
    claim();
  } finally {
    socket.destroy();
  }
}

/** With a code that Node's own server gives, since handlers written for it look at those. */
export function nodeError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
