const crypto = require('node:crypto');
const { configure } = require('forge-rsa-simd');
const { settings } = require('../../dist/core/scheduling/settings.js');
const { testKey } = require('../support/keys.js');

const ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'];

const decodePart = (token, index) => JSON.parse(Buffer.from(token.split('.')[index], 'base64url'));
const headerOf = (token) => decodePart(token, 0);
const claimsOf = (token) => decodePart(token, 1);

const publicPem = (key = testKey()) => crypto.createPublicKey(key).export({ type: 'spki', format: 'pem' });

/** Runs `body` under other settings, and puts the old ones back. */
async function withSettings(changes, body) {
  const before = Object.fromEntries(Object.keys(changes).map((name) => [name, settings()[name]]));
  if ('backend' in before && !process.env.FORGE_RSA_SIMD_BACKEND) before.backend = 'auto';
  configure(changes);
  try {
    return await body();
  } finally {
    configure(before);
  }
}

async function collect(iterable, items = []) {
  for await (const item of iterable) items.push(item);
  return items;
}

module.exports = { ALGORITHMS, claimsOf, collect, headerOf, publicPem, withSettings };
