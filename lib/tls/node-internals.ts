// Everything that is used of Node's TLS beyond its documentation, and the check that this Node has it.
import type { Socket } from 'node:net';
import { type SecureContext, type Server, TLSSocket } from 'node:tls';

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

const METHODS = `enableCertCb oncertcb certCbDone onhandshakestart onkeylog destroySSL verifyError getServername
  readStart readStop`.split(/\s+/);
const sockets = TLSSocket.prototype as TLSSocket & { _init(...parameters: unknown[]): void };

/** Runs `make`, which constructs a TLS socket. Node's server hands nobody its socket before the handshake is over. */
export function catchSocket(make: () => void, onSocket: (socket: NodeSocket) => void): void {
  const { _init } = sockets;
  sockets._init = function (this: NodeSocket, ...parameters) {
    sockets._init = _init;
    _init.apply(this, parameters);
    onSocket(this);
  };
  try {
    make();
  } finally {
    sockets._init = _init;
  }
}

function need(holds: boolean, what: string): void {
  if (!holds) throw new Error(`this Node's TLS is not built as expected: it lacks ${what}`);
}

/** Throws unless a socket that has just been made has all of the above. */
export function checkSocket(socket: NodeSocket | undefined): void {
  need(socket?._secureEstablished === false, '_secureEstablished');
  for (const name of METHODS) need(typeof Reflect.get(Object(socket?._handle), name) === 'function', name);
}

/** The same for a server, and a socket made from its context. `claim` is tried on that. */
export function checkInternals(server: NodeServer, claim: () => unknown): void {
  need(server.listenerCount('connection') === 1 && Array.isArray(server._contexts), "the server's parts");
  need(typeof sockets._init === 'function', '_init');
  let caught: NodeSocket | undefined;
  catchSocket(
    () => new TLSSocket(undefined as unknown as Socket, { isServer: true, secureContext: server._sharedCreds }),
    (socket) => (caught = socket),
  );
  try {
    checkSocket(caught);
    claim();
  } finally {
    caught?.destroy();
  }
}

/** With a code that Node's own server gives, since handlers written for it look at those. */
export function nodeError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
