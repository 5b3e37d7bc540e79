const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const http2 = require('node:http2');
const https = require('node:https');
const path = require('node:path');
const tls = require('node:tls');
const { info } = require('forge-rsa-simd');
const { createHttp2Server, createHttpsServer, createServer } = require('forge-rsa-simd/tls');
const { root, runNode } = require('../support/run.js');
const {
  closed,
  describeTls,
  dial,
  dialTcp,
  likeNode,
  localhost,
  root: authority,
  scratch,
  serve,
  visit,
} = require('./support.js');

describeTls('TLS server options', () => {
  it("gives Node's classes, and says what signs", () => {
    const servers = [createServer(), createHttpsServer(() => {}), createHttp2Server({})];
    assert.deepEqual(
      servers.map((server) => server.constructor),
      [tls.Server, https.Server, http2.createSecureServer({}).constructor],
    );
    const reason = `RSA signatures go to the ${info().backend} back end`;
    for (const { batching } of servers) assert.deepEqual(batching, { enabled: true, reason });
    assert.equal(servers[1].listenerCount('request'), 1);
  });

  it('takes the options that Node takes, and ignores those that Node ignores', async () => {
    const options = { allowPartialTrustChain: true, certificateCompression: ['zlib'], secureContext: {}, unheardOf: 1 };
    assert.equal((await likeNode(async (start) => visit(await start(options)))).text, 'hello');
  });

  it("throws Node's own errors for bad values", () => {
    const bad = [
      { key: 'not a key' },
      { cert: 5 },
      { pfx: Buffer.from('not a pfx') },
      { minVersion: 'TLSv9' },
      { ciphers: 'none such' },
      { ecdhCurve: 'none such' },
      { ticketKeys: Buffer.alloc(3) },
      { handshakeTimeout: '1' },
      { SNICallback: 1 },
      { pskCallback: 1 },
      { privateKeyIdentifier: 'id' },
      { ALPNProtocols: ['a'], ALPNCallback() {} },
    ];
    const errorOf = (create, options) => {
      try {
        return assert.ok(!create(options));
      } catch ({ code, message }) {
        assert.notEqual(code, 'ERR_ASSERTION');
        return { code, message };
      }
    };
    for (const options of bad) assert.deepEqual(errorOf(createServer, options), errorOf(tls.createServer, options));
    assert.throws(() => createServer('options'), { code: 'ERR_INVALID_ARG_TYPE' });
    assert.throws(() => createServer({ maxPendingHandshakes: 0 }), /maxPendingHandshakes must be an integer from 1/);
  });

  it('reads PEM however it was saved', async () => {
    const utf16 = (pem) => Buffer.from(`\ufeff${pem.replaceAll('\n', '\r\n')}`, 'utf16le');
    const forms = [utf16, (pem) => utf16(pem).swap16(), (pem) => `${utf16(pem)}`, (pem) => pem.replaceAll('\n', '\r')];
    for (const save of [...forms, (pem) => `\ufeff${pem}`]) {
      const options = { key: [{ pem: save(localhost.key) }], cert: save(localhost.cert), ca: [save(authority.cert)] };
      const server = await serve({ ...options, requestCert: true });
      assert.equal((await visit(server, localhost)).text, 'hello');
      server.setSecureContext(options);
      server.addContext('localhost', options);
      assert.equal((await visit(server, localhost)).text, 'hello');
    }
  });

  it("keeps net.Server's own limit and counts", async () => {
    const server = await serve({}, (socket) => socket.on('error', () => {}).write('x'));
    server.maxConnections = 1;
    const [[carrier]] = await Promise.all([once(server, 'connection'), once(dial(server), 'data')]);
    await Promise.all([once(server, 'drop'), closed(dialTcp(server).resume())]);
    assert.ok(carrier.bytesRead > 200 && carrier.bytesWritten > 1000);
  });
});

describeTls('a TLS server where batching cannot run', () => {
  const program = (entry) => `
    const net = require('node:net');
    const tls = require('node:tls');
    const { once } = require('node:events');
    const options = { ...JSON.parse(process.env.IDENTITY), maxPendingHandshakes: 1 };
    const { createServer } = require(${JSON.stringify(entry)});
    createServer();
    const server = createServer(options, (socket) => socket.end(socket.constructor.name));
    server.listen(0, '127.0.0.1', async () => {
      const address = { host: '127.0.0.1', port: server.address().port };
      const evicted = once(net.connect(address).resume(), 'close');
      await once(server, 'connection');
      const [text] = await Promise.all([tls.connect({ ...address, rejectUnauthorized: false }).toArray(), evicted]);
      console.log(JSON.stringify({ ...server.batching, socket: text.join('') }));
      server.close();
    });`;

  function assertFallsBack(entry, env, why, prelude = '') {
    const { stdout, stderr } = runNode(['-e', prelude + program(entry)], {
      env: { IDENTITY: JSON.stringify(localhost), ...env },
    });
    const { enabled, reason, socket } = JSON.parse(stdout);
    assert.deepEqual([enabled, socket], [false, 'TLSSocket']);
    assert.match(reason, why);
    assert.equal(stderr.split(reason).length, 2, 'it warns once');
  }

  it("is Node's own on the js back end, says why, and still bounds its handshakes", () => {
    assertFallsBack('forge-rsa-simd/tls', { FORGE_RSA_SIMD_BACKEND: 'js' }, /the back end is js: it was asked for/);
  });

  it("is Node's own where an internal is missing", () => {
    const prelude = `delete Object.getPrototypeOf(new (require('node:tls').TLSSocket)()._handle).enableCertCb;`;
    assertFallsBack('forge-rsa-simd/tls', {}, /not built as expected: it lacks enableCertCb/, prelude);
  });

  it("is Node's own where the TLS addon is damaged or missing", () => {
    const file = scratch();
    for (const name of ['dist', 'prebuilds/linux-x64', 'package.json']) {
      fs.cpSync(path.join(root, name), file(name), { recursive: true });
    }
    fs.symlinkSync(path.join(root, 'node_modules'), file('node_modules'));
    const binary = file('prebuilds/linux-x64/tls/tls.glibc.node');
    for (const spoil of [() => fs.writeFileSync(binary, 'not a library'), () => fs.rmSync(binary)]) {
      spoil();
      assertFallsBack(file('dist/tls'), {}, /the TLS addon.* did not load/);
    }
  });
});

describeTls('loading the TLS addon', () => {
  it('happens only when a server is made', () => {
    const program = `
      const loaded = () => process.report.getReport().sharedObjects.some((file) => file.endsWith('tls.glibc.node'));
      require('forge-rsa-simd').info();
      const { createServer } = require('forge-rsa-simd/tls');
      console.log(loaded(), createServer().batching.enabled, loaded());`;
    assert.equal(runNode(['-e', program]).stdout, 'false true true\n');
  });

  it('gives named exports to import', async () => {
    assert.equal((await import('forge-rsa-simd/tls')).createHttpsServer, createHttpsServer);
  });
});
