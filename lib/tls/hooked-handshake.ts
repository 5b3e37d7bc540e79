// The handshake of a server whose author asked for no change. Node chooses the certificate and runs every callback as
// always. The handshake is only held before its signature, and resumed in a nest.
import { AsyncResource } from 'node:async_hooks';
import { places } from '../core/scheduling/places.js';
import { settings } from '../core/scheduling/settings.js';
import { count, warnOfSetting } from '../hooks/report.js';
import { Credentials, handleOf } from './credentials.js';
import { hold, noteArrival } from './gather.js';
import { resumeWith } from './handshake.js';
import { isTlsAddonLoaded, loadTlsAddon } from './native.js';
import { keepOutOfNests } from './nest.js';
import { checkSocket, type NodeServer, type NodeSocket } from './node-internals.js';

let isChecked = false;

/** Why the engine takes no handshake now. The hook has no error for that: Node signs. */
function engineObstacle(): string | undefined {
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
export function watchHandshake(server: NodeServer, socket: NodeSocket): void {
  if (!isChecked) checkSocket(socket);
  isChecked = true;
  // The addon learns of a connection as OpenSSL makes it, and for this one that is past.
  if (!isTlsAddonLoaded()) {
    loadTlsAddon();
    throw new Error('the connection came before the TLS addon was loaded');
  }
  const handle = socket._handle;
  const { certCbDone } = handle;
  const usual = Credentials.of(server._sharedCreds);
  const connection = usual.native.claim();
  const context = new AsyncResource('ForgeRsaSimdHandshake');
  let credentials = usual;

  const obstacle = (): string | undefined => {
    if (credentials.key === undefined) return credentials.problem ?? 'the certificate has no RSA key';
    // There OpenSSL calls it just before the signature, which would be inside a nest.
    if (handle.ALPNCallback && socket.getProtocol() !== 'TLSv1.3')
      return 'the server has an ALPNCallback, and the client is not TLS 1.3';
    return engineObstacle();
  };
  const goOn = (): void => {
    credentials.native.standInOn(connection);
    certCbDone.call(handle);
    if (socket.destroyed) return;
    if (handle.reading) handle.readStart();
    // If that was a HelloRetryRequest, the signature follows the next hello, of which the program hears nothing.
    // Some Nodes switch to a name's own context at that hello and lose this callback. OpenSSL then signs.
    if (socket.getProtocol() !== 'TLSv1.3') return;
    handle.oncertcb = () => holdOrGoOn(false);
    handle.enableCertCb();
  };
  const holdOrGoOn = (isFirst: boolean): void => {
    const reason = obstacle();
    if (isFirst) count('tls', reason);
    if (reason !== undefined) {
      certCbDone.call(handle);
    } else {
      // Node would drop a client that half-closes meanwhile, which it does not while it signs.
      handle.readStop();
      hold(resumeWith(socket, context, credentials, goOn));
    }
  };

  handle.certCbDone = () => {
    handle.certCbDone = certCbDone;
    const named = handle.sni_context;
    // Node has its own error for anything but a context.
    if (named !== undefined && handleOf(named) !== named) return certCbDone.call(handle);
    if (named !== undefined) credentials = Credentials.of(named);
    holdOrGoOn(true);
  };
  if (usual.key !== undefined) handle.enableCertCb();
  keepOutOfNests(handle, 'onkeylog');
  keepOutOfNests(handle, 'destroySSL');
  noteArrival();
}
