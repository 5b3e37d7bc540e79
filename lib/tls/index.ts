import type * as http from 'node:http';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import * as tls from 'node:tls';
import { withReadablePem } from './pem-files.js';
import { adopt, type BatchingOptions, type WithBatching } from './server.js';

export { providerPath } from '../core/system/binaries.js';
export { install } from './hook.js';
export type { Batching, BatchingOptions, WithBatching } from './server.js';

type ConnectionListener = (socket: tls.TLSSocket) => void;
type Http2Listener = (request: http2.Http2ServerRequest, response: http2.Http2ServerResponse) => void;

function create<Options extends tls.TlsOptions, Listener, Server extends tls.Server>(
  make: (options: Options, listener?: Listener) => Server,
  first: Options | Listener | undefined,
  second: Listener | undefined,
): Server & WithBatching {
  if (typeof first === 'function') return create(make, undefined, first as Listener);
  const options = (first ?? {}) as Options;
  return adopt(make(withReadablePem(options), second), options);
}

/** As `tls.createServer`, with the RSA signatures of its handshakes batched. */
export function createServer(listener?: ConnectionListener): tls.Server & WithBatching;
export function createServer(
  options: tls.TlsOptions & BatchingOptions,
  listener?: ConnectionListener,
): tls.Server & WithBatching;
export function createServer(first?: tls.TlsOptions | ConnectionListener, second?: ConnectionListener): tls.Server {
  return create<tls.TlsOptions, ConnectionListener, tls.Server>(tls.createServer, first, second);
}

/** As `https.createServer`, with the RSA signatures of its handshakes batched. */
export function createHttpsServer(requestListener?: http.RequestListener): https.Server & WithBatching;
export function createHttpsServer<
  Request extends typeof http.IncomingMessage = typeof http.IncomingMessage,
  Response extends typeof http.ServerResponse<InstanceType<Request>> = typeof http.ServerResponse,
>(
  options: https.ServerOptions<Request, Response> & BatchingOptions,
  requestListener?: http.RequestListener<Request, Response>,
): https.Server<Request, Response> & WithBatching;
export function createHttpsServer(
  first?: https.ServerOptions | http.RequestListener,
  second?: http.RequestListener,
): https.Server {
  return create<https.ServerOptions, http.RequestListener, https.Server>(https.createServer, first, second);
}

/** As `http2.createSecureServer`, with the RSA signatures of its handshakes batched. */
export function createHttp2Server(
  options: http2.SecureServerOptions & BatchingOptions,
  requestListener?: Http2Listener,
): http2.Http2SecureServer & WithBatching {
  return create<http2.SecureServerOptions, Http2Listener, http2.Http2SecureServer>(
    http2.createSecureServer,
    options,
    requestListener,
  );
}
