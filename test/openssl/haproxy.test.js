const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const tls = require('node:tls');
const { makeCa, makeCertificate, newKey } = require('../support/certificates.js');
const { testKey } = require('../support/keys.js');
const { skip } = require('../support/run.js');
const { abandon, clientHello, closed, connect, send } = require('./support/abuse.js');
const { freePort, GREETING, Haproxy, processFields, until, whyNoHaproxy } = require('./support/haproxy.js');
const { batchingBackend, simdBackends } = require('./support/module.js');

const BURST = 24;
const greetings = (count) => Array(count).fill(GREETING);
const pemOf = ({ cert, key }) => cert + key;

describe('the provider module in HAProxy @slow', () => {
  let obstacle;
  let servers;

  function prepare({ env, ...options } = {}) {
    servers.push(new Haproxy({ ...options, env: { FORGE_RSA_SIMD_BACKEND: batchingBackend(), ...env } }));
    return servers.at(-1);
  }

  /** Sends verified requests together, and expects the current worker to batch most of their signatures. */
  async function servesBatches(server, options) {
    const batched = ({ pid, operations, scalarOperations }) => (pid === server.pid ? operations - scalarOperations : 0);
    const before = batched(server.stats());
    assert.deepEqual(await server.burst(BURST, options), greetings(BURST));
    const stats = server.stats();
    assert.ok(batched(stats) - before >= BURST / 2 && stats.faults === 0, JSON.stringify(stats));
  }

  async function servesAlone(server) {
    assert.deepEqual(await server.burst(8), greetings(8));
    assert.equal(server.stats().scalarOperations, 8);
  }

  /** Keeps some clients going until `action` is done. None of them may fail. */
  async function underLoad(server, action) {
    let going = true;
    const client = async () => {
      while (going) assert.equal(await server.get(), GREETING);
    };
    const stop = () => {
      going = false;
    };
    await Promise.all([action().finally(stop), ...Array.from({ length: 4 }, client)]);
  }

  before(() => {
    obstacle = whyNoHaproxy();
  });

  beforeEach(function () {
    servers = [];
    if (obstacle) skip(this, obstacle);
  });

  afterEach(() => Promise.all(servers.map((server) => server.stop())));

  it('serves a lone request from the example as it is, on the scalar path', async () => {
    const server = await prepare({ env: { FORGE_RSA_SIMD_BACKEND: undefined } }).start();
    assert.equal(await server.get(), GREETING);
    const { pid, operations, scalarOperations } = server.stats();
    assert.deepEqual([pid, operations, scalarOperations], [server.pid, 1, 1]);
  });

  it('batches on several threads: TLS 1.3, and TLS 1.2 with PSS and PKCS#1', async () => {
    const server = await prepare({ global: ['nbthread 3'] }).start();
    await servesBatches(server, { minVersion: 'TLSv1.3' });
    await servesBatches(server, { maxVersion: 'TLSv1.2', sigalgs: 'rsa_pss_rsae_sha384' });
    await servesBatches(server, { maxVersion: 'TLSv1.2', sigalgs: 'rsa_pkcs1_sha256' });
    assert.equal(server.stats().operations, 3 * BURST);
  });

  it('batches on every back end that this CPU has', async () => {
    for (const backend of simdBackends()) {
      const server = await prepare({ global: ['nbthread 1'], env: { FORGE_RSA_SIMD_BACKEND: backend } }).start();
      await servesBatches(server);
      assert.equal(server.stats().backend, backend);
    }
  });

  it('never pauses on the scalar back end', async () => {
    await servesAlone(await prepare({ env: { FORGE_RSA_SIMD_BACKEND: 'scalar' } }).start());
  });

  it('signs without batches where ssl-mode-async is missing', async () => {
    await servesAlone(await prepare({ edit: (text) => text.replace('ssl-mode-async', '') }).start());
  });

  it('batches as a daemon, before and after a reload with -sf', async () => {
    const server = await prepare({ global: ['nbthread 2'] }).start(['-D']);
    await servesBatches(server);
    const old = server.pid;
    await underLoad(server, async () => {
      await server.start(['-D', '-x', server.file('admin.sock'), '-sf', String(old)]);
      await until('the old process has ended', () => !processFields(old));
    });
    await servesBatches(server);
  });

  it("batches across a master's reloads", async () => {
    const server = await prepare({ global: ['nbthread 2'] }).start(['-W', '-D']);
    for (let reloads = 0; reloads < 2; reloads++) {
      await servesBatches(server);
      const old = server.pid;
      await underLoad(server, async () => {
        await server.reload();
        await until('the old worker has ended', () => !processFields(old));
      });
    }
    await servesBatches(server);
  });

  it('batches in a chroot, as a user who may not start threads', async function () {
    if (process.getuid() !== 0) skip(this, 'chroot needs root');
    const server = prepare({ global: ['nbthread 2', 'chroot empty', 'uid 65534', 'gid 65534'] });
    fs.mkdirSync(server.file('empty'));
    await server.start(['-W']);
    await servesBatches(server);
    assert.match(fs.readFileSync(`/proc/${server.pid}/limits`, 'latin1'), /^Max processes +0 /m);
  });

  it('exits cleanly on a soft stop that comes among handshakes', async () => {
    const server = await prepare().start();
    const hello = await clientHello();
    const sockets = await Promise.all(Array.from({ length: BURST }, () => connect(server.port)));
    await until('all are accepted', async () => (await server.info('CurrSslConns')) === BURST);
    await Promise.all(sockets.map((socket) => send(socket, hello)));
    process.kill(server.pid, 'SIGUSR1');
    for (const socket of sockets) socket.resetAndDestroy();
    assert.equal(await server.exited, 0, server.output);
  });

  it('serves sites of different keys and types at once', async () => {
    const wrongCrt = { ...testKey().export({ format: 'jwk' }), qi: 'AQAB' };
    const keys = [
      testKey(2048, 1),
      testKey(3072),
      newKey('ec'),
      crypto.createPrivateKey({ key: wrongCrt, format: 'jwk' }),
    ];
    const sites = keys.map((key, index) => makeCertificate({ name: `site${index}.test`, key }));
    const server = prepare({ global: ['nbthread 1'], bind: sites.map(({ name }) => `crt ${name}`).join(' ') });
    for (const site of sites) server.write(site.name, pemOf(site));
    await server.start();
    sites.push(server.site, server.site);
    await servesBatches(server, (index) => ({ servername: sites[index % 6].name, ca: sites[index % 6].cert }));
    assert.equal(server.stats().operations, BURST * (4 / 6));
  });

  it('keeps RSA key exchange and session resumption working', async () => {
    const server = await prepare({ bind: 'ciphers AES128-GCM-SHA256' }).start();
    assert.equal(await server.get({ maxVersion: 'TLSv1.2', ciphers: 'AES128-GCM-SHA256' }), GREETING);
    const target = { port: server.port, host: '127.0.0.1', ca: server.site.cert };
    const first = tls.connect(target).resume();
    const [session] = await once(first, 'session');
    const second = tls.connect({ ...target, session });
    await once(second, 'secureConnect');
    assert.ok(second.isSessionReused());
    for (const socket of [first, second]) socket.destroy();
    // The key exchange is one decryption, the full handshake one signature, and the resumed one needs neither.
    assert.equal(server.stats().operations, 2);
  });

  it('uses a certificate that is replaced while it runs', async () => {
    const server = await prepare().start();
    await servesBatches(server);
    server.site = makeCertificate({ key: testKey(2048, 1) });
    await server.command(`set ssl cert ${server.file('site.pem')} <<\n${pemOf(server.site)}`);
    assert.match(await server.command(`commit ssl cert ${server.file('site.pem')}`), /Success/);
    await servesBatches(server);
  });

  it('never pauses where clients may send early data', async () => {
    await servesAlone(await prepare({ bind: 'allow-0rtt' }).start());
  });

  it('does not pause while HAProxy holds its lock to generate a certificate', async () => {
    const ca = makeCa({ key: testKey(2048, 1) });
    const server = prepare({
      global: ['nbthread 2', 'tune.ssl.default-dh-param 2048'],
      bind: 'generate-certificates ca-sign-file ca.pem',
    });
    server.write('ca.pem', pemOf(ca));
    await server.start();
    await servesBatches(server, (index) => ({ servername: `site${index}.test`, ca: ca.cert }));
    assert.equal(server.stats().operations, 2 * BURST);
  });

  it('signs for a client certificate towards a back end', async () => {
    const client = makeCertificate({ name: 'client.test', key: testKey(2048, 1) });
    const origin = prepare({ bind: 'verify required ca-file client.pem' });
    origin.write('client.pem', client.cert);
    await origin.start();
    const target = `server origin 127.0.0.1:${origin.port} ssl crt client.pem ca-file origin.pem no-ssl-reuse`;
    const edit = (text) => text.replace(/http-request .*/, `default_backend origin\nbackend origin\n${target}`);
    const server = prepare({ edit });
    server.write('client.pem', pemOf(client));
    server.write('origin.pem', origin.site.cert);
    await servesBatches(await server.start());
    assert.ok(server.stats().operations > BURST);
  });

  it('stops at a bad setting, and names it', async () => {
    const server = prepare({ env: { FORGE_RSA_SIMD_BACKEND: 'fastest' } });
    assert.equal(await server.run(['-c']), 1);
    assert.match(server.output, /forge-rsa-simd: FORGE_RSA_SIMD_BACKEND must be one of .* named fastest/);
  });

  describe('with bad clients', () => {
    it('closes only the connections that send garbage, too much, or stall', async () => {
      // The bad clients get a frontend with a short timeout, which a busy machine could hold against good ones.
      const port = await freePort();
      const impatient = `frontend impatient\ntimeout client 500ms\nbind 127.0.0.1:${port} ssl crt site.pem\n`;
      const server = await prepare({ edit: (text) => text + impatient }).start();
      const hello = await clientHello();
      const oversized = Buffer.concat([Buffer.from('160301400001ffffff', 'hex'), Buffer.alloc(16380)]);
      const garbage = crypto.randomBytes(3000);
      const flights = [garbage, oversized, Buffer.concat([hello, garbage]), hello.subarray(0, 50), hello];
      const misbehave = async (flight) => {
        const socket = await connect(port);
        await send(socket, flight);
        await closed(socket);
      };
      await underLoad(server, () => Promise.all(flights.map(misbehave)));
      await server.drained();
      await servesBatches(server);
    });

    it('serves the others while some disconnect around their signature, and keeps no descriptor', async () => {
      const server = await prepare({ global: ['nbthread 2'] }).start();
      const hellos = [await clientHello(), await clientHello({ maxVersion: 'TLSv1.2' })];
      const idle = await server.descriptors();
      const quitter = async (_, index) => {
        for (let i = 0; i < 10; i++) await abandon(server.port, hellos[index % 2]);
      };
      await underLoad(server, () => Promise.all(Array.from({ length: 32 }, quitter)));
      await server.drained();
      assert.equal(await server.descriptors(), idle);
      await servesBatches(server);
    });

    it('holds no more handshakes than maxconn allows, and serves the rest in turn', async () => {
      const edit = (text) => text.replace('maxconn 2000', 'maxconn 16').replace('maxconn 1000', 'maxconn 8');
      const server = await prepare({ global: ['nbthread 1'], bind: 'backlog 128', edit }).start();
      assert.deepEqual(await server.burst(40), greetings(40));
      const [names, values] = (await server.command('show stat')).split('\n').map((line) => line.split(','));
      assert.equal(values[names.indexOf('smax')], '8');
    });

    it("takes no descriptor near the end of HAProxy's table, however full that gets", async () => {
      // Requests that a back end never answers hold three descriptors each, where HAProxy counts two.
      const origin = net.createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
      await once(origin, 'listening');
      const backend = `default_backend origin\nbackend origin\nretries 0\nserver origin 127.0.0.1:${origin.address().port}`;
      const edit = (text) => text.replace(/maxconn \d+/g, 'maxconn 60').replace(/http-request .*/, backend);
      try {
        const server = await prepare({ global: ['nbthread 1'], edit }).start();
        const size = await server.info('Maxsock');
        const refused = () => false;
        const isHeld = () => Promise.race([once(origin, 'connection'), server.get().then(refused, refused)]);
        for (let held = 0; await isHeld(); held++) assert.ok(held < 59, 'the table did not fill');

        const folder = `/proc/${server.pid}/fd`;
        const isEventfd = (name) => fs.readlinkSync(`${folder}/${name}`).includes('eventfd');
        const taken = await server.whileStopped(async () => {
          await until('HAProxy has stopped', () => processFields(server.pid)[0] === 'T');
          return fs.readdirSync(folder).filter(isEventfd);
        });
        assert.ok(taken.length > 10 && Math.max(...taken) < 0.94 * size, `${taken} of ${size}`);
      } finally {
        origin.close();
      }
    });
  });
});
