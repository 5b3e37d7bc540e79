// Turns a server that Node has made, of any of its three TLS kinds, into one whose handshakes are batched. Node has
// checked the options and built the context by then, and it goes on to do all that is not TLS.
import { Socket } from 'node:net';
import type { SecureContext, SecureContextOptions, Server, TLSSocket, TlsOptions } from 'node:tls';
import { settings } from '../core/settings.js';
import { asContext, Credentials } from './credentials.js';
import { noteArrival } from './gather.js';
import { Handshake, type Listener, type NameCallback, type NodeServer } from './handshake.js';
import { loadTlsAddon, type TlsAddon } from './native.js';
import { nodeError } from './node-errors.js';
import { type BatchingOptions, checkSupported, pendingLimit } from './options.js';
import { withReadablePem } from './pem-files.js';
import { PendingHandshakes } from './pending.js';
import type { Carrier } from './socket-face.js';

export interface Batching {
  /** False where this is Node's own server. */
  readonly enabled: boolean;
  /** The back end that signs, or why this is Node's own server. */
  readonly reason: string;
}

export interface WithBatching {
  readonly batching: Batching;
}

const NODE_HANDSHAKE_TIMEOUT_MS = 120000;
const warned = new Set<string>();

function warnOnce(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  process.emitWarning(message, { code: 'FORGE_RSA_SIMD_TLS_UNBATCHED' });
}

/** @internal */
export function adopt<S extends Server>(
  server: S,
  options: TlsOptions & BatchingOptions,
  supported: ReadonlySet<string>,
): S & WithBatching {
  const pending = new PendingHandshakes(pendingLimit(options), options.handshakeTimeout || NODE_HANDSHAKE_TIMEOUT_MS);
  const listener = listenerFor(server as Server as NodeServer, options, pending);
  const batches = typeof listener !== 'string';
  if (batches) takeOver(listener);
  else keepNodes(server, pending, listener);

  const { setSecureContext } = server;
  server.setSecureContext = (replacement) => {
    checkSupported(replacement, supported);
    setSecureContext.call(server, withReadablePem(replacement));
    if (batches) listener.credentials = ownCredentials(listener.addon, listener.server);
  };
  const describe = (): Batching =>
    Object.freeze({ enabled: batches, reason: batches ? describeSigning(listener.credentials) : listener });
  return Object.defineProperty(server, 'batching', { get: describe }) as S & WithBatching;
}

function describeSigning({ problem }: Credentials): string {
  if (problem !== undefined) return `OpenSSL signs with the default RSA key itself: ${problem}`;
  return `RSA signatures go to the ${settings().backend} back end`;
}

/** A string says why there can be none. */
function listenerFor(server: NodeServer, options: TlsOptions, pending: PendingHandshakes): Listener | string {
  const { backend, reason } = settings();
  if (backend === 'js') return `the back end is js: ${reason}`;
  const addon = loadTlsAddon();
  if (addon.problem !== undefined) return addon.problem;
  if (server.listenerCount('connection') !== 1) return "this Node's server is not built as expected";
  try {
    const nameCallback = options.SNICallback as NameCallback | undefined;
    return { addon, server, pending, credentials: ownCredentials(addon, server), nameCallback };
  } catch (error) {
    return (error as Error).message;
  }
}

function ownCredentials(addon: TlsAddon, server: NodeServer): Credentials {
  const credentials = Credentials.of(addon, server._sharedCreds);
  credentials.native.prepareToServe();
  return credentials;
}

function takeOver(listener: Listener): void {
  const { server, addon } = listener;
  server.removeAllListeners('connection');
  server.on('connection', (carrier: Carrier) => {
    if (carrier.destroyed) return;
    noteArrival();
    try {
      new Handshake(listener, carrier);
    } catch (error) {
      carrier.destroy();
      server.emit('tlsClientError', error, carrier);
    }
  });

  // As in Node, the latest match wins, and an SNICallback takes the place of them all.
  const contexts: { pattern: RegExp; credentials: Credentials }[] = [];
  server.addContext = (hostname: string, context: SecureContext | SecureContextOptions): void => {
    if (!hostname) throw nodeError('ERR_TLS_REQUIRED_SERVER_NAME', 'addContext needs a host name');
    const source = hostname.replace(/[^\w*]/g, '\\$&').replaceAll('*', '[^.]*');
    const pattern = new RegExp(`^${source}$`, 'i');
    const credentials = Credentials.of(addon, asContext(context));
    // A certificate that is renewed every few weeks must not leave all of its old keys in memory.
    const replaced = contexts.findIndex((entry) => entry.pattern.source === pattern.source);
    if (replaced >= 0) contexts.splice(replaced, 1);
    contexts.push({ pattern, credentials });
    listener.nameCallback ??= (servername, answer) => {
      answer(null, contexts.findLast((entry) => entry.pattern.test(servername))?.credentials.handle);
    };
  };
}

/** Node's server has no bound on pending handshakes, and leaves one that has timed out open. */
function keepNodes(server: Server, pending: PendingHandshakes, why: string): void {
  warnOnce(`TLS handshakes are not batched, and Node's own server is used: ${why}`);
  server.on('connection', (carrier: Carrier) => {
    // Only a socket can be found again from the TLS socket that Node puts over it.
    if (!(carrier instanceof Socket)) return;
    pending.add(carrier);
    carrier.on('close', () => pending.delete(carrier));
  });
  server.prependListener('secureConnection', (socket: TLSSocket & { _parent: Socket }) => {
    pending.delete(socket._parent);
  });
}
