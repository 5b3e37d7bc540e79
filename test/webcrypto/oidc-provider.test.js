const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { info } = require('forge-rsa-simd');
const { testPem } = require('../support/keys.js');
const { skip } = require('../support/run.js');

const REQUESTS = 64;

describe('oidc-provider under the WebCrypto hook', () => {
  it('issues client-credentials JWTs that verify, in batches', async function () {
    if (info().lanes === 1) skip(this, `the ${info().backend} back end does not batch`);
    const jose = await import('jose');
    const env = { ...process.env, KEY: testPem() };
    const server = fork(require.resolve('./oidc-server.js'), { env, silent: true, execArgv: [] });
    let log = '';
    server.stderr.on('data', (chunk) => {
      log += chunk;
    });
    const closed = once(server, 'close');
    const nextMessage = async () =>
      (await Promise.race([once(server, 'message'), closed.then(() => assert.fail(log))]))[0];
    try {
      const issuer = await nextMessage();
      const keys = jose.createLocalJWKSet(await (await fetch(`${issuer}/jwks`)).json());
      const requestToken = async () => {
        const response = await fetch(`${issuer}/token`, {
          method: 'POST',
          headers: { authorization: `Basic ${btoa('client:secret')}` },
          body: new URLSearchParams({ grant_type: 'client_credentials', scope: 'read' }),
        });
        const { access_token: token } = await response.json();
        return (await jose.jwtVerify(token, keys, { issuer, audience: 'urn:example:api', typ: 'at+jwt' })).payload.jti;
      };
      assert.equal(new Set(await Promise.all(Array.from({ length: REQUESTS }, requestToken))).size, REQUESTS);

      server.send('stats');
      const { operations, batches, lanesUsed } = await nextMessage();
      assert.equal(operations, REQUESTS);
      assert.ok(lanesUsed >= REQUESTS && lanesUsed / batches > 2, `${lanesUsed} lanes in ${batches} batches`);
    } finally {
      server.kill();
      await closed;
    }
  });
});
