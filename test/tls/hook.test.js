// Servers that Node makes, with the hook installed.
const assert = require('node:assert/strict');
const { createHook } = require('node:async_hooks');
const { once } = require('node:events');
const http2 = require('node:http2');
const https = require('node:https');
const tls = require('node:tls');
const fc = require('fast-check');
const { info } = require('forge-rsa-simd');
const { createHttpsServer, install } = require('forge-rsa-simd/tls');
const { withSettings } = require('../jwt/support.js');
const { SEED } = require('../support/arithmetic.js');
const { counted } = require('../support/backends.js');
const { newKey } = require('../support/certificates.js');
const { testKey } = require('../support/keys.js');
const { runNode } = require('../support/run.js');
const support = require('./support.js');

const { VERSIONS, afterTest, describeTls, dial, identity, listen, localhost, root, signaturesDuring, visit } = support;

const serve = (options, listener) => support.serve(options, listener, tls.createServer);
const hook = () => afterTest(install());
// The client sends a share for its first group alone, so a server with P-384 alone sends a HelloRetryRequest.
// TLS 1.2 needs P-256 in the list for the EC certificates.
const RETRYING = { ecdhCurve: 'X25519:P-256:P-384' };
const connect = (server, options) => once(dial(server, options), 'secureConnect');

describeTls('the TLS hook', () => {
  it('batches a server however it is made, before the hook or after', async () => {
    class Own extends https.Server {}
    const { Server, createServer } = await import('node:tls');
    const early = await serve();
    hook();
    assert.equal(install(), install());
    const makers = [
      createServer,
      https.createServer,
      http2.createSecureServer,
      createHttpsServer,
      ...[Server, https.Server, Own].map((Kind) => (options) => new Kind(options)),
    ];
    for (const server of [early, ...(await Promise.all(makers.map((make) => listen(make(localhost)))))]) {
      const burst = () =>
        Promise.all(Array.from({ length: 8 }, (_, i) => connect(server, { maxVersion: VERSIONS[i % 2] })));
      const { operations, batches } = await withSettings({ backend: info().backend, maxDelayMs: 20 }, () =>
        counted(burst),
      );
      assert.deepEqual([operations, batches > 0], [8, info().lanes > 1]);
    }
    install()();
    assert.equal(await signaturesDuring(() => visit(early)), 0);
  });

  it("shows a client and the program what Node's server does, for any options", async () => {
    const [ec, other] = [identity({ key: newKey(), name: 'ec' }), identity({ key: testKey(2048, 1), name: 'other' })];
    const both = { key: [localhost.key, ec.key], cert: [localhost.cert, ec.cert] };
    const contexts = [
      undefined,
      ...[other, ec, both, {}].map((options) => tls.createSecureContext(options)),
      'no context',
    ];
    const scenario = fc.record({
      own: fc.constantFrom(localhost, localhost, localhost, ec, both),
      named: fc.option(fc.tuple(fc.constantFrom(...contexts), fc.boolean()), { freq: 2 }),
      alpn: fc.constantFrom(undefined, undefined, undefined, undefined, 'a', 'a', 'none'),
      server: fc.constantFrom(
        {},
        {},
        { requestCert: true, rejectUnauthorized: false, ca: root.cert },
        { ecdhCurve: 'P-384' },
      ),
      maxVersion: fc.constantFrom(...VERSIONS),
      client: fc.constantFrom(
        {},
        {},
        other,
        { sigalgs: 'ECDSA+SHA256' },
        { sigalgs: 'RSA-PSS+SHA384' },
        { ciphers: 'AES128-GCM-SHA256' },
      ),
    });
    const observe = async ({ own, named, alpn, server: options, maxVersion, client }) => {
      const events = [];
      const SNICallback = (name, answer) => {
        events.push(`sni ${name}`);
        if (named[1]) setImmediate(answer, null, named[0]);
        else answer(null, named[0]);
      };
      const ALPNCallback = () => events.push('alpn') && (alpn === 'a' ? 'a' : undefined);
      const server = await serve({ ...own, ...options, ...(named && { SNICallback }), ...(alpn && { ALPNCallback }) });
      server.on('secureConnection', (socket) =>
        events.push([socket.servername, socket.authorized, socket.alpnProtocol, socket.isSessionReused()]),
      );
      server.on('tlsClientError', ({ code }) => events.push(code));
      const given = {
        ...(options.ecdhCurve && RETRYING),
        ...client,
        maxVersion,
        ALPNProtocols: ['a'],
        checkServerIdentity() {},
      };
      const first = await visit(server, given);
      const second = await visit(server, { ...given, session: first.session, servername: 'second' });
      await once(server.close(), 'close');
      return [first, second, events];
    };
    const property = fc.asyncProperty(scenario, async (given) => {
      const expected = await observe(given);
      const undo = install();
      assert.deepEqual(await observe(given).finally(undo), expected);
    });
    const signed = await signaturesDuring(() => fc.assert(property, { seed: SEED, numRuns: 120, endOnFailure: true }));
    assert.ok(signed > 20, `${signed} signatures`);
  });

  it('signs for a name, and after a HelloRetryRequest', async () => {
    hook();
    const plain = await serve({ ecdhCurve: 'P-384' });
    const named = await serve({ ...identity({ key: newKey() }), ecdhCurve: 'P-384' });
    named.addContext('localhost', localhost);
    const signatures = (server, client) =>
      signaturesDuring(async () => {
        assert.equal((await visit(server, { ...client, sigalgs: 'RSA-PSS+SHA256' })).text, 'hello');
      });
    // The first connection may be the one that loads the addon.
    await visit(plain);
    assert.equal(await signatures(named, { ecdhCurve: 'P-384' }), 1);
    assert.equal(await signatures(plain, RETRYING), 1);
    // With both at once, who signs depends on Node's version. The client is greeted either way.
    await signatures(named, RETRYING);
  });

  it("resumes the tickets of Node's own server, and renegotiates", async () => {
    const server = await serve({}, (socket) => socket.on('error', () => {}).pipe(socket));
    const before = dial(server, { maxVersion: 'TLSv1.2' });
    await once(before, 'secureConnect');
    hook();
    const [resumed, fresh] = [before.getSession(), undefined].map((session) =>
      dial(server, { maxVersion: 'TLSv1.2', session }),
    );
    await Promise.all([resumed, fresh].map((client) => once(client, 'secureConnect')));
    assert.equal(resumed.isSessionReused(), true);
    assert.equal(await new Promise((resolve) => fresh.renegotiate({}, resolve)), null);
    assert.equal(`${await fresh.end('echo').toArray()}`, 'echo');
  });

  it('leaves a handshake to Node where the queue is full, and on the js back end', async () => {
    hook();
    const server = await serve();
    for (const changes of [{ maxQueue: 1, maxDelayMs: 50 }, { backend: 'js' }]) {
      const run = await withSettings(changes, () => counted(() => Promise.all([1, 2, 3].map(() => visit(server)))));
      assert.deepEqual(
        run.result.map(({ text }) => text),
        Array(3).fill('hello'),
      );
      assert.ok(run.operations < (changes.backend ? 1 : 3));
    }
  });

  it('reports that the first connection came before the addon, and takes the next', () => {
    const program = `(async () => {
      require('forge-rsa-simd/tls').install();
      const { KEY: key, CERT: cert, CA: ca } = process.env;
      const server = tls.createServer({ key, cert }, (socket) => socket.end());
      await events.once(server.listen(0, '127.0.0.1'), 'listening');
      const address = { host: '127.0.0.1', port: server.address().port, servername: 'localhost', ca };
      for (let i = 0; i < 3; i++) await tls.connect(address).toArray();
      server.close();
    })()`;
    const env = { KEY: localhost.key, CERT: localhost.cert, CA: root.cert, FORGE_RSA_SIMD_REPORT: '1' };
    assert.match(
      runNode(['-e', program], { env }).stderr,
      /tls: took 2, left 1 to Node\n {4}1: the connection came before the TLS addon was loaded/,
    );
  });

  /** The report's lines on TLS, after `body` has visited servers that were made under the hook. */
  function reportAfter(body, prelude = '') {
    const program = `(async () => {
      ${prelude}
      const entry = require('forge-rsa-simd/tls');
      entry.createServer();
      entry.install();
      const [rsa, ec] = JSON.parse(process.env.IDENTITIES);
      async function visit(own, client) {
        const server = tls.createServer(own, (socket) => socket.end('hello'));
        await events.once(server.listen(0, '127.0.0.1'), 'listening');
        const address = { host: '127.0.0.1', port: server.address().port, servername: 'localhost' };
        assert.equal(String(await tls.connect({ ...address, rejectUnauthorized: false, ...client }).toArray()), 'hello');
        server.close();
      }
      ${body}
      console.log(require('forge-rsa-simd').stats().operations);
    })()`;
    const env = { IDENTITIES: JSON.stringify([localhost, identity({ key: newKey() })]), FORGE_RSA_SIMD_REPORT: '1' };
    const { status, stdout, stderr } = runNode(['-e', program], { env });
    assert.equal(status, 0, stderr);
    const [lines, took, left] = stderr.match(/tls: took (\d+), left (\d+).*/s);
    return { lines, took: Number(took), left: Number(left), signed: Number(stdout) };
  }

  it('reports as taken only the handshakes that the engine signed for', () => {
    const { took, left, signed } = reportAfter(`
      const retrying = [{ ecdhCurve: 'P-384' }, { ecdhCurve: 'X25519:P-384' }];
      await visit({ ...rsa, ...retrying[0] }, retrying[1]);
      await visit({ ...ec, ...retrying[0], SNICallback: (_, answer) => answer(null, tls.createSecureContext(rsa)) },
        { ...retrying[1], sigalgs: 'RSA-PSS+SHA256' });
      await visit({ key: [rsa.key, ec.key], cert: [rsa.cert, ec.cert] }, { sigalgs: 'ECDSA+SHA256' });
      await visit(rsa, { maxVersion: 'TLSv1.2', ciphers: 'AES128-GCM-SHA256' });`);
    // Who signs for the second depends on Node's version.
    assert.deepEqual([took, took + left], [signed, 4]);
    assert.ok(signed === 1 || signed === 2);
  });

  it('leaves every handshake to Node where a socket lacks an internal', () => {
    const prelude = 'delete Object.getPrototypeOf(new tls.TLSSocket()._handle).enableCertCb;';
    const { lines, signed } = reportAfter('await visit(rsa); await visit(rsa);', prelude);
    assert.match(lines, /took 0, left 2 to Node\n {4}2: .* it lacks enableCertCb/);
    assert.equal(signed, 0);
  });

  it('shows async_hooks one more resource, whose callback runs once for a held handshake', async () => {
    const server = await serve();
    hook();
    await visit(server);
    const [ids, calls] = [[], []];
    const watcher = createHook({
      init: (id, type) => type === 'ForgeRsaSimdHandshake' && ids.push(id),
      before: (id) => ids.includes(id) && calls.push(id),
    }).enable();
    await visit(server).finally(() => watcher.disable());
    assert.deepEqual([ids.length, calls], [1, ids]);
  });

  it('does not touch the sockets of a server with no RSA key', async () => {
    const server = await serve(identity({ key: newKey() }));
    const fieldsOfNext = async () => {
      const [[socket]] = await Promise.all([once(server, 'secureConnection'), visit(server)]);
      return Object.keys(socket);
    };
    const handles = [];
    server.prependListener('secureConnection', (socket) => handles.push(Object.keys(socket._handle)));
    const expected = await fieldsOfNext();
    hook();
    assert.deepEqual([await fieldsOfNext(), handles[1]], [expected, handles[0]]);
  });
});
