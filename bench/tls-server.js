// One HTTPS or HTTP/2 server in a process of its own, for bench/tls.js. It answers each message with its totals so far.
const fs = require('node:fs');
const http2 = require('node:http2');
const https = require('node:https');
const { createRequire } = require('node:module');
const path = require('node:path');

/** Linux counts a thread's time on the CPU in nanoseconds. */
const mainThreadSeconds = () => fs.readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[0] / 1e9;

// `folder` holds the package to serve with. Without one, the server is Node's, as it is `byFlag`.
process.once('message', ({ folder, byFlag, isHttp2, key, cert }) => {
  const load = folder && createRequire(path.resolve(folder, 'package.json'));
  if (byFlag) load?.('forge-rsa-simd/auto');
  const makers = (byFlag ? undefined : load?.('forge-rsa-simd/tls')) ?? {
    createHttpsServer: https.createServer,
    createHttp2Server: http2.createSecureServer,
  };
  const create = isHttp2 ? makers.createHttp2Server : makers.createHttpsServer;
  const server = create({ key, cert, ecdhCurve: 'X25519' }, (_request, response) => response.end('ok'));
  if (server.batching?.enabled === false) throw new Error(server.batching.reason);
  server.listen({ port: 0, host: '127.0.0.1', backlog: 1024 }, () => process.send(server.address().port));
  process.on('message', () => {
    const { user, system } = process.cpuUsage();
    const seconds = { cpuSeconds: (user + system) / 1e6, mainSeconds: mainThreadSeconds() };
    process.send({ ...seconds, ...load?.('forge-rsa-simd').stats() });
  });
});

process.on('disconnect', () => process.exit());
