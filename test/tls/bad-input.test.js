const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const net = require('node:net');
const { configure, info, stats } = require('forge-rsa-simd');
const { skip } = require('../support/run.js');
const support = require('./support.js');

const { VERSIONS, addressOf, afterTest, clientHello, closed, describeBoth, dial, dialTcp, likeNode } = support;
const { listen, serve, signaturesDuring, until, visit } = support;

const record = (type, body) => Buffer.concat([Buffer.from([type, 3, 3, body.length >> 8, body.length & 255]), body]);
const assertServes = async (server) => assert.equal((await visit(server)).text, 'hello');

/** Sends `bytes`, waits until the server has closed the connection, and gives the code of the server's error. */
async function refusal(server, bytes) {
  const client = dialTcp(server).resume();
  client.write(bytes);
  const [[error]] = await Promise.all([once(server, 'tlsClientError'), closed(client)]);
  return error.code;
}

describeBoth('bad input to a TLS server', ({ isStrict, itIfStrict }) => {
  const inputs = {
    'plain HTTP': Buffer.from('GET / HTTP/1.1\r\n\r\n'),
    zeros: Buffer.alloc(100),
    'a hello of garbage': record(22, Buffer.concat([Buffer.from([1, 0, 0, 60]), Buffer.alloc(60, 0xff)])),
    'a hello of 16 MB': record(22, Buffer.from([1, 0xff, 0xff, 0xff, 3, 3])),
    'an oversized record': record(22, Buffer.alloc(30000, 1)),
    'data before the handshake': record(23, Buffer.from('too early')),
    'a fatal alert': record(21, Buffer.from([2, 40])),
    'endless empty records': Buffer.concat(Array(100).fill(record(22, Buffer.alloc(0)))),
  };
  for (const [name, bytes] of Object.entries(inputs)) {
    it(`closes only the connection that sends ${name}, with Node's error`, async () => {
      const code = await likeNode(async (start) => {
        const server = await start();
        const refused = await refusal(server, bytes);
        await assertServes(server);
        return refused;
      });
      assert.match(code, /^ERR_SSL_/);
    });
  }

  for (const maxVersion of VERSIONS) {
    it(`survives every damaged byte of a ${maxVersion} hello`, async () => {
      const hello = await clientHello({ maxVersion, ALPNProtocols: ['a'], ecdhCurve: 'X25519' });
      const server = await serve({
        ALPNCallback: ({ protocols }) => (isStrict ? 'a' : protocols[0]),
        SNICallback: (_name, answer) => answer(),
      });
      let failures = 0;
      server.on('tlsClientError', () => failures++);
      for (let at = 0; at < hello.length; at++) {
        const damaged = Buffer.from(hello).fill(hello[at] ^ 0x81, at, at + 1);
        await closed(dialTcp(server).resume().end(damaged));
      }
      await until(() => failures === hello.length);
      await assertServes(server);
    });

    it(`closes a connection that follows its ${maxVersion} hello with garbage`, async () => {
      const server = await serve();
      const hello = await clientHello({ maxVersion });
      const garbage = Buffer.concat([Buffer.from([11, 0, 0, 40]), randomBytes(40)]);
      assert.match(await refusal(server, Buffer.concat([hello, record(22, garbage)])), /^ERR_SSL_/);
      assert.match(await refusal(server, record(22, Buffer.concat([hello.subarray(5), garbage]))), /^ERR_SSL_/);
      await assertServes(server);
    });

    it(`drops a ${maxVersion} client that leaves while it is held`, async () => {
      const server = await serve({ SNICallback: (_name, answer) => server.emit('asked', answer) });
      for (const leave of ['end', 'resetAndDestroy']) {
        const client = dialTcp(server).resume();
        client.write(await clientHello({ maxVersion }));
        const [answer] = await once(server, 'asked');
        client[leave]();
        answer();
        assert.match((await once(server, 'tlsClientError'))[0].code, /^(ECONNRESET|EPIPE)$/);
      }
      assert.equal((await visit(server, { servername: '' })).text, 'hello');
    });

    it(`fails a ${maxVersion} connection whose record was altered, and passes none of it on`, async () => {
      const server = await serve({}, () => {});
      let altering = false;
      const relay = net.createServer((near) => {
        const far = net.connect(addressOf(server)).on('error', () => {});
        far.pipe(near.on('error', () => {}));
        near.on('data', (bytes) => far.write(altering ? bytes.fill(bytes.at(-1) ^ 1, bytes.length - 1) : bytes));
      });
      const client = dial(await listen(relay), { maxVersion });
      const [[socket]] = await Promise.all([once(server, 'secureConnection'), once(client, 'secureConnect')]);
      altering = true;
      client.on('error', () => {}).write('altered');
      const [error] = await once(socket, 'error');
      assert.match(error.code, /^ERR_SSL_/);
      assert.equal(socket.bytesRead, 0);
    });
  }

  itIfStrict('closes a handshake that stalls at any point, or that drips', async () => {
    const server = await serve({ handshakeTimeout: 150 });
    const hello = await clientHello();
    const codes = [];
    server.on('tlsClientError', (error, socket) => codes.push(`${error.code} ${socket.remoteAddress}`));
    const clients = [0, 3, 50, hello.length, 0].map((length) => {
      const client = dialTcp(server).resume();
      client.write(hello.subarray(0, length));
      return client;
    });
    let at = 0;
    const drip = setInterval(() => clients.at(-1).write(hello.subarray(at, ++at)), 20);
    afterTest(() => clearInterval(drip));
    await Promise.all(clients.map(closed));
    assert.deepEqual(codes, Array(5).fill('ERR_TLS_HANDSHAKE_TIMEOUT 127.0.0.1'));
  });

  itIfStrict('does not count a finished handshake against the bound', async () => {
    const server = await serve({ maxPendingHandshakes: 1 }, (socket) => socket.on('error', () => {}).pipe(socket));
    const first = dial(server);
    await once(server, 'secureConnection');
    for (const client of [dial(server), first]) assert.equal(`${await client.end('echo').toArray()}`, 'echo');
  });

  itIfStrict('closes the oldest pending handshakes to admit new ones', async () => {
    const server = await serve({ maxPendingHandshakes: 3 });
    const codes = [];
    server.on('tlsClientError', (error) => codes.push(error.code));
    const idle = [];
    for (let i = 0; i < 5; i++) {
      idle.push(dialTcp(server).resume());
      await once(server, 'connection');
    }
    await assertServes(server);
    await until(() => idle.slice(0, 3).every((client) => client.destroyed));
    assert.deepEqual(codes, Array(3).fill('ERR_RSA_QUEUE_FULL'));
    assert.ok(idle.slice(3).every((client) => !client.destroyed));
  });

  itIfStrict("counts a held handshake in the core's queue, and closes one that finds it full", async function () {
    if (info().lanes < 4) skip(this, 'this CPU has no batches to wait for');
    afterTest(() => configure({ maxQueue: 65536, maxDelayMs: 0 }));
    const server = await serve();
    const hello = await clientHello();
    configure({ maxQueue: 1, maxDelayMs: 60000 });
    const first = visit(server);
    await until(() => stats().queued === 1);
    assert.equal(await refusal(server, hello), 'ERR_RSA_QUEUE_FULL');
    configure({ maxQueue: 2, maxDelayMs: 0 });
    await assertServes(server);
    assert.deepEqual([(await first).text, stats().queued], ['hello', 0]);
  });

  it("gives 'tlsClientError' the client's address, as Node does", async () => {
    const address = await likeNode(async (start) => {
      const server = await start({ handshakeTimeout: 20 });
      dialTcp(server);
      return new Promise((resolve) => server.on('tlsClientError', (_, socket) => resolve(socket.remoteAddress)));
    });
    assert.equal(address, '127.0.0.1');
    await likeNode(async (start) => {
      const server = await start();
      dialTcp(server).write('GET / HTTP/1.1\r\n\r\n');
      return new Promise((resolve) => server.on('tlsClientError', (_, socket) => resolve(socket.remoteAddress)));
    });
  });

  for (const [deed, act] of Object.entries({
    'floods it': (client) => client.write(Buffer.alloc(2e7)),
    'half-closes': (client) => client.end(),
  })) {
    it(`reads nothing from a client that ${deed} while its handshake is held, and then answers it`, async function () {
      if (info().lanes < 4) skip(this, 'this CPU has no batches to wait for');
      afterTest(() => configure({ maxDelayMs: 0 }));
      const [server, hello] = [await serve(), await clientHello()];
      configure({ maxDelayMs: 60000 });
      const client = dialTcp(server, { allowHalfOpen: true });
      client.write(hello);
      const [carrier] = await once(server, 'connection');
      await until(() => stats().queued === 1);
      act(client);
      await new Promise((resolve) => setTimeout(resolve, 50));
      const state = [carrier.bytesRead, carrier.destroyed];
      configure({ maxDelayMs: 0 });
      assert.equal(await signaturesDuring(() => assertServes(server)), 2);
      assert.deepEqual(state, [hello.length, false]);
    });
  }

  itIfStrict('stops reading from a client that floods a waiting handshake', async () => {
    const server = await serve({ SNICallback: (_name, answer) => server.emit('asked', answer) });
    const client = dialTcp(server);
    client.write(await clientHello());
    const [[carrier], [answer]] = await Promise.all([once(server, 'connection'), once(server, 'asked')]);
    client.write(Buffer.alloc(2e7));
    await new Promise((resolve) => setTimeout(resolve, 50));
    assert.ok(carrier.bytesRead < 4e5);
    answer();
    assert.match((await once(server, 'tlsClientError'))[0].code, /^ERR_SSL_/);
  });
});
