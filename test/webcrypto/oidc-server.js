// An ordinary oidc-provider with the hook added. It sends its parent its address, and answers a message with stats().
require('forge-rsa-simd/webcrypto').install();

const { createPrivateKey } = require('node:crypto');
const { once } = require('node:events');
const http = require('node:http');
const { configure, info, stats } = require('forge-rsa-simd');

async function main() {
  // With the back end named and calls held back, batching depends on neither the CPU's speed nor the clients'.
  configure({ backend: info().backend, maxDelayMs: 200 });
  const { default: Provider } = await import('oidc-provider');
  const server = http.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const client = { client_id: 'client', client_secret: 'secret', grant_types: ['client_credentials'] };
  const provider = new Provider(issuer, {
    clients: [{ ...client, redirect_uris: [], response_types: [] }],
    jwks: { keys: [createPrivateKey(process.env.KEY).export({ format: 'jwk' })] },
    ttl: { ClientCredentials: 600 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        defaultResource: () => 'urn:example:api',
        getResourceServerInfo: () => ({ scope: 'read', accessTokenFormat: 'jwt', jwt: { sign: { alg: 'RS256' } } }),
      },
    },
  });
  server.on('request', provider.callback());
  process.send(issuer);
  process.on('message', () => process.send(stats()));
  process.on('disconnect', () => process.exit());
}

main();
