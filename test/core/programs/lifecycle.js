// Scenarios for lifecycle.test.js. Each must print "ok" and let the process end by itself.
const assert = require('node:assert/strict');
const cluster = require('node:cluster');
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { root } = require('../../support/run');

const pem = process.env.TEST_KEY;
const right = crypto.sign('sha256', Buffer.from('text'), pem);
const provider = () => require('forge-rsa-simd');
const threadCount = () => (process.platform === 'linux' ? fs.readdirSync('/proc/self/task').length : 0);

async function signAndCheck(count, { signMany } = provider()) {
  assert.deepEqual(await signMany(pem, Array(count).fill('text')), Array(count).fill(right));
}

/** Resolves while most of the work is still queued or running. */
function flood() {
  const key = provider().loadKey(pem);
  return Array.from({ length: 3000 }, () => provider().sign(key, 'text'))[0];
}

const inWorker = (scenario) => new Worker(__filename, { workerData: scenario });

const scenarios = {
  signs: () => signAndCheck(50),

  floods: async () => {
    await flood();
    parentPort.postMessage('busy');
  },

  async exitsInMidBatch() {
    await flood();
    console.log('ok');
    process.exit(0);
  },

  async exitsWhileAWorkerSigns() {
    await once(inWorker('floods'), 'message');
    await scenarios.exitsInMidBatch();
  },

  async terminatesWorkers() {
    const cycle = async () => {
      const worker = inWorker('floods');
      await once(worker, 'message');
      await worker.terminate();
    };
    await cycle();
    const before = threadCount();
    for (let i = 0; i < 8; i++) await cycle();
    await sleep(100);
    assert.ok(threadCount() <= before, 'threads were left behind');
    await signAndCheck(20);
  },

  async loadsInSeveralWorkers() {
    const exits = Array.from({ length: 4 }, () => once(inWorker('signs'), 'exit'));
    await signAndCheck(50);
    assert.deepEqual(await Promise.all(exits), [[0], [0], [0], [0]]);
  },

  async runsUnderCluster() {
    await signAndCheck(50);
    if (cluster.isWorker) return cluster.worker.disconnect();
    cluster.setupPrimary({ silent: true });
    const exits = await Promise.all([cluster.fork(), cluster.fork()].map((worker) => once(worker, 'exit')));
    assert.deepEqual(exits, [
      [0, null],
      [0, null],
    ]);
  },

  async collectsQueuedKeys() {
    const { loadKey, sign } = provider();
    const backlog = flood();
    const watched = [];
    const calls = Array.from({ length: 40 }, () => {
      const key = loadKey(crypto.createPrivateKey(pem));
      watched.push(new WeakRef(key));
      return sign(key, 'text');
    });
    await backlog;
    await sleep(1);
    global.gc();
    assert.ok(
      watched.some((key) => key.deref() === undefined),
      'no key was collected',
    );
    assert.deepEqual(await Promise.all(calls), Array(40).fill(right));
  },

  async loadsTwoCopies() {
    const copy = fs.mkdtempSync(path.join(os.tmpdir(), 'copy-'));
    for (const name of ['dist', 'prebuilds', 'package.json']) {
      fs.cpSync(path.join(root, name), path.join(copy, name), { recursive: true });
    }
    fs.symlinkSync(path.join(root, 'node_modules'), path.join(copy, 'node_modules'), 'junction');
    const second = require(copy);
    await Promise.all([signAndCheck(30), signAndCheck(50, second)]);
    fs.rmSync(copy, { recursive: true });
    assert.equal(second.info().backend === 'js', provider().info().backend === 'js');
    assert.deepEqual([provider().stats().operations, second.stats().operations], [30, 50]);
  },

  async sleepsWhenIdle() {
    await signAndCheck(50);
    const switches = () =>
      fs
        .readdirSync('/proc/self/task')
        .filter((id) => fs.readFileSync(`/proc/self/task/${id}/comm`, 'latin1').startsWith('forge-rsa-simd'))
        .map((id) =>
          fs
            .readFileSync(`/proc/self/task/${id}/status`, 'latin1')
            .match(/^State:.*|.*ctxt_switches.*/gm)
            .join(),
        );
    while (!switches().every((state) => state.includes('sleeping'))) await sleep(20);
    await sleep(100);
    const before = switches();
    await sleep(300);
    assert.ok(before.length > 0);
    assert.deepEqual(switches(), before);
  },
};

scenarios[isMainThread ? process.argv[2] : workerData]().then(() => isMainThread && console.log('ok'));
