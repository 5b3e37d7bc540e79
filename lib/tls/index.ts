import type * as http from 'node:http';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import * as tls from 'node:tls';
import { exposeTls } from './http2.js';
import { type BatchingOptions, checkSupported, SUPPORTED } from './options.js';
import { withReadablePem } from './pem-files.js';
import { adopt, type WithBatching } from './server.js';

export type { BatchingOptions } from './options.js';
export { providerPath } from './provider-path.js';
export type { Batching, WithBatching } from './server.js';

type ConnectionListener = (socket: tls.TLSSocket) => void;
type Http2Listener = (request: http2.Http2ServerRequest, response: http2.Http2ServerResponse) => void;

function create<Options extends tls.TlsOptions, Listener, Server extends tls.Server>(
  make: (options: Options, listener?: Listener) => Server,
  supported: ReadonlySet<string>,
  first: Options | Listener | undefined,
  second: Listener | undefined,
): Server & WithBatching {
  const [options, listener] = (typeof first === 'function' ? [{}, first] : [first ?? {}, second]) as [
    Options,
    Listener,
  ];
  checkSupported(options, supported);
  return adopt(make(withReadablePem(options), listener), options, supported);
}

/** As `tls.createServer`, with the RSA signatures of its handshakes batched. */
export function createServer(listener?: ConnectionListener): tls.Server & WithBatching;
export function createServer(
  options: tls.TlsOptions & BatchingOptions,
  listener?: ConnectionListener,
): tls.Server & WithBatching;
export function createServer(first?: tls.TlsOptions | ConnectionListener, second?: ConnectionListener): tls.Server {
  return create<tls.TlsOptions, ConnectionListener, tls.Server>(tls.createServer, SUPPORTED.tls, first, second);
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
  const make = https.createServer;
  return create<https.ServerOptions, http.RequestListener, https.Server>(make, SUPPORTED.https, first, second);
}

/** As `http2.createSecureServer`, with the RSA signatures of its handshakes batched. */
export function createHttp2Server(
  options: http2.SecureServerOptions & BatchingOptions,
  requestListener?: Http2Listener,
): http2.Http2SecureServer & WithBatching {
  const server = create<http2.SecureServerOptions, Http2Listener, http2.Http2SecureServer>(
    http2.createSecureServer,
    SUPPORTED.http2,
    options,
    requestListener,
  );
  return server.prependListener('session', exposeTls);
}
