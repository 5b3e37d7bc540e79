const assert = require('node:assert/strict');
const { constants, randomBytes } = require('node:crypto');
const { VERSIONS, describeBoth, likeNode, localhost, serve, signaturesDuring, visit } = require('./support.js');

describeBoth('TLS session resumption', ({ isStrict }) => {
  for (const maxVersion of VERSIONS) {
    const resumes = async (from, to) => {
      const { session } = await visit(from, { maxVersion });
      const { reused, text } = await visit(await to(), { maxVersion, session });
      assert.equal(text, 'hello');
      return reused;
    };

    it(`resumes ${maxVersion} from a ticket with no signature, and keeps the name and protocol`, async () => {
      const server = await serve({ ALPNProtocols: ['a'] });
      const client = { maxVersion, ALPNProtocols: ['a'] };
      const { session } = await visit(server, client);
      let seen;
      server.on('secureConnection', (socket) => {
        seen = [socket.isSessionReused(), socket.servername, socket.alpnProtocol];
      });
      assert.equal(await signaturesDuring(() => visit(server, { ...client, session })), 0);
      // On Node 20, OpenSSL forgets the name of a TLS 1.2 session, and only createServer makes up for that.
      const mayForget = !isStrict && maxVersion === 'TLSv1.2';
      assert.deepEqual(seen.with(1, seen[1] || (mayForget && 'localhost')), [true, 'localhost', 'a']);
    });

    it(`shares ${maxVersion} sessions between servers as Node does`, async () => {
      const ticketKeys = randomBytes(48);
      const results = await likeNode(async (start) => {
        const server = await start({ ticketKeys });
        const told = await start();
        told.setTicketKeys(server.getTicketKeys());
        return {
          stranger: await resumes(server, () => start()),
          sameKeys: await resumes(server, () => start({ ticketKeys })),
          told: await resumes(server, () => told),
          otherContext: await resumes(server, () => start({ ticketKeys, sessionIdContext: 'other' })),
          rotated: await resumes(told, () => told.setTicketKeys(randomBytes(48)) ?? told),
          replaced: await resumes(told, () => told.setSecureContext(localhost) ?? told),
        };
      });
      const shared = Object.keys(results).filter((name) => results[name]);
      assert.deepEqual(shared, ['sameKeys', 'told']);
    });

    it(`does not resume ${maxVersion} without tickets or a store`, async () => {
      const server = await serve({ secureOptions: constants.SSL_OP_NO_TICKET });
      assert.equal(await resumes(server, () => server), false);
    });
  }

  it('resumes TLS 1.2 from a store of sessions as Node does', async () => {
    const result = await likeNode(async (start) => {
      const server = await start({ secureOptions: constants.SSL_OP_NO_TICKET, maxVersion: 'TLSv1.2' });
      const store = new Map();
      server.on('newSession', (id, data, done) => setTimeout(() => done(store.set(id.toString('hex'), data)), 5));
      server.on('resumeSession', (id, answer) => setImmediate(answer, null, store.get(id.toString('hex')) ?? null));
      const { session } = await visit(server);
      const stored = store.size;
      const { reused } = await visit(server, { session });
      store.clear();
      return { stored, reused, forgotten: (await visit(server, { session })).reused };
    });
    assert.deepEqual(result, { stored: 1, reused: true, forgotten: false });
  });

  it('makes a full handshake where the store gives garbage', async () => {
    const server = await serve({ secureOptions: constants.SSL_OP_NO_TICKET, maxVersion: 'TLSv1.2' });
    server.on('resumeSession', (_id, answer) => answer(null, randomBytes(100)));
    const { reused, text } = await visit(server, { session: (await visit(server)).session });
    assert.deepEqual([reused, text], [false, 'hello']);
  });

  it('lets a session expire after sessionTimeout @slow', async () => {
    const server = await serve({ sessionTimeout: 1, maxVersion: 'TLSv1.2' });
    const { session } = await visit(server);
    await new Promise((resolve) => setTimeout(resolve, 2100));
    assert.equal((await visit(server, { session })).reused, false);
  });
});
