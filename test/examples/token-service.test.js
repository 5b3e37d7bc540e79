const assert = require('node:assert/strict');
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const readline = require('node:readline');
const { signMany } = require('forge-rsa-simd');
const { buildApp } = require('../../examples/token-service/app.js');
const { useScratchFolder } = require('../cli/support.js');
const { headerOf, withSettings } = require('../jwt/support.js');
const { testKey, testPem } = require('../support/keys.js');
const { root, skip } = require('../support/run.js');

const EXAMPLE = path.join(root, 'examples', 'token-service');
const [issuer, audience] = ['https://issuer.example', 'https://api.example'];

function tokenRequest(credentials = 'reports:s3cret%3A', body = 'grant_type=client_credentials') {
  const headers = { authorization: `Basic ${btoa(credentials)}`, 'content-type': 'application/x-www-form-urlencoded' };
  return { method: 'POST', url: '/token', headers, body };
}

describe('the example token service', () => {
  const save = useScratchFolder();
  let jose;
  let keyFolder;
  let app;
  beforeEach(async () => {
    jose = await import('jose');
    save('old.pem', testPem());
    keyFolder = path.dirname(save('active', 'old.pem\n'));
    app = await buildApp({ keyFolder, issuer, audience, clients: { reports: 's3cret:' } });
  });
  afterEach(async () => {
    await app.close();
    for (const name of fs.readdirSync(keyFolder)) fs.rmSync(path.join(keyFolder, name));
  });

  const issue = async () => (await app.inject(tokenRequest())).json().access_token;
  async function verify(token) {
    const keys = jose.createLocalJWKSet((await app.inject('/.well-known/jwks.json')).json());
    return (await jose.jwtVerify(token, keys, { issuer, audience, typ: 'at+jwt' })).payload;
  }

  it('issues tokens that its key set verifies, only to a known client', async () => {
    assert.equal((await verify(await issue())).sub, 'reports');
    for (const credentials of ['reports:wrong', 'other:s3cret%3A', 'reports:', 'reports:%', '']) {
      assert.equal((await app.inject(tokenRequest(credentials))).statusCode, 401);
    }
    assert.equal((await app.inject(tokenRequest(undefined, 'grant_type=password'))).statusCode, 400);
  });

  it('rotates keys: publish, switch, retire', async () => {
    const oldToken = await issue();
    save('new.pem', testPem(2048, 1));
    await app.reloadKeys();
    assert.equal((await app.inject('/.well-known/jwks.json')).json().keys.length, 2);
    assert.equal(headerOf(await issue()).kid, headerOf(oldToken).kid);

    save('active', 'new.pem');
    await app.reloadKeys();
    const newToken = await issue();
    assert.notEqual(headerOf(newToken).kid, headerOf(oldToken).kid);
    await verify(oldToken);

    fs.rmSync(path.join(keyFolder, 'old.pem'));
    await app.reloadKeys();
    await verify(newToken);
    await assert.rejects(verify(oldToken), { code: 'ERR_JWKS_NO_MATCHING_KEY' });
  });

  it('keeps its keys when a reload fails', async () => {
    save('active', 'absent.pem');
    await assert.rejects(app.reloadKeys(), /"active" must name/);
    save('broken.pem', testPem().slice(0, 200));
    await assert.rejects(app.reloadKeys(), /broken\.pem/);
    assert.equal((await verify(await issue())).sub, 'reports');
  });

  it('answers 503 while the queue is full, and stays healthy', async () => {
    await withSettings({ maxQueue: 1 }, async () => {
      // A waiting call takes each place as it comes free.
      const filling = new AbortController();
      const filler = signMany(testKey(), new Array(100000).fill('x'), { signal: filling.signal }).catch(() => {});
      const [refused, health] = [await app.inject(tokenRequest()), await app.inject('/healthz')];
      filling.abort();
      await filler;
      await signMany(testKey(), ['waits for the last one']);
      assert.deepEqual([refused.statusCode, refused.headers['retry-after'], health.statusCode], [503, '1', 200]);
      assert.equal((await app.inject(tokenRequest())).statusCode, 200);
    });
  });

  it('runs as a server, and ends cleanly on SIGTERM', async () => {
    const settings = { KEY_FOLDER: keyFolder, ISSUER: issuer, AUDIENCE: audience, HOST: '127.0.0.1', PORT: '0' };
    const env = { ...process.env, ...settings, CLIENT_ID: 'reports', CLIENT_SECRET: 's3cret:' };
    const server = spawn(process.execPath, [path.join(EXAMPLE, 'server.js')], { env, timeout: 60000 });
    const exited = once(server, 'exit');
    try {
      let address;
      for await (const line of readline.createInterface(server.stdout)) {
        address = /http:\/\/127\.0\.0\.1:\d+/.exec(line)?.[0];
        if (address) break;
      }
      const response = await fetch(`${address}/token`, tokenRequest());
      assert.equal((await verify((await response.json()).access_token)).client_id, 'reports');
    } finally {
      server.kill('SIGTERM');
    }
    assert.deepEqual(await exited, process.platform === 'win32' ? [null, 'SIGTERM'] : [0, null]);
  });

  it('has a configuration that HAProxy accepts', function () {
    const { error, status, stderr } = spawnSync('haproxy', ['-c', '-f', path.join(EXAMPLE, 'haproxy.cfg')]);
    if (error) skip(this, 'haproxy is not installed');
    assert.equal(status, 0, String(stderr));
  });
});
