// An OAuth 2.0 client-credentials endpoint and its key set. It keeps no state but its keys, so any replica will do.
const { hash, randomUUID, timingSafeEqual } = require('node:crypto');
const querystring = require('node:querystring');
const fastify = require('fastify');
const { readKeyRing } = require('./key-ring.js');

const TOKEN_SECONDS = 600;
const JWKS_CACHE_SECONDS = 300;

/** `clients` maps each client's id to its secret. `app.reloadKeys()` reads the folder again. */
async function buildApp({ keyFolder, issuer, audience, clients, logger = false }) {
  const options = { issuer, audience, expiresIn: TOKEN_SECONDS, header: { typ: 'at+jwt' } };
  let ring = await readKeyRing(keyFolder, options);
  const authenticate = authenticator(clients);

  const app = fastify({ logger, bodyLimit: 4096 });
  // If it throws, the keys in use stay in use.
  app.decorate('reloadKeys', async () => {
    ring = await readKeyRing(keyFolder, options);
  });
  app.addContentTypeParser('application/x-www-form-urlencoded', { parseAs: 'string' }, async (_, body) =>
    Object.fromEntries(new URLSearchParams(body)),
  );

  // No log line for each request.
  const quiet = { logLevel: 'warn' };

  app.post('/token', quiet, async (request, reply) => {
    reply.header('cache-control', 'no-store');
    const client = authenticate(request.headers.authorization);
    if (client === undefined) {
      return reply.code(401).header('www-authenticate', 'Basic realm="token"').send({ error: 'invalid_client' });
    }
    if (request.body?.grant_type !== 'client_credentials') {
      return reply.code(400).send({ error: 'unsupported_grant_type' });
    }
    try {
      const token = await ring.issuer.issue({ sub: client, client_id: client, jti: randomUUID() });
      return { access_token: token, token_type: 'Bearer', expires_in: TOKEN_SECONDS };
    } catch (error) {
      if (error.code !== 'ERR_RSA_QUEUE_FULL') throw error;
      return reply.code(503).header('retry-after', '1').send({ error: 'temporarily_unavailable' });
    }
  });

  app.get('/.well-known/jwks.json', quiet, async (_, reply) => {
    reply.header('cache-control', `public, max-age=${JWKS_CACHE_SECONDS}`);
    return ring.jwks;
  });

  // It signs nothing, so a busy replica is not taken for a dead one.
  app.get('/healthz', quiet, async () => ({ status: 'ok' }));
  return app;
}

/** Returns the function that gives the client's id for a valid Basic header (RFC 6749, section 2.3.1). */
function authenticator(clients) {
  const digest = (secret) => hash('sha256', secret, 'buffer');
  const digests = new Map(Object.entries(clients).map(([id, secret]) => [id, digest(secret)]));
  return (header = '') => {
    const credentials = Buffer.from(/^Basic (.+)$/i.exec(header)?.[1] ?? '', 'base64').toString();
    const [, id, secret] = (/^([^:]+):(.+)$/.exec(credentials) ?? []).map(formDecode);
    return digests.has(id) && timingSafeEqual(digests.get(id), digest(secret)) ? id : undefined;
  };
}

const formDecode = (text) => querystring.unescape(text.replaceAll('+', ' '));

module.exports = { buildApp };
