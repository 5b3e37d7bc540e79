// Batches the handshakes of every TLS server in this thread, however it was made. This is the light half: the rest, and
// the TLS addon, load at the first connection that may need an RSA signature.
import { Socket } from 'node:net';
import { Server, TLSSocket } from 'node:tls';
import {
  apply,
  bufferFrom,
  getPrototypeOf,
  isBufferIntact,
  SafeWeakMap,
  watchMethods,
} from '../core/system/intrinsics.js';
import { oncePerTarget, patch } from '../hooks/patch.js';
import { count, reportOn } from '../hooks/report.js';
import type { NodeServer, NodeSocket } from './node-internals.js';

// The identifier rsaEncryption, as a certificate has it before an RSA key.
const RSA_KEY = bufferFrom('06092a864886f70d010101', 'hex');

// The other half is ordinary code, and a handshake that it holds cannot be given back. So it takes one only while the
// built-ins are those that the hook found. Otherwise Node signs, and the engine serves that beneath OpenSSL.
const CLASSES = [
  Array,
  Function,
  Map,
  Number,
  Object,
  Promise,
  RegExp,
  Set,
  String,
  WeakMap,
  getPrototypeOf(Uint8Array) as object,
];
const areBuiltInsIntact = watchMethods([
  ...CLASSES.flatMap((each) => [each, (each as typeof Object).prototype]),
  ...[[], new Map(), new Set()].map((each) => getPrototypeOf(each[Symbol.iterator]()) as object),
  Math,
  Reflect,
]);
const areGlobalsIntact = watchMethods(
  [globalThis],
  [
    'AbortController',
    'Array',
    'BigInt',
    'Error',
    'Map',
    'Number',
    'Object',
    'Promise',
    'Set',
    'String',
    'Uint8Array',
    'WeakMap',
  ],
);

type HeavyHalf = typeof import('./hooked-handshake.js');
let heavyHalf: HeavyHalf | string | undefined;

/** A string says why it cannot be had. It is tried once. */
function loadHeavyHalf(): HeavyHalf | string {
  try {
    heavyHalf ??= require('./hooked-handshake.js') as HeavyHalf;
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

/** Returns why the handshake is left to Node, if it is. */
function take(server: NodeServer, socket: NodeSocket, carrier: unknown): string | undefined {
  try {
    const hasOneContext = !socket._SNICallback;
    if (hasOneContext && verdicts.get(server._sharedCreds) === false) return NO_RSA;
    if (!areGlobalsIntact() || !areBuiltInsIntact() || !isBufferIntact()) return 'the program has replaced a built-in';
    if (hasOneContext && !mayHaveRsa(server)) return NO_RSA;
    // Writing to it would run the program's code inside a nest.
    if (!(carrier instanceof Socket)) return 'the connection is a stream that is no socket';
    const half = loadHeavyHalf();
    return typeof half === 'string' ? half : void half.watchHandshake(server, socket);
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
        function (this: NodeSocket, ...args) {
          const result = apply(original, this, args);
          const { isServer, server, secureContext } = this._tlsOptions ?? {};
          // One that has `batching` is from createServer, which has taken its connections itself.
          if (
            isServer &&
            server instanceof Server &&
            secureContext === server._sharedCreds &&
            !('batching' in server)
          ) {
            const reason = take(server, this, args[0]);
            if (reason !== undefined) count('tls', reason);
          }
          return result;
        },
    ),
);

/** Batches the handshakes of every TLS, HTTPS and HTTP/2 server in this thread. It is idempotent, and returns its undo. */
export function install(): () => void {
  loadHeavyHalf();
  return hookTls();
}

/** For the preload, whose loader can still be trusted when the first connection comes. */
export function hookTls(): () => void {
  reportOn('tls');
  return hook(TLSSocket.prototype as never);
}
