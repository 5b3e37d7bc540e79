// One HTTPS server in a process of its own, for bench/tls.js. It answers each message with its totals so far.
const https = require('node:https');

process.once('message', ({ batched, key, cert }) => {
  const create = batched ? require('forge-rsa-simd/tls').createHttpsServer : https.createServer;
  const server = create({ key, cert, ecdhCurve: 'X25519' }, (_request, response) => response.end('ok'));
  if (batched && !server.batching.enabled) throw new Error(server.batching.reason);
  server.listen({ port: 0, host: '127.0.0.1', backlog: 1024 }, () => process.send(server.address().port));
  process.on('message', () => {
    const { user, system } = process.cpuUsage();
    process.send({ cpuSeconds: (user + system) / 1e6, ...(batched && require('forge-rsa-simd').stats()) });
  });
});

process.on('disconnect', () => process.exit());
