// Scenarios for mod-pow.test.js. Each power here would take hours, so a scenario that waits for one never ends.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { isMainThread, parentPort, Worker } = require('node:worker_threads');
const { configure, modPow, modPowMany, sign, stats } = require('forge-rsa-simd');

const exponent = (1n << 16000000n) / 3n;
const odd = (1n << 65536n) - 5n;
const ENDLESS = [odd, odd - 1n, odd >> 61440n].map((modulus) => ({ base: modulus / 7n, exponent, modulus }));

async function startWorker() {
  const worker = new Worker(__filename);
  await once(worker, 'message');
  await sleep(100);
  return worker;
}

function exit() {
  console.log('ok');
  process.exit(0);
}

const scenarios = {
  async abortsAndSigns() {
    configure({ threads: 1 });
    const controller = new AbortController();
    const powers = modPowMany([...ENDLESS, ...ENDLESS], { signal: controller.signal });
    for (let i = 0; i < 3; i++) assert.equal((await sign(process.env.TEST_KEY, 'text')).length, 256);
    controller.abort();
    await assert.rejects(powers, { name: 'AbortError' });
    while (stats().queued > 0) await sleep(1);
  },

  async abortsBeforeItIsSent() {
    configure({ maxDelayMs: 60000 });
    const controller = new AbortController();
    const powers = modPowMany(ENDLESS.slice(0, 1), { signal: controller.signal });
    controller.abort();
    await assert.rejects(powers, { name: 'AbortError' });
  },

  async exits() {
    modPowMany(ENDLESS);
    await sleep(50);
    exit();
  },

  async endsAWorkerInASynchronousPower() {
    await (await startWorker()).terminate();
    await startWorker();
    exit();
  },
};

if (isMainThread) {
  scenarios[process.argv[2]]().then(() => console.log('ok'));
} else {
  parentPort.postMessage('starting');
  modPow(ENDLESS[0].base, exponent, odd);
}
