// Takes a server that Node has made, of any of its three TLS kinds, and batches the signatures of its handshakes.

import { AsyncResource } from 'node:async_hooks';
import { createHash } from 'node:crypto';
import { Socket } from 'node:net';
import type { SecureContextOptions, Server, TlsOptions } from 'node:tls';
import type { Declined } from '../core/errors.js';
import { settings } from '../core/scheduling/settings.js';
import { warnOnce } from '../core/system/ledger.js';
import { asBuffer, checkInteger, isBinary } from '../core/validate.js';
import { Credentials, handleOf, NO_RSA_KEY } from './credentials.js';
import { noteArrival } from './gather.js';
import { checkInternals, type NodeServer, watchSockets } from './node-internals.js';
import { withReadablePem } from './pem-files.js';
import { PendingHandshakes } from './pending.js';
import { takeStrictly } from './strict-rules.js';

export interface BatchingOptions {
  /** The most handshakes that may be unfinished at once. One more closes the oldest. Default: 10000. */
  maxPendingHandshakes?: number;
}

export interface Batching {
  /** False where OpenSSL makes every signature, as in Node's own server. */
  readonly enabled: boolean;
  /** The back end that signs, or why there is none. */
  readonly reason: string;
}

export interface WithBatching {
  readonly batching: Batching;
}

const NODE_HANDSHAKE_TIMEOUT_MS = 120000;

const currentContext = (): AsyncResource => new AsyncResource('ForgeRsaSimdHandshake');

/** @internal */
export function adopt<S extends Server>(made: S, options: TlsOptions & BatchingOptions): S & WithBatching {
  const server = made as Server as NodeServer;
  const limit = checkInteger('maxPendingHandshakes', options.maxPendingHandshakes ?? 10000, 1, 2 ** 24);
  const pending = new PendingHandshakes(limit, options.handshakeTimeout || NODE_HANDSHAKE_TIMEOUT_MS);
  const obstacle = obstacleFor(server);
  let trust = digestOfTrust(options);

  const { setSecureContext } = server;
  server.setSecureContext = (replacement) => {
    setSecureContext.call(server, withReadablePem(replacement));
    trust = digestOfTrust(replacement);
  };
  if (obstacle === undefined) takeConnections(server, pending, () => trust);
  else leaveUnbatched(server, pending, obstacle);

  const describe = (): Batching =>
    Object.freeze({ enabled: obstacle === undefined, reason: obstacle ?? describeSigning(server) });
  return Object.defineProperty(made, 'batching', { get: describe }) as S & WithBatching;
}

function obstacleFor(server: NodeServer): Declined | undefined {
  const { backend, reason } = settings();
  if (backend === 'js') return `the back end is js: ${reason}`;
  try {
    const { native } = Credentials.of(server._sharedCreds);
    return void checkInternals(server, () => native.claim(''));
  } catch (error) {
    return (error as Error).message;
  }
}

function describeSigning(server: NodeServer): string {
  const { declined = NO_RSA_KEY } = Credentials.of(server._sharedCreds);
  if (declined !== NO_RSA_KEY) return `OpenSSL signs with the default RSA key itself: ${declined}`;
  return `RSA signatures go to the ${settings().backend} back end`;
}

/** Stands for the options that say which client certificates are good. */
function digestOfTrust({ ca, crl, pfx, allowPartialTrustChain }: SecureContextOptions): string {
  const asText = (file: unknown): unknown => {
    const bytes = (file as { buf?: unknown } | undefined)?.buf ?? file;
    return isBinary(bytes) ? asBuffer(bytes).toString('latin1') : bytes;
  };
  const files = [ca, crl, pfx].map((option) => [option].flat().map(asText));
  return createHash('sha256')
    .update(JSON.stringify([files, !allowPartialTrustChain]))
    .digest('base64');
}

function takeConnections(server: NodeServer, pending: PendingHandshakes, trust: () => string): void {
  const [makeSocket] = server.listeners('connection');
  server.removeAllListeners('connection').on('connection', (carrier: Socket) => {
    noteArrival();
    const clients = server.requestCert ? `${server.rejectUnauthorized} ${trust()}` : 'anyone';
    const stopWatching = watchSockets((socket) => {
      stopWatching();
      const context = currentContext();
      pending.add(socket, context);
      const forget = (): void => pending.delete(socket);
      socket.on('secure', forget).on('close', forget);
      try {
        takeStrictly(server, socket, carrier, `${clients} ${server.sessionIdContext}`, context);
      } catch (error) {
        // Node has yet to finish making it, and to listen for its errors.
        process.nextTick(() => socket.destroy(error as Error));
      }
    });
    try {
      makeSocket.call(server, carrier);
    } finally {
      stopWatching();
    }
  });

  const { addContext } = server;
  server.addContext = (hostname, context) => {
    const handle = handleOf(context);
    addContext.call(server, hostname, handle ? {} : withReadablePem(context as SecureContextOptions));
    const [{ source }, made] = server._contexts.pop() as [RegExp, object];
    // A certificate that is renewed every few weeks must not leave all of its old keys in memory.
    server._contexts = server._contexts.filter(([pattern]) => pattern.source !== source);
    server._contexts.push([new RegExp(source, 'i'), handle ?? made]);
  };
}

/** Node's server has no bound on pending handshakes, and leaves one that has timed out open. */
function leaveUnbatched(server: Server, pending: PendingHandshakes, why: Declined): void {
  warnOnce(
    'FORGE_RSA_SIMD_TLS_UNBATCHED',
    `TLS handshakes are not batched, and Node's own server is used: ${why}`,
    why,
  );
  server.on('connection', (carrier: unknown) => {
    // Only a socket can be found again from the TLS socket that Node puts over it.
    if (!(carrier instanceof Socket)) return;
    pending.add(carrier, currentContext());
    carrier.on('close', () => pending.delete(carrier));
  });
  server.prependListener('secureConnection', (socket: Socket & { _parent: Socket }) => pending.delete(socket._parent));
}
