// Prints how many operations the engine does for calls that JavaScript cannot see, and for those of other threads.
const crypto = require('node:crypto');
const { once } = require('node:events');
const net = require('node:net');
const tls = require('node:tls');
const { promisify } = require('node:util');
const { isMainThread, parentPort, Worker } = require('node:worker_threads');
const { stats } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/crypto');

const { KEY: pem, CERT: cert } = process.env;
const DATA = Buffer.from('message');
const { sign: oldSign } = crypto;
const oldKey = crypto.createPrivateKey(pem);
const right = oldSign('sha256', DATA, oldKey);

async function operationsFor(work) {
  const before = stats().operations;
  await work();
  return stats().operations - before;
}

function check(signature) {
  if (!right.equals(signature)) throw new Error('a wrong signature');
}

/** One call on this thread, and one on libuv's. */
const signTwice = () =>
  operationsFor(async () => {
    check(crypto.sign('sha256', DATA, oldKey));
    check(await promisify(crypto.sign)('sha256', DATA, oldKey));
  });

/** A worker, which runs the named steps below when it is asked. */
function startWorker() {
  const worker = new Worker(__filename);
  const ask = async (step) => {
    worker.postMessage(step);
    return (await once(worker, 'message'))[0];
  };
  return Object.assign(ask, { end: () => worker.terminate() });
}

const STEPS = {
  install: () => void install(),
  undo: () => install()(),
  signTwice,
  signOnce: () => check(crypto.sign('sha256', DATA, oldKey)),
  flood() {
    for (let i = 0; i < 500; i++) crypto.sign('sha256', DATA, oldKey, () => undefined);
    crypto.generateKeyPair('rsa', { modulusLength: 2048 }, () => undefined);
  },
};

const SCENARIOS = {
  async unseenCalls() {
    install();
    const ciphertext = crypto.publicEncrypt(oldKey, DATA);
    const { subtle } = crypto;
    const unwrapping = await subtle.importKey(
      'pkcs8',
      oldKey.export({ type: 'pkcs8', format: 'der' }),
      { name: 'RSA-OAEP', hash: 'SHA-1' },
      false,
      ['unwrapKey'],
    );
    return {
      stream: await operationsFor(() =>
        crypto
          .createSign('sha256')
          .update(Buffer.alloc(2 ** 20))
          .sign(pem),
      ),
      oldFunction: await operationsFor(() => check(oldSign('sha256', DATA, pem))),
      oldFunctionWithCallback: await operationsFor(async () => check(await promisify(oldSign)('sha256', DATA, oldKey))),
      otherHash: await operationsFor(() => crypto.sign('md5', DATA, oldKey)),
      decryption: await operationsFor(() => crypto.privateDecrypt(oldKey, ciphertext)),
      unwrapping: await operationsFor(() =>
        subtle.unwrapKey('raw', ciphertext, unwrapping, 'RSA-OAEP', { name: 'HMAC', hash: 'SHA-1' }, false, ['sign']),
      ),
      ownSocket: await operationsFor(async () => {
        const server = net.createServer((socket) =>
          new tls.TLSSocket(socket, { isServer: true, key: pem, cert }).end('hello'),
        );
        await once(server.listen(0, '127.0.0.1'), 'listening');
        await tls.connect({ host: '127.0.0.1', port: server.address().port, ca: cert }).toArray();
        server.close();
      }),
    };
  },

  async threads() {
    const counts = {};
    const first = startWorker();
    await first('install');
    counts.firstWorker = await first('signTwice');
    await first('flood');
    await first.end();

    install();
    counts.afterItsEnd = await signTwice();
    const second = startWorker();
    counts.ofAnUnhookedWorker = await operationsFor(() => second('signOnce'));
    await second('install');
    counts.ofAHookedWorker = await operationsFor(async () => {
      counts.secondWorker = await second('signTwice');
    });
    await second('undo');
    counts.afterItsUndo = await signTwice();
    await second('install');
    install()();
    counts.workerAfterOurUndo = await second('signTwice');
    await second.end();
    counts.afterOurUndo = await signTwice();
    return counts;
  },
};

if (isMainThread) SCENARIOS[process.argv[2]]().then((counts) => console.log(JSON.stringify(counts)));
else parentPort.on('message', async (step) => parentPort.postMessage(await STEPS[step]()));
