// Everything that is used of Node's TLS beyond its documentation, and the check that this Node has it.
import type { Socket } from 'node:net';
import { type SecureContext, type Server, TLSSocket } from 'node:tls';

export interface NodeServer extends Server {
  requestCert: boolean;
  rejectUnauthorized: boolean;
  sessionIdContext: string;
  ALPNCallback?: unknown;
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

export type NodeSocket = TLSSocket & { _handle: Handle; _secureEstablished: boolean };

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

/** Throws unless the server, and a socket made from its context, have all of the above. `claim` is tried on that. */
export function checkInternals(server: NodeServer, claim: () => unknown): void {
  const need = (holds: boolean, what: string): void => {
    if (!holds) throw new Error(`this Node's TLS is not built as expected: it lacks ${what}`);
  };
  need(server.listenerCount('connection') === 1 && Array.isArray(server._contexts), "the server's parts");
  need(typeof sockets._init === 'function', '_init');
  let caught: NodeSocket | undefined;
  catchSocket(
    () => new TLSSocket(undefined as unknown as Socket, { isServer: true, secureContext: server._sharedCreds }),
    (socket) => (caught = socket),
  );
  try {
    need(caught?._secureEstablished === false, '_secureEstablished');
    for (const name of METHODS) need(typeof Reflect.get(Object(caught?._handle), name) === 'function', name);
    claim();
  } finally {
    caught?.destroy();
  }
}

/** With a code that Node's own server gives, since handlers written for it look at those. */
export function nodeError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
