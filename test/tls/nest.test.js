// Handshakes that are resumed one inside another, and what may go wrong for one of them there.
const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const { Duplex } = require('node:stream');
const { createSecureContext, TLSSocket } = require('node:tls');
const { configure, info, sign, stats } = require('forge-rsa-simd');
const { settings } = require('../../dist/core/scheduling/settings.js');
const { Credentials } = require('../../dist/tls/credentials.js');
const { newKey } = require('../support/certificates.js');
const { testKey } = require('../support/keys.js');
const { runNode, skip } = require('../support/run.js');
const support = require('./support.js');

const { VERSIONS, afterTest, clientHello, describeBoth, dialTcp, identity, localhost, serve, until, visit } = support;

const SIZE = 8;
const PLACES = { outermost: 0, middle: 3, innermost: SIZE - 1 };
const failure = Object.assign(new Error('from the test'), { code: 'MINE' });

/**
 * Makes one nest of SIZE handshakes, and calls `act(depth, sockets, carriers)` inside it, just before each signature.
 * No callback of the user's comes there, so the padding is spied on.
 * Gives for each depth what its client read, or else the server's error.
 */
async function nest(act, { maxVersion = 'TLSv1.2', clientOf, contextOf = () => undefined, prepare } = {}) {
  const [answers, sockets, carriers, errors] = [[], [], [], []];
  const { encode } = Credentials.prototype;
  let reached = 0;
  Credentials.prototype.encode = function (...parameters) {
    while (sockets[reached]?.destroyed) reached++;
    act(reached++, sockets, carriers);
    return encode.apply(this, parameters);
  };
  afterTest(() => (Credentials.prototype.encode = encode));
  const server = await serve({
    SNICallback(name, answer) {
      const depth = Number(name.slice(1));
      [sockets[depth], carriers[depth]] = [this, this._parent];
      answers[depth] = () => answer(null, contextOf(depth));
      if (Object.keys(answers).length === SIZE) for (const each of answers) each();
    },
  });
  server.on('tlsClientError', (error, socket) => (errors[sockets.indexOf(socket)] = error.code));
  prepare?.(server);
  const options = { maxVersion, checkServerIdentity() {} };
  const visits = await Promise.all(
    Array.from({ length: SIZE }, (_, i) => visit(server, { ...options, ...clientOf?.(i), servername: `n${i}` })),
  );
  await until(() => visits.every(({ text }, depth) => text || errors[depth]));
  return visits.map(({ text }, depth) => text || errors[depth]);
}

const allServedBut = (depth, outcome) => Array(SIZE).fill('hello').with(depth, outcome);

describeBoth('a nest of handshakes', ({ itIfStrict, makers }) => {
  beforeEach(function () {
    if (info().lanes < 2) skip(this, 'without lanes a group is too small for these tests');
  });

  it('has every handshake on the stack before the first is signed on this thread', async () => {
    const stacks = [];
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 1000;
    afterTest(() => (Error.stackTraceLimit = stackTraceLimit));
    const before = stats().operations;
    const outcomes = await nest(() => void stacks.push(new Error().stack.split('resumeRest').length - 1));
    assert.deepEqual([outcomes, stats().operations - before], [Array(SIZE).fill('hello'), SIZE]);
    assert.deepEqual(stacks, [1, 2, 3, 4, 5, 6, 7, 8]);
  });

  it('gives each handshake the signature of its own key, of any size or kind', async () => {
    const keys = [testKey(2048, 1), testKey(3072), newKey()];
    const contexts = keys.map((key) => createSecureContext(identity({ key })));
    assert.deepEqual(await nest(() => {}, { contextOf: (depth) => contexts[depth % 4] }), Array(SIZE).fill('hello'));
  });

  it('does not wait behind a queue of other work', async () => {
    const { threads } = info();
    configure({ threads: 1 });
    afterTest(() => configure({ threads }));
    let [queued, left] = [[], 0];
    const prepare = (server) => {
      const key = testKey(4096);
      server.once('connection', () => (queued = Array.from({ length: 600 }, () => sign(key, 'other work'))));
      server.once('secureConnection', () => (left = stats().queued));
    };
    assert.deepEqual(await nest(() => {}, { prepare }), Array(SIZE).fill('hello'));
    assert.ok(left > 0);
    await Promise.all(queued);
  });

  for (const maxVersion of VERSIONS) {
    for (const [place, at] of Object.entries(PLACES)) {
      const mishaps = {
        'has a callback that throws': ['MINE', (depth) => depth === at && assert.fail(failure)],
        'is destroyed by the innermost': [
          'MINE',
          (depth, sockets) => depth === SIZE - 1 && sockets[at].destroy(failure),
        ],
        'is destroyed by the outermost': ['MINE', (depth, sockets) => depth === 0 && sockets[at].destroy(failure)],
        // In this order, Node frees the OpenSSL object at once.
        'is freed by the innermost': [
          'MINE',
          (depth, sockets, carriers) => depth === SIZE - 1 && carriers[at].destroy() && sockets[at].destroy(failure),
        ],
      };
      it(`serves the others in ${maxVersion} when OpenSSL refuses the ${place}`, async () => {
        const clientOf = (depth) => depth === at && { sigalgs: 'ECDSA+SHA256' };
        const outcomes = await nest(() => {}, { maxVersion, clientOf });
        assert.match(outcomes[at], /^ERR_SSL_NO_(SHARED|SUITABLE)_/);
        assert.deepEqual(outcomes, allServedBut(at, outcomes[at]));
      });

      for (const [mishap, [code, act]] of Object.entries(mishaps)) {
        it(`serves the others in ${maxVersion} when the ${place} ${mishap}`, async () => {
          assert.deepEqual(await nest(act, { maxVersion }), allServedBut(at, code));
        });
      }
    }

    itIfStrict(`sends what is written to an outer socket only after its ${maxVersion} handshake`, async () => {
      // Only the writes to a stream that is no socket run a user's code there.
      const prepare = (server) => {
        const [accept] = server.listeners('connection');
        server
          .off('connection', accept)
          .on('connection', (carrier) => accept(Duplex.from({ readable: carrier, writable: carrier })));
      };
      const outcomes = await nest((depth, sockets) => depth === 5 && sockets[2].write('early, '), {
        maxVersion,
        prepare,
      });
      assert.deepEqual(outcomes, allServedBut(2, 'early, hello'));
    });
  }

  it('closes only the connection whose signature failed its check', async () => {
    const { implementation } = settings();
    const real = implementation.privateOperationsSync;
    let spoiled = false;
    implementation.privateOperationsSync = (...parameters) => {
      const [finish, spoils] = [real.apply(implementation, parameters), !spoiled];
      spoiled = true;
      return () => (spoils ? finish().with(0, Object.assign(new Error(), { code: 'ERR_RSA_FAULT' })) : finish());
    };
    afterTest(() => delete implementation.privateOperationsSync);
    assert.deepEqual(await nest(() => {}), allServedBut(0, 'ERR_RSA_FAULT'));
  });

  it('lets Node free no OpenSSL object while it is on the stack', async () => {
    const probe = new TLSSocket();
    const handles = Object.getPrototypeOf(probe._handle);
    const { destroySSL } = handles;
    let isInside = false;
    const calls = new Set();
    handles.destroySSL = function () {
      calls.add(isInside);
      return destroySSL.call(this);
    };
    probe.destroy();
    afterTest(() => (handles.destroySSL = destroySSL));
    await nest((depth, sockets, carriers) => {
      isInside = true;
      // In this order, Node asks for that at once.
      if (depth === 1 && carriers[0].destroy()) sockets[0].destroy(failure);
      isInside = false;
    });
    assert.deepEqual([...calls], [false]);
  });

  it("runs 'keylog' listeners outside it", async () => {
    const stacks = [];
    await nest(() => {}, {
      maxVersion: 'TLSv1.3',
      prepare: (server) => server.on('keylog', () => stacks.push(new Error().stack)),
    });
    assert.equal(stacks.length, 5 * SIZE);
    assert.ok(!stacks.some((stack) => /goOn|resumeRest/.test(stack)));
  });

  it("keeps each connection's own AsyncLocalStorage context", async () => {
    const storage = new AsyncLocalStorage();
    afterTest(() => storage.disable());
    const seen = [];
    const prepare = (server) => {
      const [accept] = server.listeners('connection');
      server
        .off('connection', accept)
        .on('connection', (carrier) => storage.run(carrier, () => accept.call(server, carrier)));
    };
    await nest((depth, _, carriers) => void seen.push(storage.getStore() === carriers[depth]), { prepare });
    assert.deepEqual(seen, Array(SIZE).fill(true));
  });

  it('lets a worker thread, and then the process, exit from inside it', () => {
    const exitInNest = `
      const answers = [];
      let depth = 0;
      const server = ${makers}.createServer({
        ...JSON.parse(process.env.IDENTITY),
        SNICallback: (_, answer) => answers.push(answer) === 12 && answers.forEach((each) => each()),
        maxVersion: 'TLSv1.2',
      });
      const { prototype } = require('./dist/tls/credentials.js').Credentials;
      const { encode } = prototype;
      prototype.encode = function (...parameters) {
        return ++depth === 10 ? process.exit(7) : encode.apply(this, parameters);
      };
      server.listen(0, '127.0.0.1', () => {
        const options = { host: '127.0.0.1', port: server.address().port, servername: 'a', ALPNProtocols: ['a'] };
        for (let i = 0; i < 12; i++) require('node:tls').connect({ ...options, rejectUnauthorized: false });
      });`;
    const program = `
      const source = ${JSON.stringify(exitInNest)};
      new (require('node:worker_threads').Worker)(source, { eval: true }).on('exit', (code) => {
        console.log(code === 7);
        eval(source);
      });`;
    const { status, stdout, stderr } = runNode(['-e', program], { env: { IDENTITY: JSON.stringify(localhost) } });
    assert.deepEqual([status, stdout, stderr], [7, 'true\n', '']);
  });
});

describeBoth('a burst of handshakes', ({ isStrict, makers }) => {
  /** 32 at once, in a worker thread. `setUp` is source that may add to `options`. Gives how many were served. */
  function served(stackSizeMb, setUp = '') {
    const source = `
      const answers = [];
      const options = {
        ...JSON.parse(process.env.IDENTITY),
        SNICallback: (_, answer) => answers.push(answer) === 32 && answers.forEach((each) => each()),
        maxVersion: 'TLSv1.2',
      };
      ${setUp}
      const server = ${makers}.createServer(options, (socket) => socket.end('hello'));
      server.listen(0, '127.0.0.1', async () => {
        const to = { host: '127.0.0.1', port: server.address().port, servername: 'a', ALPNProtocols: ['a'] };
        const visit = () => require('node:tls').connect({ ...to, rejectUnauthorized: false }).toArray().then(String, String);
        const texts = await Promise.all(Array.from({ length: 32 }, visit));
        console.log(texts.filter((text) => text === 'hello').length, require('forge-rsa-simd').stats().operations);
        server.close();
      });`;
    const program = `new worker_threads.Worker(${JSON.stringify(source)}, { eval: true, resourceLimits: { stackSizeMb: ${stackSizeMb} } })`;
    const { stdout, stderr } = runNode(['-e', program], {
      env: { IDENTITY: JSON.stringify(localhost), FORCE_COLOR: '0' },
    });
    return stdout.trim() || stderr;
  }

  for (const stackSizeMb of [0.3, 0.5]) {
    it(`is served whole on a stack of ${stackSizeMb} MB`, () => assert.equal(served(stackSizeMb), '32 32'));
  }

  it('leaves ALPNCallback nearly all of the stack', () => {
    const setUp = `options.ALPNCallback = () => Reflect.apply(() => 'a', undefined, Array(90000).fill(0));`;
    assert.equal(served(1, setUp), isStrict ? '32 32' : '32 0');
  });
});

describeBoth('gathering handshakes', () => {
  it('fills batches, although Node accepts one connection per turn', async function () {
    if (info().lanes < 4) skip(this, 'this CPU has no SIMD back end');
    // When it is forced, no batch is given up for a trial of another route.
    configure({ backend: info().backend });
    afterTest(() => configure({ backend: 'auto' }));
    const server = await serve();
    const hello = await clientHello();
    const before = stats();
    const clients = Array.from({ length: 64 }, () => dialTcp(server));
    await Promise.all(
      clients.map((client) =>
        once(
          client.once('connect', () => client.write(hello)),
          'data',
        ),
      ),
    );
    const after = stats();
    assert.equal(after.operations - before.operations, 64);
    assert.ok(after.lanesUsed - before.lanesUsed >= 96);
    assert.ok(after.lanesUsed - before.lanesUsed >= 0.75 * (after.lanesOffered - before.lanesOffered));
  });

  it('waits for a full batch where maxDelayMs allows, and no longer than that', async function () {
    if (info().lanes < 4) skip(this, 'this CPU has no batches to wait for');
    afterTest(() => configure({ maxDelayMs: 0 }));
    const server = await serve();
    configure({ maxDelayMs: 60000 });
    const before = stats().operations;
    const first = visit(server);
    await new Promise((resolve) => setTimeout(resolve, 50));
    assert.equal(stats().operations, before);
    await Promise.all([first, ...Array.from({ length: info().lanes / 2 - 1 }, () => visit(server))]);
    configure({ maxDelayMs: 5 });
    assert.equal((await visit(server)).text, 'hello');
  });
});
