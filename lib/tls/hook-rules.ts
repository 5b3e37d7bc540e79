// The rules for a server whose author asked for no change. Node chooses the certificate and runs every callback as
// always, and signs wherever the handshake cannot be held.
import { AsyncResource } from 'node:async_hooks';
import type { Declined } from '../core/errors.js';
import { places } from '../core/scheduling/places.js';
import { settings } from '../core/scheduling/settings.js';
import { count, warnOfSetting } from '../hooks/report.js';
import { Credentials, handleOf } from './credentials.js';
import { noteArrival } from './gather.js';
import { batchHandshake } from './handshake.js';
import { isTlsAddonLoaded, loadTlsAddon } from './native.js';
import { checkSocket, type NodeServer, type NodeSocket } from './node-internals.js';

function obstacleFor(socket: NodeSocket): Declined | undefined {
  // There OpenSSL calls it just before the signature, which would be inside a nest.
  if (socket._handle.ALPNCallback && socket.getProtocol() !== 'TLSv1.3') {
    return 'the server has an ALPNCallback, and the client is not TLS 1.3';
  }
  try {
    const { backend, reason, maxQueue } = settings();
    if (backend === 'js') return `the back end is js: ${reason}`;
    return places.taken >= maxQueue ? 'the queue is full' : undefined;
  } catch (error) {
    warnOfSetting(error);
    return (error as Error).message;
  }
}

/** For a socket that Node has just made. Throws, having changed nothing, where the addon cannot take it. */
export function takeHandshake(server: NodeServer, socket: NodeSocket): void {
  checkSocket(socket);
  // The addon learns of a connection as OpenSSL makes it, and for this one that is past.
  if (!isTlsAddonLoaded()) {
    loadTlsAddon();
    throw new Error('the connection came before the TLS addon was loaded');
  }
  const handle = socket._handle;
  const usual = Credentials.of(server._sharedCreds);
  const connection = usual.native.claim();
  batchHandshake(socket, new AsyncResource('ForgeRsaSimdHandshake'), {
    choose() {
      const named = handle.sni_context;
      if (named === undefined) return usual;
      // Node has its own error for anything but a context.
      return handleOf(named) === named ? Credentials.of(named) : 'SNICallback gave no context';
    },
    obstacle: () => obstacleFor(socket),
    beforeSigning: ({ native }) => native.standInOn(connection),
    report: (declined) => count('tls', declined),
  });
  if (usual.key !== undefined) handle.enableCertCb();
  noteArrival();
}
