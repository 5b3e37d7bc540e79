// Servers on loopback that are closed after each test, and clients for them.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const http2 = require('node:http2');
const https = require('node:https');
const net = require('node:net');
const os = require('node:os');
const path = require('node:path');
const { Duplex } = require('node:stream');
const tls = require('node:tls');
const { stats } = require('forge-rsa-simd');
const batched = require('forge-rsa-simd/tls');
const { makeCa, makeCertificate } = require('../support/certificates.js');
const { skip } = require('../support/run.js');

const VERSIONS = ['TLSv1.2', 'TLSv1.3'];
// Where a binary is shipped, one that does not load is a failure.
const HAS_BINARY = process.arch === 'x64' && ['linux', 'win32'].includes(process.platform);
const root = makeCa({ name: 'Root' });
const intermediate = makeCa({ name: 'Intermediate', issuer: root });

/** The `key` and `cert` options for a certificate under `root`. */
function identity(options) {
  const { key, chain } = makeCertificate({ issuer: intermediate, ...options });
  return { key, cert: chain };
}

const localhost = identity();
const cleanups = [];

/** A `describe` whose tests need the TLS addon, and whose servers, clients and files are removed after each. */
function describeTls(title, body) {
  describe(title, () => {
    beforeEach(function () {
      if (!HAS_BINARY) skip(this, 'the TLS addon needs x86-64 Linux or Windows');
    });
    afterEach(async () => {
      while (cleanups.length > 0) await cleanups.pop()();
    });
    body();
  });
}

const NODES = {
  createServer: tls.createServer,
  createHttpsServer: https.createServer,
  createHttp2Server: http2.createSecureServer,
};
let isHooked = false;

/** The package's functions that make a server, or Node's while the hook is under test. */
const [createServer, createHttpsServer, createHttp2Server] = Object.keys(NODES).map(
  (name) =>
    (...args) =>
      (isHooked ? NODES : batched)[name](...args),
);

/**
 * Describes `body` once for `createServer` and once for the hook. It gets `itIfStrict`, for a rule that only the former
 * has, and `makers`, which is source text that gives another process or thread the module to make its server with.
 */
function describeBoth(title, body) {
  const entry = `require(${JSON.stringify(require.resolve('forge-rsa-simd/tls'))})`;
  describeTls(`${title}, with createServer`, () => body({ isStrict: true, itIfStrict: it, makers: entry }));
  describeTls(`${title}, with the hook`, () => {
    beforeEach(() => {
      // This loads the TLS addon, without which the hook would leave the first connection to Node.
      batched.createServer();
      batched.install();
      isHooked = true;
    });
    afterEach(() => {
      batched.install()();
      isHooked = false;
    });
    const makers = `(${entry}.createServer(), ${entry}.install(), require('node:tls'))`;
    body({ isStrict: false, itIfStrict() {}, makers });
  });
}

/** For a test whose callback throws, or gives a protocol that was not offered. */
function skipIfNodeWouldCrash(test) {
  const isOld = /^20\.19\./.test(process.versions.node);
  if (isHooked && isOld)
    skip(test, "in this Node's own server, and so under the hook, a callback's exception is uncaught");
}

const afterTest = (cleanup) => cleanups.push(cleanup);

async function listen(server) {
  if (server.batching) assert.ok(server.batching.enabled, server.batching.reason);
  const carriers = [];
  server.on('connection', (carrier) => carriers.push(carrier));
  afterTest(() => {
    server.close();
    for (const carrier of carriers) carrier.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

function greet(socket) {
  socket.on('error', () => {});
  socket.resume().end('hello');
}

/** A listening server for `localhost`, made by `create`. */
const serve = (options, listener = greet, create = createServer) =>
  listen(create({ ...localhost, ...options }, listener));

function track(socket) {
  afterTest(() => socket.destroy());
  return socket;
}

const addressOf = (server) => ({ host: '127.0.0.1', port: server.address().port });
const dial = (server, options) =>
  track(tls.connect({ ...addressOf(server), servername: 'localhost', ca: root.cert, ...options }));
const dialTcp = (server, options) => track(net.connect({ ...addressOf(server), ...options })).on('error', () => {});
const closed = (socket) => new Promise((resolve) => socket.once('close', resolve));

/** Connects and reads to the end. Gives the text, the error's code, the last session, and what was negotiated. */
async function visit(server, options) {
  const result = { text: '' };
  const socket = dial(server, options).setEncoding('utf8');
  socket.on('secureConnect', () => {
    const certificate = socket.getPeerCertificate();
    result.name = certificate.subject?.CN;
    result.serial = certificate.serialNumber;
    result.reused = socket.isSessionReused();
    result.protocol = socket.getProtocol();
    result.cipher = socket.getCipher().name;
    result.group = socket.getEphemeralKeyInfo().name;
    result.alpn = socket.alpnProtocol;
  });
  socket.on('session', (session) => Object.defineProperty(result, 'session', { value: session, configurable: true }));
  socket.on('data', (text) => (result.text += text));
  socket.on('error', (error) => (result.error = error.code));
  await closed(socket);
  return result;
}

/** Runs `scenario(serve)` on Node's server and on this one. Both must give the same, which is returned. */
async function likeNode(scenario) {
  if (isHooked) batched.install()();
  const expected = await scenario((options, listener) => serve(options, listener, tls.createServer));
  if (isHooked) batched.install();
  assert.deepEqual(await scenario(serve), expected);
  return expected;
}

/** How many private operations the core made during `run`. */
async function signaturesDuring(run) {
  const before = stats().operations;
  await run();
  return stats().operations - before;
}

/** The first flight of Node's client. */
function clientHello(options) {
  return new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: resolve });
    track(tls.connect({ socket, servername: 'localhost', ...options }));
  });
}

async function until(condition) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 2));
}

/** Writes `{ name: contents }` to a new folder, and returns a function from a name to its path. */
function scratch(files = {}) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'tls-test-'));
  afterTest(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  for (const [name, contents] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), contents);
  return (name) => path.join(folder, name);
}

module.exports = {
  VERSIONS,
  addressOf,
  afterTest,
  clientHello,
  closed,
  createHttp2Server,
  createHttpsServer,
  createServer,
  describeBoth,
  describeTls,
  dial,
  dialTcp,
  greet,
  identity,
  intermediate,
  likeNode,
  listen,
  localhost,
  root,
  scratch,
  serve,
  signaturesDuring,
  skipIfNodeWouldCrash,
  until,
  visit,
};
