// One HTTP service that knows nothing of this package, in a process of its own. It answers each message with its CPU time.
const crypto = require('node:crypto');
const { once } = require('node:events');
const http = require('node:http');

const ISSUER = 'https://issuer.example';
const publicPemOf = (key) => crypto.createPublicKey(key).export({ type: 'spki', format: 'pem' });

/** An Express application with one route, which reads a form and answers with JSON. */
function withExpress(handle) {
  const express = require('express');
  return express().post('/token', express.urlencoded(), async (request, response) =>
    response.json(await handle(request)),
  );
}

function issuing(key) {
  const { sign } = require('jsonwebtoken');
  const options = { algorithm: 'RS256', expiresIn: 600, issuer: ISSUER };
  return withExpress(({ body }) => ({ access_token: sign({ sub: 'client', scope: body.scope }, key, options) }));
}

function verifying(key) {
  const { verify } = require('jsonwebtoken');
  return withExpress(({ headers }) => verify(headers['x-token'], key, { algorithms: ['RS256'] }));
}

/** Each takes a private key as PEM, and gives the listener of requests. */
const SERVICES = {
  'Issuing with jsonwebtoken and PEM': issuing,
  'Issuing with jsonwebtoken and a KeyObject': (key) => issuing(crypto.createPrivateKey(key)),
  async 'Issuing with oidc-provider'(key) {
    const { default: Provider } = await import('oidc-provider');
    const client = { client_id: 'client', client_secret: 'secret', grant_types: ['client_credentials'] };
    const resource = { scope: 'read', accessTokenFormat: 'jwt', jwt: { sign: { alg: 'RS256' } } };
    return new Provider(ISSUER, {
      clients: [{ ...client, redirect_uris: [], response_types: [] }],
      jwks: { keys: [crypto.createPrivateKey(key).export({ format: 'jwk' })] },
      ttl: { ClientCredentials: 600 },
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: { defaultResource: () => 'urn:example:api', getResourceServerInfo: () => resource },
      },
    }).callback();
  },
  'Verifying with jsonwebtoken and PEM': (key) => verifying(publicPemOf(key)),
  'Verifying with jsonwebtoken and a KeyObject': (key) => verifying(crypto.createPublicKey(key)),
  async 'Verifying with jose 6'(key) {
    const { importSPKI, jwtVerify } = await import('jose');
    const publicKey = await importSPKI(publicPemOf(key), 'RS256');
    return withExpress(async ({ headers }) => (await jwtVerify(headers['x-token'], publicKey)).payload);
  },
};

async function serve({ name, key }) {
  // A server waits while the others take their turns.
  const server = http.createServer({ keepAliveTimeout: 600e3 }, await SERVICES[name](key));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.on('message', () => {
    const { user, system } = process.cpuUsage();
    process.send((user + system) / 1e6);
  });
  process.send(server.address().port);
}

if (require.main === module) process.once('message', serve).on('disconnect', () => process.exit());

module.exports = { NAMES: Object.keys(SERVICES) };
