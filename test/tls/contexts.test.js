const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { once } = require('node:events');
const tls = require('node:tls');
const { newKey } = require('../support/certificates.js');
const { testKey } = require('../support/keys.js');
const support = require('./support.js');

const { VERSIONS, describeBoth, dial, identity, likeNode, serve, signaturesDuring, visit } = support;

const named = (name, key = testKey(2048, 1)) => identity({ name, key });
const serialOf = ({ cert }) => new crypto.X509Certificate(cert).serialNumber;

describeBoth('TLS server names', ({ isStrict, itIfStrict }) => {
  it('picks among added contexts as Node does', async () => {
    const [wild, exact, ec] = [named('*.a.test'), named('x.a.test'), named('b.test', newKey())];
    const names = await likeNode(async (start) => {
      const server = await start();
      server.addContext('*.a.test', wild);
      server.addContext('x.a.test', tls.createSecureContext(exact));
      server.addContext('b.test', ec);
      const results = [];
      for (const servername of ['x.a.test', 'y.a.test', 'z.y.a.test', 'b.test', 'bxtest', '']) {
        results.push((await visit(server, { servername, checkServerIdentity() {} })).name);
      }
      return results;
    });
    assert.deepEqual(names, ['x.a.test', '*.a.test', 'localhost', 'b.test', 'localhost', 'localhost']);
  });

  itIfStrict('matches a name whatever its case, and serves the latest context for it', async () => {
    const server = await serve();
    const latest = named('a.test');
    server.addContext('a.test', named('a.test'));
    server.addContext('a.test', latest);
    assert.equal((await visit(server, { servername: 'A.Test' })).serial, serialOf(latest));
  });

  for (const maxVersion of VERSIONS) {
    it(`signs with the key that an async SNICallback gives in ${maxVersion}`, async () => {
      const contexts = { 'a.test': named('a.test'), 'b.test': named('b.test', testKey(3072)) };
      const SNICallback = (name, answer) =>
        setTimeout(answer, 5, null, contexts[name] && tls.createSecureContext(contexts[name]));
      const server = await serve({ SNICallback });
      const names = ['a.test', 'b.test', 'localhost', 'b.test', 'a.test'];
      const signatures = await signaturesDuring(async () => {
        const results = await Promise.all(names.map((servername) => visit(server, { servername, maxVersion })));
        assert.deepEqual(
          results.map(({ name, text }) => [name, text]),
          names.map((name) => [name, 'hello']),
        );
      });
      assert.equal(signatures, names.length);
    });
  }

  itIfStrict("serves all of a context's certificates, and none of the default's", async () => {
    const [rsa, ec] = [named('a.test'), named('a.test', newKey())];
    const server = await serve(identity({ key: newKey() }));
    server.addContext('a.test', { key: [rsa.key, ec.key], cert: [rsa.cert, ec.cert] });
    server.addContext('b.test', named('b.test'));
    assert.equal((await visit(server, { servername: 'a.test', sigalgs: 'RSA-PSS+SHA256' })).serial, serialOf(rsa));
    assert.equal((await visit(server, { servername: 'a.test', sigalgs: 'ECDSA+SHA256' })).serial, serialOf(ec));
    assert.equal((await visit(server, { servername: 'b.test' })).name, 'b.test');
  });

  itIfStrict('keeps the default certificate for a context that has none', async () => {
    const server = await serve({ SNICallback: (_name, answer) => answer(null, tls.createSecureContext()) });
    const { name, text } = await visit(server);
    assert.deepEqual([name, text], ['localhost', 'hello']);
  });

  it("shares a context with Node's own server, also for RSA key exchange and after a HelloRetryRequest", async () => {
    const context = tls.createSecureContext(named('a.test'));
    const options = { ecdhCurve: 'P-384', SNICallback: (_name, answer) => answer(null, context) };
    const servers = [await serve(options), await serve(options, undefined, tls.createServer)];
    for (const client of [{ ecdhCurve: 'X25519:P-384' }, { maxVersion: 'TLSv1.2', ciphers: 'AES128-GCM-SHA256' }]) {
      for (const server of servers)
        assert.equal((await visit(server, { servername: 'a.test', ...client })).text, 'hello');
    }
  });

  const failure = Object.assign(new Error('no such tenant'), { code: 'TENANT' });
  const callbacks = {
    'gives an error': ['TENANT', (_name, answer) => setImmediate(answer, failure)],
    throws: ['TENANT', () => assert.fail(failure)],
    'gives no context': ['ERR_TLS_INVALID_CONTEXT', (_name, answer) => setImmediate(answer, null, { context: {} })],
    'answers twice': ['ERR_MULTIPLE_CALLBACK', (_name, answer) => [answer(), answer()]],
    'never answers': ['ERR_TLS_HANDSHAKE_TIMEOUT', () => {}, 200],
  };
  for (const [behaviour, [code, SNICallback, handshakeTimeout]] of Object.entries(callbacks)) {
    // Node's own server leaves a handshake that has timed out open, and has no code for a bad context.
    (code.startsWith('ERR_TLS') ? itIfStrict : it)(
      `closes a connection whose SNICallback ${behaviour}`,
      async function () {
        if (behaviour === 'throws') support.skipIfNodeWouldCrash(this);
        const server = await serve({ SNICallback, handshakeTimeout });
        const [[error], { text }] = await Promise.all([once(server, 'tlsClientError'), visit(server)]);
        assert.deepEqual([error.code, text], [code, '']);
      },
    );
  }

  it('ignores an answer for a client that has gone', async () => {
    const server = await serve({ SNICallback: (_name, answer) => server.emit('asked', answer) });
    const client = dial(server);
    const [answer] = await once(server, 'asked');
    await support.closed(client.destroy());
    answer(null, tls.createSecureContext(named('localhost')));
    await once(server, 'tlsClientError');
    assert.equal((await visit(server, { servername: '' })).text, 'hello');
  });

  it('lets ALPNCallback set the certificate', async () => {
    const challenge = named('localhost');
    function ALPNCallback({ protocols }) {
      this.setKeyCert(challenge);
      return protocols[0];
    }
    const { serial } = await likeNode(async (start) => visit(await start({ ALPNCallback }), { ALPNProtocols: ['a'] }));
    assert.equal(serial, serialOf(challenge));
    if (!isStrict) return;
    const server = await serve({ ALPNCallback });
    server.addContext('localhost', named('localhost'));
    for (const maxVersion of VERSIONS) {
      assert.equal((await visit(server, { maxVersion, ALPNProtocols: ['a'] })).serial, serial);
    }
  });
});

describeBoth('replacing TLS certificates', () => {
  it('serves the new one to new connections, and leaves pending and open ones alone', async () => {
    const SNICallback = (name, answer) => (name === 'slow' ? server.emit('asked', answer) : answer());
    const server = await serve({ SNICallback }, (socket) => socket.on('error', () => {}).pipe(socket));
    const open = dial(server);
    await once(server, 'secureConnection');
    const pending = dial(server, { servername: 'slow', checkServerIdentity() {} });
    const [answer] = await once(server, 'asked');

    const replacement = named('localhost');
    server.setSecureContext(replacement);
    answer();
    await once(pending, 'secureConnect');
    const fresh = dial(server);
    assert.equal(await signaturesDuring(() => once(fresh, 'secureConnect')), 1);
    assert.deepEqual(
      [open, pending, fresh].map((client) => client.getPeerCertificate().serialNumber),
      [support.localhost, support.localhost, replacement].map(serialOf),
    );
    for (const client of [open, pending, fresh]) assert.equal(`${await client.end('echo').toArray()}`, 'echo');
  });

  it('keeps the old one where the new one is bad', async () => {
    const server = await serve();
    assert.throws(() => server.setSecureContext({ ...support.localhost, key: named('a').key }), /mismatch/);
    assert.equal((await visit(server)).text, 'hello');
  });
});
