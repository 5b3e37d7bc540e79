// The order, the context and the lifetime of a server's callbacks.
const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const { createSecureContext } = require('node:tls');
const support = require('./support.js');

const { VERSIONS, afterTest, clientHello, describeBoth, dialTcp, identity, likeNode, serve, until, visit } = support;

describeBoth("a server's callbacks", ({ itIfStrict }) => {
  for (const maxVersion of VERSIONS) {
    itIfStrict(
      `can choose a ${maxVersion} certificate by the protocol, as ALPNCallback comes first and once`,
      async () => {
        const [calls, special] = [[], createSecureContext(identity({ name: 'special' }))];
        const server = await serve({
          ALPNCallback: ({ servername, protocols }) =>
            calls.push(`alpn ${servername} ${protocols}`) && protocols.at(-1),
          SNICallback: (_, answer) =>
            answer(null, calls.push('sni') && calls.at(-2)?.endsWith('acme') ? special : undefined),
        });
        const options = { maxVersion, checkServerIdentity() {} };
        const results = [];
        for (const ALPNProtocols of [['h2', 'acme'], ['h2'], undefined]) {
          const { name, alpn } = await visit(server, { ...options, ALPNProtocols });
          results.push(`${name} ${alpn}`);
        }
        assert.deepEqual(results, ['special acme', 'localhost h2', 'localhost false']);
        assert.deepEqual(calls, ['alpn localhost h2,acme', 'sni', 'alpn localhost h2', 'sni', 'sni']);
      },
    );

    it(`refuse a ${maxVersion} client as in Node where ALPNCallback takes no protocol`, async () => {
      const { error } = await likeNode(async (start) =>
        visit(await start({ ALPNCallback() {} }), { maxVersion, ALPNProtocols: ['a'] }),
      );
      assert.match(error, /NO_APPLICATION_PROTOCOL/);
    });

    for (const leave of ['end', 'resetAndDestroy']) {
      it(`do not hold a ${maxVersion} client that leaves by ${leave} before SNICallback answers`, async () => {
        await likeNode(async (start) => {
          const server = await start({ SNICallback: (_name, answer) => server.emit('asked', answer) });
          const client = dialTcp(server).resume();
          client.write(await clientHello({ maxVersion }));
          const [answer] = await once(server, 'asked');
          client[leave]();
          const [[{ code }]] = await Promise.all([once(server, 'tlsClientError'), once(server.close(), 'close')]);
          answer();
          return code;
        });
      });
    }
  }

  for (const [cause, options] of Object.entries({
    evicted: { maxPendingHandshakes: 1 },
    'timed out': { handshakeTimeout: 30 },
  })) {
    itIfStrict(`see the AsyncLocalStorage store of a handshake that is ${cause}`, async () => {
      const storage = new AsyncLocalStorage();
      afterTest(() => storage.disable());
      const [server, seen] = [await serve(options), []];
      const [accept] = server.listeners('connection');
      server.off('connection', accept).on('connection', (carrier) => storage.run(carrier.remotePort, accept, carrier));
      server.on('tlsClientError', (_, socket) => seen.push(storage.getStore() === socket.remotePort));
      for (let i = 0; i < 3; i++) await Promise.all([dialTcp(server), once(server, 'connection')]);
      await until(() => seen.length >= 2);
      assert.deepEqual(seen.slice(0, 2), [true, true]);
    });
  }
});
