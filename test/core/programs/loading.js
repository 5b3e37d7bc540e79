// Scenarios for loading.test.js.
const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isMainThread, parentPort, Worker } = require('node:worker_threads');
const { root } = require('../../support/run');

const pem = process.env.TEST_KEY;
const right = crypto.sign('sha256', Buffer.from('text'), pem);

function loadAgain(entry = '', folders = ['dist']) {
  for (const file of Object.keys(require.cache)) {
    if (folders.some((folder) => file.startsWith(path.join(root, folder)))) delete require.cache[file];
  }
  return require(`forge-rsa-simd${entry}`);
}

function engineThreads() {
  if (process.platform !== 'linux') return 0;
  const nameOf = (id) => fs.readFileSync(`/proc/self/task/${id}/comm`, 'latin1');
  return fs.readdirSync('/proc/self/task').filter((id) => nameOf(id).startsWith('forge-rsa-simd')).length;
}

async function reload(folders) {
  const calls = [];
  for (let i = 0; i < 12; i++) {
    const { configure, sign, signMany } = loadAgain('', folders);
    configure({ threads: 2 });
    calls.push(signMany(pem, Array(40).fill('text')), sign(pem, 'text'));
  }
  assert.deepEqual((await Promise.all(calls)).flat(), Array(12 * 41).fill(right));
  assert.ok(engineThreads() <= 2, `${engineThreads()} threads`);
}

/** Everything that waits for a turn or a timer, under fake timers and after them. */
async function loadUnder(restore) {
  const { configure, modPowMany, sign } = require('forge-rsa-simd');
  const issuer = require('forge-rsa-simd/jwt').createIssuer({ key: pem });
  for (const round of ['faked', 'restored']) {
    for (const maxDelayMs of [2, 0]) {
      configure({ maxDelayMs });
      assert.deepEqual(await sign(pem, 'text'), right, round);
    }
    assert.deepEqual(await modPowMany([{ base: 2n, exponent: 5n, modulus: 7n }]), [4n]);
    let tokens = 0;
    for await (const _ of issuer.issueMany(Array(20).fill({}))) tokens++;
    assert.equal(tokens, 20);
    restore();
  }
}

const scenarios = {
  reloads: () => reload(['dist']),
  reloadsWithTheAddon: () => reload(['dist', 'prebuilds']),

  async reloadsInAWorker() {
    const worker = new Worker(__filename);
    await once(worker, 'message');
    await worker.terminate();
    assert.equal(engineThreads(), 0);
  },

  async keepsLoadsApart() {
    const first = loadAgain();
    const [best] = first.info().available;
    first.configure({ backend: best });
    await first.signMany(pem, Array(8).fill('text'));
    const second = loadAgain();
    assert.equal(second.stats().operations, 0);
    second.configure({ backend: best === 'js' ? 'js' : 'scalar' });
    for (const load of [second, first, second]) {
      const { batches } = load.stats();
      await load.signMany(pem, Array(8).fill('text'));
      assert.equal(load.stats().batches > batches, load.info().lanes > 1);
    }
  },

  async replacesHooks() {
    const forge = require('node-forge');
    const methods = () => [forge.pki.rsa.encrypt, forge.jsbn.BigInteger.prototype.modPow, crypto.subtle.sign];
    const stock = methods();
    const depthOfRequire = () => {
      const file = path.join(__dirname, 'stack-depth.js');
      delete require.cache[file];
      return require(file);
    };
    const depths = new Set();
    for (let i = 0; i < 4; i++) {
      loadAgain('/register');
      require('forge-rsa-simd/webcrypto').install();
      depths.add(depthOfRequire());
      forge.pki.privateKeyFromPem(pem).sign('text', 'NONE');
      assert.equal(require('forge-rsa-simd').stats().operations, 1);
    }
    assert.equal(depths.size, 1);
    require('forge-rsa-simd/forge').install(forge)();
    require('forge-rsa-simd/webcrypto').install()();
    assert.deepEqual(methods(), stock);
  },

  async followsFips() {
    const { configure, info, signMany, stats } = require('forge-rsa-simd');
    await signMany(pem, Array(8).fill('text'));
    const [{ backend }, { batches }] = [info(), stats()];
    let signedByNode = 0;
    const stock = require('../../../dist/core/system/stock-crypto.js');
    const { getFips, sign } = stock;
    stock.getFips = () => 1;
    stock.sign = (...args) => ++signedByNode && sign(...args);
    assert.deepEqual(await signMany(pem, Array(8).fill('text')), Array(8).fill(right));
    assert.deepEqual([signedByNode, stats().batches, stats().operations], [8, batches, 16]);
    assert.deepEqual([info().backend, info().available], ['js', ['js']]);
    assert.throws(() => configure({ backend: 'scalar' }), { code: 'ERR_RSA_BACKEND_UNAVAILABLE', message: /FIPS/ });
    stock.getFips = getFips;
    assert.equal(info().backend, backend);
  },

  async survivesAThrowingTick() {
    const { sign } = require('forge-rsa-simd/jwt');
    const caught = once(process, 'uncaughtException');
    sign({}, pem, () => {
      throw new Error('mine');
    });
    assert.equal((await caught)[0].message, 'mine');
    assert.match(await sign({}, pem), /^ey/);
  },

  loadsUnderSinon() {
    const clock = require('sinon').useFakeTimers();
    return loadUnder(() => clock.uninstall());
  },

  loadsUnderMockTimers() {
    const { timers } = require('node:test').mock;
    timers.enable();
    return loadUnder(() => timers.reset());
  },

  async freesStores() {
    const storage = new AsyncLocalStorage();
    const stores = [];
    // The package is first loaded within a request too.
    const request = (id) =>
      storage.run({ id }, async () => {
        stores.push(new WeakRef(storage.getStore()));
        await require('forge-rsa-simd').sign(pem, 'text');
        assert.equal(storage.getStore().id, id);
      });
    await Promise.all([0, 1, 2].map(request));
    for (let i = 0; i < 50 && stores.some((store) => store.deref()); i++) {
      await sleep(5);
      global.gc();
    }
    assert.deepEqual(
      stores.map((store) => store.deref()),
      [undefined, undefined, undefined],
    );
  },
};

if (isMainThread) {
  scenarios[process.argv[2]]().then(() => fs.writeSync(1, 'ok\n'));
} else {
  for (let i = 0; i < 4; i++) loadAgain('', ['dist', 'prebuilds']).signMany(pem, Array(2000).fill('text'));
  parentPort.postMessage('busy');
}
