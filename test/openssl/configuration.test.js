// The module in programs that load it by examples/openssl/openssl.cnf alone.
const assert = require('node:assert/strict');
const { execFileSync, spawn, spawnSync } = require('node:child_process');
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const tls = require('node:tls');
const { makeCertificate } = require('../support/certificates.js');
const { root, skip } = require('../support/run.js');
const { moduleEnv, modulePath, whyNoModule } = require('./support/module.js');

describe('the provider module by a configuration file @slow', () => {
  const { key, cert } = makeCertificate();
  let folder;
  let env;
  const file = (name) => path.join(folder, name);
  const operations = () => JSON.parse(fs.readFileSync(file('stats.json'), 'utf8')).operations;

  beforeEach(function () {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'provider-'));
    const obstacle = whyNoModule();
    if (obstacle) skip(this, obstacle);
    const example = fs.readFileSync(path.join(root, 'examples/openssl/openssl.cnf'), 'utf8');
    fs.writeFileSync(file('openssl.cnf'), example.replace('/usr/local/lib/forge-rsa-simd.so', modulePath()));
    fs.writeFileSync(file('both.pem'), key + cert);
    env = moduleEnv({ OPENSSL_CONF: file('openssl.cnf'), FORGE_RSA_SIMD_STATS: file('stats.json') });
  });

  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it('signs for the openssl command', () => {
    const signature = execFileSync('openssl', ['dgst', '-sha256', '-sign', file('both.pem')], { input: 'text', env });
    assert.deepEqual([signature, operations()], [crypto.sign('sha256', Buffer.from('text'), key), 1]);
  });

  it("signs for nginx's worker, also after a reload", async function () {
    if (spawnSync('nginx', ['-v']).error) skip(this, 'nginx is not installed');
    const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
    const configure = (text) =>
      fs.writeFileSync(
        file('nginx.conf'),
        `daemon off; pid pid; events {}
      http { access_log off; ${folders.join(' ')}
        server { listen unix:${file('socket')} ssl; ssl_protocols TLSv1.2 TLSv1.3; ssl_certificate both.pem; ssl_certificate_key both.pem; return 200 ${text}; } }`,
      );
    const get = async (maxVersion) => {
      const socket = tls.connect({ path: file('socket'), ca: cert, servername: 'localhost', maxVersion });
      socket.write('GET /\r\n');
      return String(await socket.toArray());
    };
    const awaitText = async (text) => {
      // After a reload, the old worker goes on accepting for a moment.
      const both = () => Promise.all([get('TLSv1.2'), get('TLSv1.3')]).then(String, String);
      for (let tries = 0; (await both()) !== `${text},${text}`; tries++) {
        assert.ok(tries < 500, `nginx does not answer "${text}"`);
        await sleep(10);
      }
      assert.ok(operations() >= 2);
    };
    configure('first');
    const nginx = spawn('nginx', ['-p', folder, '-e', 'errors', '-c', file('nginx.conf')], { env, stdio: 'ignore' });
    try {
      await awaitText('first');
      configure('second');
      nginx.kill('SIGHUP');
      await awaitText('second');
      assert.doesNotMatch(fs.readFileSync(file('errors'), 'utf8'), /alert|crit|emerg/);
    } finally {
      if (nginx.kill()) await once(nginx, 'exit');
    }
  });
});
