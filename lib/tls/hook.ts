// Batches the handshakes of every TLS server in this thread, however it was made. This is the light half: the addons load
// at the first connection that may need an RSA signature.
import { Socket } from 'node:net';
import { Server, TLSSocket } from 'node:tls';
import { oncePerTarget, patch } from '../core/patch.js';
import { count, reportOn } from '../core/report.js';
import type { NodeServer, NodeSocket } from './node-internals.js';

// The identifier rsaEncryption, as a certificate has it before an RSA key.
const RSA_KEY = Buffer.from('06092a864886f70d010101', 'hex');

type HeavyHalf = typeof import('./hooked-handshake.js');
let heavyHalf: HeavyHalf | undefined;

const verdicts = new WeakMap<object, boolean>();

/** Node shows only one certificate of a context that may hold several. */
function mayHaveRsa({ _sharedCreds: shared, key, cert, pfx }: NodeServer): boolean {
  if (!verdicts.has(shared)) {
    const hasSeveral =
      [key, cert, pfx].some((option) => Array.isArray(option) && option.length > 1) || Boolean(pfx && cert);
    verdicts.set(shared, hasSeveral || Boolean(shared.context.getCertificate()?.includes(RSA_KEY)));
  }
  return verdicts.get(shared) as boolean;
}

/** Returns why the handshake is left to Node, if it is. */
function take(server: NodeServer, socket: NodeSocket, carrier: unknown): string | undefined {
  try {
    if (!socket._SNICallback && !mayHaveRsa(server)) return 'the server has no RSA key';
    // Writing to it would run the program's code inside a nest.
    if (!(carrier instanceof Socket)) return 'the connection is a stream that is no socket';
    heavyHalf ??= require('./hooked-handshake.js') as HeavyHalf;
    return void heavyHalf.watchHandshake(server, socket);
  } catch (error) {
    return (error as Error).message;
  }
}

const hook = oncePerTarget(
  'tls',
  (sockets: { _init(this: NodeSocket, carrier: unknown, ...rest: unknown[]): unknown }) =>
    patch(
      sockets,
      '_init',
      (original) =>
        function (this: NodeSocket, carrier, ...rest) {
          const result = original.call(this, carrier, ...rest);
          const { isServer, server, secureContext } = this._tlsOptions ?? {};
          // One that has `batching` is from createServer, which has taken its connections itself.
          if (
            isServer &&
            server instanceof Server &&
            secureContext === server._sharedCreds &&
            !('batching' in server)
          ) {
            const reason = take(server, this, carrier);
            if (reason !== undefined) count('tls', reason);
          }
          return result;
        },
    ),
);

/** Batches the handshakes of every TLS, HTTPS and HTTP/2 server in this thread. It is idempotent, and returns its undo. */
export function install(): () => void {
  reportOn('tls');
  return hook(TLSSocket.prototype as never);
}
