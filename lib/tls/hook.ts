// Batches the handshakes of every TLS server in this thread, however it was made. This is the light half: the rest, and
// the TLS addon, load at the first connection that may need an RSA signature.
import { Socket } from 'node:net';
import { Server, TLSSocket } from 'node:tls';
import type { Declined } from '../core/errors.js';
import { bufferFrom, SafeWeakMap } from '../core/system/intrinsics.js';
import { areBuiltInsIntact } from '../hooks/intact.js';
import { oncePerTarget } from '../hooks/patch.js';
import { count, reportOn } from '../hooks/report.js';
import { type NodeServer, type NodeSocket, watchSockets } from './node-internals.js';

// The identifier rsaEncryption, as a certificate has it before an RSA key.
const RSA_KEY = bufferFrom('06092a864886f70d010101', 'hex');

type HeavyHalf = typeof import('./hook-rules.js');
let heavyHalf: HeavyHalf | Declined | undefined;

/** It is tried only once. */
function loadHeavyHalf(): HeavyHalf | Declined {
  try {
    heavyHalf ??= require('./hook-rules.js') as HeavyHalf;
  } catch (error) {
    heavyHalf = `the rest of the hook did not load: ${(error as Error).message}`;
  }
  return heavyHalf;
}

const NO_RSA = 'the server has no RSA key';
const verdicts = new SafeWeakMap<object, boolean>();

/** Node shows only one certificate of a context that may hold several. */
function mayHaveRsa({ _sharedCreds: shared, key, cert, pfx }: NodeServer): boolean {
  if (!verdicts.has(shared)) {
    const hasSeveral =
      [key, cert, pfx].some((option) => Array.isArray(option) && option.length > 1) || Boolean(pfx && cert);
    verdicts.set(shared, hasSeveral || Boolean(shared.context.getCertificate()?.includes(RSA_KEY)));
  }
  return verdicts.get(shared) as boolean;
}

function take(server: NodeServer, socket: NodeSocket, carrier: unknown): Declined | undefined {
  try {
    const hasOneContext = !socket._SNICallback;
    if (hasOneContext && verdicts.get(server._sharedCreds) === false) return NO_RSA;
    if (!areBuiltInsIntact()) return 'the program has replaced a built-in';
    if (hasOneContext && !mayHaveRsa(server)) return NO_RSA;
    // Writing to it would run the program's code inside a nest.
    if (!(carrier instanceof Socket)) return 'the connection is a stream that is no socket';
    const half = loadHeavyHalf();
    return typeof half === 'string' ? half : void half.takeHandshake(server, socket);
  } catch (error) {
    return (error as Error).message;
  }
}

const hook = oncePerTarget('tls', () =>
  watchSockets((socket, carrier) => {
    const { isServer, server, secureContext } = socket._tlsOptions ?? {};
    if (!isServer || !(server instanceof Server) || secureContext !== server._sharedCreds) return;
    // One that has `batching` is from createServer, which takes its connections itself.
    const declined = 'batching' in server ? undefined : take(server, socket, carrier);
    if (declined !== undefined) count('tls', declined);
  }),
);

/** Batches the handshakes of every TLS, HTTPS and HTTP/2 server in this thread. It is idempotent, and returns its undo. */
export function install(): () => void {
  loadHeavyHalf();
  return hookTls();
}

/** For the preload, whose loader can still be trusted when the first connection comes. */
export function hookTls(): () => void {
  reportOn('tls');
  return hook(TLSSocket.prototype);
}
