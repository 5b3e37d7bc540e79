const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { once } = require('node:events');
const net = require('node:net');
const { pipeline } = require('node:stream/promises');
const { setTimeout: sleep } = require('node:timers/promises');
const tls = require('node:tls');
const { inspect } = require('node:util');
const { VERSIONS, closed, describeTls, dial, dialTcp, likeNode, serve, until } = require('./support.js');

/** Both ends of a new connection, and the TCP socket under the client's. */
async function connect(start, serverOptions, clientOptions) {
  const server = await start(serverOptions, () => {});
  const carrier = dialTcp(server, { allowHalfOpen: clientOptions?.allowHalfOpen });
  const client = dial(server, { socket: carrier, ...clientOptions }).on('error', () => {});
  const [[socket]] = await Promise.all([once(server, 'secureConnection'), once(client, 'secureConnect')]);
  return { server, client, carrier, socket };
}

/** Whether a socket closed with an error, and then its events. */
async function story(socket) {
  const events = [];
  socket.on('data', (bytes) => events.push(`data ${bytes}`));
  socket.on('error', (error) => events.push(`error ${error.code}`));
  for (const name of ['end', 'finish']) socket.on(name, () => events.push(name));
  return [await closed(socket), ...events];
}

describeTls('TLS sockets', () => {
  for (const maxVersion of VERSIONS) {
    it(`has the properties of Node's in ${maxVersion}`, async () => {
      const seen = await likeNode(async (start) => {
        const protocols = { ALPNProtocols: ['a'], maxVersion };
        const { server, client, socket } = await connect(start, protocols, protocols);
        assert.deepEqual([socket.remotePort, socket.localPort], [client.localPort, client.remotePort]);
        assert.deepEqual(socket.address(), server.address());
        assert.deepEqual(
          [socket.getFinished(), socket.getPeerFinished()],
          [client.getPeerFinished(), client.getFinished()],
        );
        for (const context of [undefined, Buffer.alloc(0), Buffer.from('context')]) {
          const [ours, theirs] = [socket, client].map((end) => end.exportKeyingMaterial(32, 'EXPORTER-test', context));
          assert.deepEqual(ours, theirs);
        }
        assert.equal(socket.server, server);
        assert.ok(socket instanceof tls.TLSSocket && socket instanceof net.Socket && socket.getSession().length > 0);
        for (const name of ['setNoDelay', 'setKeepAlive', 'unref', 'ref']) assert.equal(socket[name](), socket);
        socket.write('né');
        client.write('ping');
        await once(socket, 'data');
        const properties = `encrypted servername alpnProtocol authorized authorizationError remoteAddress remoteFamily
          localAddress localFamily connecting secureConnecting pending readyState bytesRead bytesWritten bufferSize
          allowHalfOpen`;
        const methods = `getCipher getProtocol getCertificate getPeerCertificate getPeerX509Certificate getSharedSigalgs
          getEphemeralKeyInfo isSessionReused`;
        const call = () => methods.split(/\s+/).map((name) => [name, socket[name]()]);
        const open = Object.fromEntries([...properties.split(/\s+/).map((name) => [name, socket[name]]), ...call()]);
        const subject = socket.getX509Certificate().subject;
        await closed(socket.destroy());
        return { ...open, subject, afterClose: call(), closedState: socket.readyState };
      });
      assert.deepEqual(
        [seen.encrypted, seen.servername, seen.alpnProtocol, seen.bytesWritten],
        [true, 'localhost', 'a', 3],
      );
    });

    const endings = {
      'the client ends': ({ client }) => client.end('bye'),
      'the server ends': ({ client, socket }) => socket.end() && client.resume(),
      'the server destroys': ({ socket }) => socket.destroy(),
      'the server destroys with an error': ({ socket }) => socket.destroy(Object.assign(new Error(), { code: 'MINE' })),
      'the server destroys soon': ({ socket }) => socket.destroySoon(),
      'the client resets': ({ client, carrier, socket }) =>
        socket.write('.') && client.once('data', () => carrier.resetAndDestroy()),
      'the stream is cut without close_notify': ({ client, carrier }) => client.write('cut', () => carrier.end()),
    };
    for (const [name, act] of Object.entries(endings)) {
      it(`closes as Node's does when ${name} in ${maxVersion}`, async () => {
        await likeNode(async (start) => {
          const ends = await connect(start, { maxVersion });
          const events = story(ends.socket);
          act(ends);
          return events;
        });
      });
    }

    it(`keeps each direction open after the other has ended in ${maxVersion}`, async () => {
      const open = { allowHalfOpen: true, maxVersion };
      for (const first of ['client', 'socket']) {
        const { client, socket } = await connect(serve, open, open);
        const [asker, answerer] = first === 'client' ? [client, socket] : [socket, client];
        let question = '';
        asker.end('question');
        await once(
          answerer.on('data', (bytes) => (question += bytes)),
          'end',
        );
        await sleep(10);
        answerer.end('answer');
        assert.deepEqual([question, `${await asker.toArray()}`], ['question', 'answer']);
        await until(() => socket.destroyed);
      }
    });
  }

  it("replaces every public method of Node's socket that needs Node's connection", async () => {
    const { socket } = await connect(serve);
    const inherited = [net.Socket, tls.TLSSocket].flatMap(({ prototype }) =>
      Object.entries(Object.getOwnPropertyDescriptors(prototype))
        .filter(([name, { value }]) => !name.startsWith('_') && value !== undefined && socket[name] === value)
        .map(([name]) => name),
    );
    assert.deepEqual(inherited.sort(), ['destroySoon', 'end']);
    assert.match(inspect(socket), /encrypted: true/);
  });

  it('keeps what arrived before an orderly close for a late reader', async () => {
    const { client, socket } = await connect(serve);
    socket.end();
    client.resume().end('last words');
    await until(() => socket._parent.closed);
    assert.equal(`${await socket.toArray()}`, 'last words');
  });

  it('writes strings of any encoding and length, and empty writes, in order', async () => {
    const { client, socket } = await connect(serve);
    const long = '€😀'.repeat(50000);
    const writes = [['é', 'latin1'], [''], [long], ['00ff', 'hex'], [new Uint8Array([1, 2])], [long, 'utf16le'], ['.']];
    const expected = Buffer.concat(writes.map((write) => Buffer.from(...write)));
    await new Promise((resolve) => socket.write('', resolve));
    socket.cork();
    for (const write of writes) socket.write(...write);
    assert.equal(socket.bytesWritten, expected.length);
    socket.end();
    assert.ok(Buffer.concat(await client.toArray()).equals(expected));
    assert.equal(socket.bytesWritten, expected.length);
  });

  for (const direction of ['to', 'from']) {
    it(`carries 100 MB ${direction} a slow client intact, with bounded buffers`, async () => {
      const { client, socket } = await connect(serve);
      const [sender, receiver] = direction === 'to' ? [socket, client] : [client, socket];
      const block = crypto.randomBytes(1e6);
      const [sent, received] = [crypto.createHash('sha256'), crypto.createHash('sha256')];
      let [sentBytes, receivedBytes, greatestLead, greatestBuffer] = [0, 0, 0, 0];
      function* blocks() {
        for (let i = 0; i < 100; i++) {
          const numbered = Buffer.from(block).fill(i, 0, 100);
          sent.update(numbered);
          sentBytes += numbered.length;
          yield numbered;
        }
      }
      async function readSlowly() {
        await sleep(200);
        for await (const bytes of receiver) {
          greatestLead = Math.max(greatestLead, sentBytes - receivedBytes);
          greatestBuffer = Math.max(
            greatestBuffer,
            bytes.length,
            socket._parent.writableLength,
            socket._parent.readableLength,
          );
          if (receivedBytes % 4e6 < bytes.length) await sleep(10);
          receivedBytes += bytes.length;
          received.update(bytes);
        }
      }
      await Promise.all([pipeline(blocks, sender), readSlowly()]);
      assert.deepEqual([receivedBytes, received.digest('hex')], [1e8, sent.digest('hex')]);
      // The kernel's own buffers account for the lead.
      assert.ok(greatestLead < 5e7 && greatestBuffer < 3e5, `${greatestLead} ahead, ${greatestBuffer} buffered`);
    });
  }

  it('fails a write that is under way when it is destroyed', async () => {
    const { socket } = await connect(serve);
    const written = new Promise((resolve) => socket.write(Buffer.alloc(6e7), resolve));
    await until(() => socket._parent.writableLength > 0);
    socket.destroy();
    assert.ok((await written) instanceof Error);
  });

  it('times out when idle, without closing', async () => {
    const { socket } = await connect(serve);
    const never = () => assert.fail('the timeout was cleared');
    socket.setTimeout(1, never).setTimeout(0, never);
    await sleep(10);
    await new Promise((resolve) => socket.setTimeout(20, resolve));
    assert.deepEqual([socket.timeout, socket.destroyed], [20, false]);
    socket.write('a write starts the timer again');
    await once(socket, 'timeout');
  });

  it('counts its timeout from the last activity, and takes a shorter one at once', async () => {
    const { socket } = await connect(serve);
    socket.setTimeout(1e9).setTimeout(100);
    await sleep(50);
    const active = performance.now();
    const timedOut = new Promise((resolve) => socket.once('timeout', () => resolve(performance.now() - active)));
    socket.write('.');
    assert.ok((await timedOut) >= 100);
  });

  it('starts paused with pauseOnConnect', async () => {
    const { client, socket } = await connect(serve, { pauseOnConnect: true });
    client.end('held');
    const events = story(socket);
    await until(() => socket.readableLength === 4);
    socket.resume();
    assert.deepEqual(await events, [false, 'data held', 'end', 'finish']);
  });

  it('limits its records to setMaxSendFragment', async () => {
    const { client, socket } = await connect(serve);
    assert.deepEqual([socket.setMaxSendFragment(511), socket.setMaxSendFragment(512)], [false, true]);
    const before = socket._parent.bytesWritten;
    socket.write(Buffer.alloc(2000));
    await once(client, 'data');
    // A TLS 1.3 record adds 22 bytes.
    assert.equal(socket._parent.bytesWritten - before, 2000 + 4 * 22);
  });

  it('refuses to renegotiate, whichever side asks', async () => {
    const { client, socket } = await connect(serve, { maxVersion: 'TLSv1.2' });
    const refusal = await new Promise((resolve) => socket.renegotiate({ requestCert: true }, resolve));
    assert.equal(refusal.code, 'ERR_RSA_TLS_UNSUPPORTED_OPTION');
    client.renegotiate({});
    assert.deepEqual(await story(socket), [true, 'error ERR_TLS_RENEGOTIATION_DISABLED']);
  });

  it('lets the server close once its last connection has', async () => {
    const { server, client, socket } = await connect(serve);
    const closing = once(server.close(), 'close');
    socket.pipe(socket);
    assert.equal(`${await client.end('still served').toArray()}`, 'still served');
    await closing;
  });
});
