const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const http2 = require('node:http2');
const https = require('node:https');
const { buffer, text } = require('node:stream/consumers');
const { TLSSocket } = require('node:tls');
const { createHttp2Server, createHttpsServer } = require('./support.js');
const { makeCertificate, newKey } = require('../support/certificates.js');
const { runNode } = require('../support/run.js');
const support = require('./support.js');

const { addressOf, afterTest, closed, describeBoth, dial, dialTcp, listen, localhost, root, scratch, serve } = support;

async function request(server, options, body) {
  const sent = https.request({ ...addressOf(server), ca: root.cert, agent: false, ...options }).end(body);
  const [response] = await once(sent, 'response');
  return { status: response.statusCode, body: await buffer(response), reused: sent.reusedSocket };
}

const json = async (...parameters) => JSON.parse((await request(...parameters)).body);
const echo = (incoming, response) => incoming.pipe(response);
const post = { method: 'POST', headers: { 'content-type': 'application/json' } };

function connectHttp2(server, options) {
  const session = http2.connect(`https://127.0.0.1:${server.address().port}`, { ca: root.cert, ...options });
  afterTest(() => session.destroy());
  return session.on('error', () => {});
}

describeBoth('HTTPS', ({ makers }) => {
  it('echoes bodies on one kept connection, and closes it when the server closes', async () => {
    const server = await serve({}, echo, createHttpsServer);
    const agent = new https.Agent({ keepAlive: true, maxSockets: 1 });
    afterTest(() => agent.destroy());
    for (const [i, size] of [0, 1, 16384, 131072, 3e6].entries()) {
      const body = randomBytes(size);
      const response = await request(server, { agent, method: 'POST' }, body);
      assert.deepEqual([response.body.equals(body), response.reused], [true, i > 0]);
    }
    await once(server.close(), 'close');
  });

  it('answers pipelined requests in order', async () => {
    const server = await serve({}, (incoming, response) => response.end(incoming.url), createHttpsServer);
    const paths = Array.from({ length: 500 }, (_, i) => `/${i}/`);
    const client = dial(server);
    client.write(
      paths
        .map((url, i) => `GET ${url} HTTP/1.1\r\nHost: a\r\n${i === 499 ? 'Connection: close\r\n' : ''}\r\n`)
        .join(''),
    );
    assert.deepEqual((await text(client)).match(/\/\d+\//g), paths);
  });

  it('finishes a response that is under way when the server closes', async () => {
    const server = await serve(
      {},
      (_, response) => server.close() && setTimeout(() => response.end('late'), 20),
      createHttpsServer,
    );
    const [{ body }] = await Promise.all([request(server), once(server, 'close')]);
    assert.equal(`${body}`, 'late');
  });

  it('closes an idle connection at its timeout, and all of them on request', async () => {
    const server = await serve({}, () => server.closeAllConnections(), createHttpsServer);
    await assert.rejects(request(server), { code: 'ECONNRESET' });
    server.setTimeout(30);
    await closed(dial(server).resume());
  });

  it("answers bad HTTP with 400, and reports bad TLS as a 'clientError'", async () => {
    const server = await serve({}, echo, createHttpsServer);
    const client = dial(server);
    client.write('nonsense\r\n\r\n');
    assert.match(await text(client), /^HTTP\/1.1 400/);
    dialTcp(server).write('GET / HTTP/1.1\r\n\r\n');
    const [error, socket] = await once(server, 'clientError');
    socket.end('a handler may try to answer');
    assert.equal(error.code, 'ERR_SSL_HTTP_REQUEST');
  });

  it('shares its port and its sessions among the workers of a cluster', () => {
    const file = scratch({
      'cluster.js': `
        const cluster = require('node:cluster');
        const { once } = require('node:events');
        if (cluster.isWorker) {
          const { createServer } = ${makers};
          const { stats } = require(${JSON.stringify(require.resolve('forge-rsa-simd'))});
          const server = createServer(JSON.parse(process.env.IDENTITY), (socket) => {
            socket.resume().end([cluster.worker.id, stats().operations, socket.isSessionReused()].join());
          }).listen(0, '127.0.0.1');
        } else (async () => {
          const [[{ port }]] = [await once(cluster.fork(), 'listening'), await once(cluster.fork(), 'listening')];
          let session;
          for (let i = 0; i < 2; i++) {
            const client = require('node:tls').connect({ host: '127.0.0.1', port, session, rejectUnauthorized: false });
            console.log((await client.on('session', (given) => (session = given)).toArray()).join(''));
          }
          cluster.disconnect();
        })();`,
    });
    const { stdout, stderr } = runNode([file('cluster.js')], { env: { IDENTITY: JSON.stringify(localhost) } });
    assert.equal(stdout + stderr, '1,1,false\n2,0,true\n');
  });
});

describeBoth('HTTP/2', () => {
  it('carries concurrent streams, and HTTP/1.1 beside them', async () => {
    const server = await serve({ allowHTTP1: true }, echo, createHttp2Server);
    const session = connectHttp2(server);
    const bodies = [0, 10, 70000, 2e6].map((size) => randomBytes(size));
    const echoes = await Promise.all(bodies.map((body) => buffer(session.request({ ':method': 'POST' }).end(body))));
    assert.ok(echoes.every((body, i) => body.equals(bodies[i])));
    assert.equal(`${(await request(server, { method: 'POST' }, 'old')).body}`, 'old');
    session.close();
    await new Promise((resolve) => server.close(resolve));
  });

  it("shows the TLS connection on a request's socket as Node does", async () => {
    const { key, chain } = makeCertificate({ name: 'client', key: newKey(), issuer: root });
    const describe = ({ socket, stream: { session } }, response) => {
      const { encrypted, servername, alpnProtocol, authorized, remoteAddress } = socket;
      const own = [socket.getPeerCertificate().subject.CN, socket.getProtocol(), socket.address().address];
      const all = [encrypted, servername, alpnProtocol, authorized, remoteAddress, ...own];
      response.end([...all, session.encrypted, session.alpnProtocol].join());
    };
    for (const create of [http2.createSecureServer, createHttp2Server]) {
      const server = await serve({ requestCert: true, ca: root.cert }, describe, create);
      const seen = await text(connectHttp2(server, { key, cert: chain, servername: 'localhost' }).request());
      assert.equal(seen, 'true,localhost,h2,true,127.0.0.1,client,TLSv1.3,127.0.0.1,true,h2');
    }
  });

  it("gives a stream's handler the TLS socket itself, as gRPC needs", async () => {
    const { key, chain } = makeCertificate({ name: 'client', key: newKey(), issuer: root });
    const server = await listen(createHttp2Server({ ...localhost, requestCert: true, ca: root.cert }));
    server.on('stream', (stream) => {
      const { socket } = stream.session;
      stream.respond();
      stream.end(socket instanceof TLSSocket ? socket.getPeerCertificate().subject.CN : 'not a TLSSocket');
    });
    assert.equal(await text(connectHttp2(server, { key, cert: chain }).request()), 'client');
  });

  it('ends a session whose client goes away in the middle of a response', async () => {
    const server = await serve({}, (_, response) => response.end(Buffer.alloc(2e7)), createHttp2Server);
    const carrier = dialTcp(server);
    const client = connectHttp2(server, {
      createConnection: () => dial(server, { socket: carrier, ALPNProtocols: ['h2'] }),
    });
    const stream = client.request().on('error', () => {});
    const [[session]] = await Promise.all([once(server, 'session'), once(stream, 'data')]);
    carrier.resetAndDestroy();
    await closed(session);
    await new Promise((resolve) => server.close(resolve));
  });
});

describeBoth('frameworks on the TLS server', () => {
  it('runs Express', async () => {
    const express = require('express');
    const app = express().use(express.json());
    app.post('/', ({ secure, protocol, ip, body }, response) => response.json({ secure, protocol, ip, body }));
    const server = await listen(createHttpsServer(localhost, app));
    assert.deepEqual(await json(server, post, '[1]'), { secure: true, protocol: 'https', ip: '127.0.0.1', body: [1] });
  });

  for (const [version, create] of Object.entries({ 1.1: createHttpsServer, '2.0': createHttp2Server })) {
    it(`runs Fastify over HTTP/${version}`, async () => {
      const isHttp2 = create === createHttp2Server;
      const app = require('fastify')({ http2: isHttp2, serverFactory: (handler) => create(localhost, handler) });
      app.post('/', ({ protocol, ip, body, raw }) => [protocol, ip, body, raw.httpVersion]);
      await app.listen({ host: '127.0.0.1', port: 0 });
      afterTest(() => app.close());
      const reply = isHttp2
        ? JSON.parse(
            await text(
              connectHttp2(app.server)
                .request({ ':method': 'POST', ...post.headers })
                .end('[1]'),
            ),
          )
        : await json(app.server, post, '[1]');
      assert.deepEqual(reply, ['https', '127.0.0.1', [1], version]);
    });
  }

  it('runs a WebSocket server', async () => {
    const { WebSocket, WebSocketServer } = require('ws');
    const server = await listen(createHttpsServer(localhost));
    new WebSocketServer({ server }).on('connection', (peer) => peer.on('message', (message) => peer.send(message)));
    const client = new WebSocket(`wss://127.0.0.1:${server.address().port}`, { ca: root.cert });
    await once(client, 'open');
    for (const message of [1, 5000, 2e6].map((size) => randomBytes(size))) {
      client.send(message);
      assert.ok((await once(client, 'message'))[0].equals(message));
    }
    client.close(1000);
    assert.equal((await once(client, 'close'))[0], 1000);
  });
});
