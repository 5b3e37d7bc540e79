// `node endings.js FIXTURES` ends threads and processes in mid-batch. None may crash or hang.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { isMainThread, parentPort, Worker } = require('node:worker_threads');

const [fixtures, ending] = process.argv.slice(2);

/** Resolves while the engine's threads are still busy. */
async function getBusy() {
  const { info, loadKey, sign, signMany } = require('forge-rsa-simd');
  assert.notEqual(info().backend, 'js', info().reason);
  const key = loadKey(JSON.parse(fs.readFileSync(fixtures, 'utf8')).keys[2048]);
  const first = sign(key, 'first');
  signMany(key, Array(1000).fill('message'));
  await first;
}

async function busyWorker() {
  const worker = new Worker(__filename, { argv: [fixtures] });
  await once(worker, 'message');
  return worker;
}

const ENDINGS = {
  'the work runs out': { status: 0, run: getBusy },
  'process.exit': { status: 42, run: () => getBusy().then(() => process.exit(42)) },
  'process.exit beside a worker': { status: 42, run: () => busyWorker().then(() => process.exit(42)) },
  // The main thread never loads the addon here, so Node unloads it after each worker.
  'workers are terminated': {
    status: 0,
    async run() {
      for (let i = 0; i < 3; i++) await (await busyWorker()).terminate();
    },
  },
};

if (!isMainThread) {
  getBusy().then(() => parentPort.postMessage('busy'));
} else if (ending !== undefined) {
  ENDINGS[ending].run();
} else {
  for (const [name, { status }] of Object.entries(ENDINGS)) {
    for (let round = 0; round < 3; round++) {
      const child = spawnSync(process.execPath, [__filename, fixtures, name], { stdio: 'inherit', timeout: 60000 });
      assert.equal(child.status, status, `${name}: status ${child.status}, signal ${child.signal}`);
    }
  }
  console.log(`ended cleanly: ${Object.keys(ENDINGS).join('; ')}`);
}
