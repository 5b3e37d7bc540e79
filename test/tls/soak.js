// Makes 20,000 handshakes, abandons half of them at random points, and fails unless the server's memory and descriptors
// stay flat. With TLS_ADDON the server runs that build of the addon under the sanitizer library in SANITIZER.
const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { randomInt } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { Duplex } = require('node:stream');
const { setTimeout: sleep } = require('node:timers/promises');
const tls = require('node:tls');

const HANDSHAKES = 20000;
const ROUNDS = 5;
const CLIENTS = 48;
// A leak of 500 bytes per handshake exceeds this.
const MAX_GROWTH = 6e6;

function runServer({ own, named }) {
  const loader = require('../../dist/tls/native.js');
  const addon = process.env.TLS_ADDON ? require(process.env.TLS_ADDON) : loader.loadTlsAddon();
  loader.loadTlsAddon = () => addon;

  const counts = { served: 0, destroyedInNest: 0 };
  const context = tls.createSecureContext(named);
  const SNICallback = (name, answer) => (name === 'other' ? answer() : setImmediate(answer, null, context));
  // It throws for some doomed clients. The others are freed from inside a nest, where the padding is made.
  const doomed = new Set();
  function ALPNCallback({ servername }) {
    if (servername !== 'doomed') return 'http/1.1';
    if (randomInt(4) === 0) throw new Error('from the soak');
    doomed.add(this.once('close', () => doomed.delete(this)));
    return 'http/1.1';
  }
  const { prototype } = require('../../dist/tls/credentials.js').Credentials;
  const { encode } = prototype;
  prototype.encode = function (...parameters) {
    for (const socket of [...doomed].filter((each) => !each.destroyed && randomInt(4) === 0)) {
      counts.destroyedInNest++;
      socket._parent.destroy();
      socket.destroy();
    }
    return encode.apply(this, parameters);
  };
  const options = {
    ...own,
    SNICallback,
    ALPNCallback,
    requestCert: true,
    rejectUnauthorized: false,
    handshakeTimeout: 60000,
  };
  const server = require('forge-rsa-simd/tls').createHttpsServer(options, ({ socket }, response) => {
    if (++counts.served % 500 === 0) server.setSecureContext(own);
    response.end(`${socket.getCipher().name} ${socket.getPeerCertificate(counts.served % 20 === 0).subject?.CN}`);
  });
  assert.ok(server.batching.enabled, server.batching.reason);
  server.listen({ host: '127.0.0.1', port: 0, backlog: 1024 }, () => process.send(server.address().port));

  process.on('disconnect', () => server.close());
  process.on('message', async () => {
    while (await new Promise((resolve) => server.getConnections((_error, count) => resolve(count)))) await sleep(10);
    for (let i = 0; i < 3; i++) await sleep(20, global.gc());
    // V8 sizes its heap by its own rules, so only the part in use is counted.
    const { rss, heapTotal, heapUsed } = process.memoryUsage();
    process.send({
      ...counts,
      memory: rss - heapTotal + heapUsed,
      descriptors: fs.readdirSync('/proc/self/fd').length,
    });
  });
}

/** One request. A client that abandons it stops within or just after one of its first flights. */
function attempt(port, secureContext, abandons) {
  const carrier = net.connect({ host: '127.0.0.1', port, noDelay: true });
  let flightsLeft = abandons ? [0, 0, 0, 1][randomInt(4)] : Number.POSITIVE_INFINITY;
  const leave = () => carrier.destroyed || carrier[['destroy', 'end', 'resetAndDestroy'][randomInt(3)]]();
  const socket = new Duplex({
    read() {},
    write(bytes, _encoding, done) {
      if (flightsLeft-- > 0) carrier.write(bytes, () => done());
      else
        carrier.write(bytes.subarray(0, randomInt(4 * bytes.length)), () =>
          randomInt(2) ? leave() : setTimeout(leave, randomInt(20)),
        );
    },
  });
  const [servername, maxVersion] = [
    ['named', 'other', 'doomed'][randomInt(abandons ? 3 : 2)],
    randomInt(2) ? 'TLSv1.3' : 'TLSv1.2',
  ];
  const client = tls.connect({
    socket,
    secureContext: secureContext[maxVersion],
    servername,
    ALPNProtocols: ['http/1.1'],
    rejectUnauthorized: false,
  });
  let response = '';
  client.on('error', () => {}).on('data', (bytes) => (response += bytes));
  if (!abandons) client.write('GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
  carrier.on('error', () => {}).on('data', (bytes) => socket.push(bytes));
  return new Promise((resolve) => carrier.on('close', () => setImmediate(resolve))).then(() => {
    client.destroy();
    assert.ok(abandons || response.startsWith('HTTP/1.1 200'), `a handshake failed: ${response}`);
  });
}

async function main() {
  const { makeCertificate, newKey } = require('../support/certificates.js');
  const { testKey } = require('../support/keys.js');
  const [own, named, client] = [testKey(), testKey(2048, 1), newKey()].map((privateKey) => {
    const { key, cert } = makeCertificate({ key: privateKey });
    return { key, cert };
  });
  // Left to choose, some Nodes take P-384, which costs more than all the rest. P-256 is for the client's own key.
  const contexts = {
    'TLSv1.2': tls.createSecureContext({ ...client, maxVersion: 'TLSv1.2', ecdhCurve: 'X25519:P-256' }),
    'TLSv1.3': tls.createSecureContext({ ecdhCurve: 'X25519' }),
  };

  const sanitizer = process.env.SANITIZER;
  const env = { ...process.env, ...(sanitizer && { LD_PRELOAD: sanitizer }) };
  const child = fork(__filename, { env, execArgv: ['--expose-gc', '--max-semi-space-size=2'] });
  const exit = once(child, 'exit');
  const ask = async (message) => {
    child.send(message);
    return (await Promise.race([once(child, 'message'), exit.then(() => assert.fail('the server died'))]))[0];
  };

  try {
    const port = await ask({ own, named });
    const samples = [];
    let started = 0;
    for (let round = 1; round <= ROUNDS; round++) {
      const run = async () => {
        while (started < (round * HANDSHAKES) / ROUNDS) await attempt(port, contexts, started++ % 2 === 0);
      };
      await Promise.all(Array.from({ length: CLIENTS }, run));
      samples.push({ handshakes: started, ...(await ask('measure')) });
    }
    console.table(samples);
    const [warm, last] = [samples[1], samples.at(-1)];
    assert.equal(last.served, HANDSHAKES / 2);
    assert.ok(last.destroyedInNest >= 100, 'too few sockets were destroyed inside a nest to show anything');
    assert.equal(last.descriptors, warm.descriptors);
    // The sanitizer holds freed memory back, and looks for leaks itself.
    if (!sanitizer) assert.ok(last.memory - warm.memory < MAX_GROWTH, 'memory grew');
  } finally {
    if (child.connected) child.disconnect();
  }
  assert.deepEqual(await exit, [0, null]);
}

if (process.send) process.once('message', runServer);
else main();
