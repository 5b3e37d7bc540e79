const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const net = require('node:net');
const { Readable } = require('node:stream');
const { pipeline } = require('node:stream/promises');
const { setTimeout: sleep } = require('node:timers/promises');
const tls = require('node:tls');
const { Worker } = require('node:worker_threads');
const path = require('node:path');
const support = require('./support.js');

const { VERSIONS, afterTest, closed, describeBoth, dial, dialTcp, likeNode, listen, serve, until } = support;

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

describeBoth('TLS sockets', ({ itIfStrict }) => {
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

  it('lets timers run during a fast download of generated rows', async () => {
    const { client, socket } = await connect(serve);
    let [turned, rows] = [false, 0];
    setImmediate(() => (turned = true));
    function* generate() {
      for (; !turned && rows < 2e5; rows++) yield `${rows},a row\n`;
    }
    await Promise.all([pipeline(Readable.from(generate()), socket), client.toArray()]);
    assert.ok(rows < 2e4, `${rows} rows in one turn`);
  });

  it('keeps the AsyncLocalStorage context of its connection, as Node does', async () => {
    const storage = new AsyncLocalStorage();
    afterTest(() => storage.disable());
    const stores = await likeNode(async (start) => {
      const seen = [];
      const server = await start({}, (socket) => {
        seen.push(storage.getStore());
        socket.on('data', () => socket.end(`${seen.push(storage.getStore())}`));
      });
      const front = net.createServer((carrier) => storage.run('mine', () => server.emit('connection', carrier)));
      const client = dial(await listen(front));
      client.write('ping');
      await client.toArray();
      return seen;
    });
    assert.deepEqual(stores, ['mine', 'mine']);
  });

  it('completes the handshakes of eight clients that half-close as they connect', async () => {
    const outcomes = await likeNode(async (start) => {
      const server = await start();
      const connecting = Array.from({ length: 8 }, () => once(dial(server).end(), 'secureConnect'));
      return (await Promise.allSettled(connecting)).map(({ status }) => status);
    });
    assert.deepEqual(outcomes, Array(8).fill('fulfilled'));
  });

  for (const ending of ['end', 'destroySoon']) {
    it(`loses no last flight where a busy server calls ${ending}() at once`, async () => {
      // The server blocks in each turn, so a client on another thread has replied before the next read.
      const pause = new Int32Array(new SharedArrayBuffer(4));
      const busy = setInterval(() => Atomics.wait(pause, 0, 0, 8), 1);
      afterTest(() => clearInterval(busy));
      const outcomes = await likeNode(async (start) => {
        const server = await start({}, (socket) => socket.on('error', () => {})[ending]());
        const clients = new Worker(path.join(__dirname, 'visitors.js'), { workerData: support.addressOf(server) });
        return (await once(clients, 'message'))[0];
      });
      assert.deepEqual(outcomes.slice(0, 3), Array(3).fill('TLSv1.2 connected session'));
    });
  }

  it('starts paused with pauseOnConnect', async () => {
    const { client, socket } = await connect(serve, { pauseOnConnect: true });
    client.end('held');
    const events = story(socket);
    await until(() => socket.readableLength === 4);
    socket.resume();
    assert.deepEqual(await events, [false, 'data held', 'end', 'finish']);
  });

  itIfStrict('refuses to renegotiate, whichever side asks', async () => {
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
