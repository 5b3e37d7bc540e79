const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const crypto = require('node:crypto');
const { promisify } = require('node:util');
const { info, stats } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/crypto');
const { withSettings } = require('../jwt/support.js');
const { counted } = require('../support/backends.js');
const { testKey, testPem } = require('../support/keys.js');
const { runNode, skip } = require('../support/run.js');

const DATA = Buffer.from('message');
const { sign: stockSign } = crypto;
const expected = (index) => stockSign('sha256', DATA, testKey(2048, index));
const signAll = (count, key = testPem()) =>
  Promise.all(Array.from({ length: count }, () => promisify(crypto.sign)('sha256', DATA, key)));

describe('crypto install', () => {
  // Made under the hook, it would count as the engine's work.
  before(() => testKey());

  let undo;
  beforeEach(function () {
    if (info().backend === 'js') skip(this, 'there is no addon');
    undo = install();
  });
  afterEach(() => {
    undo?.();
  });

  it('is idempotent, keeps names, lengths and aliases, and its undo restores every function', async () => {
    const functions = () =>
      [crypto, crypto.Sign.prototype, crypto.Verify.prototype].flatMap((owner) =>
        Object.values(Object.getOwnPropertyDescriptors(owner)).flatMap(({ value }) =>
          typeof value === 'function' ? [value] : [],
        ),
      );
    const shapes = (list) => list.map((each) => [each.name, each.length, list.indexOf(each)]);
    const hooked = functions();
    assert.equal(install(), undo);
    assert.equal((await import('node:crypto')).sign, crypto.sign);
    assert.deepEqual(Object.keys(await promisify(crypto.generateKeyPair)('rsa', { modulusLength: 1024 })), [
      'publicKey',
      'privateKey',
    ]);
    undo();
    assert.deepEqual(shapes(hooked), shapes(functions()));
    assert.deepEqual([crypto.sign, (await import('node:crypto')).sign], [stockSign, stockSign]);
  });

  it("batches calls with callbacks, but for the first and those beyond the queue, which stay Node's", async () => {
    const run = await counted(() =>
      withSettings({ backend: info().backend, maxQueue: 8 }, async () => {
        const signatures = signAll(12, testKey());
        return [stats().queued, await signatures];
      }),
    );
    assert.deepEqual([run.result, run.operations, run.queued], [[8, Array(12).fill(expected(0))], 12, 0]);
    assert.equal(run.batches > 0, info().lanes > 1);
  });

  it('lets a call wait for company as long as maxDelayMs says', async () => {
    const run = await counted(() =>
      withSettings({ backend: info().backend, maxDelayMs: 300 }, async () => {
        const first = signAll(1, testKey());
        await new Promise((resolve) => setTimeout(resolve, 5));
        return Promise.all([first, signAll(1, testKey())]);
      }),
    );
    assert.deepEqual([run.result.flat(), run.batches], [[expected(0), expected(0)], Number(info().lanes > 1)]);
  });

  it('leaves every call to OpenSSL once it is undone, and new keys where hookKeyGeneration is off', async () => {
    const generate = () => crypto.generateKeyPairSync('rsa', { modulusLength: 1024 });
    assert.equal((await counted(generate)).operations > 0, info().lanes > 1);
    assert.equal((await counted(() => withSettings({ hookKeyGeneration: false }, generate))).operations, 0);
    undo();
    assert.equal((await counted(() => [expected(0), generate(), signAll(4)][2])).operations, 0);
  });

  it("calls back in the caller's context, and runs what one callback queues before the next", async () => {
    const [storage, events] = [new AsyncLocalStorage(), []];
    const call = (i) =>
      new Promise((resolve) =>
        storage.run(i, crypto.sign, 'sha256', DATA, testKey(), () => {
          events.push(storage.getStore() === i && 'callback');
          queueMicrotask(() => resolve(events.push('microtask')));
          process.nextTick(() => events.push('tick'));
        }),
      );
    await Promise.all([0, 1, 2, 3].map(call)).finally(() => storage.disable());
    assert.deepEqual(events, Array(4).fill(['callback', 'tick', 'microtask']).flat());
  });

  it('lets what a callback throws be an uncaught exception', () => {
    const program = `process.on('uncaughtException', (error, origin) => console.log(origin));
      const key = crypto.createPrivateKey(process.env.KEY);
      for (let i = 0; i < 4; i++) crypto.sign('sha256', Buffer.of(1), key, () => { throw new Error(); })`;
    assert.equal(
      runNode(['-r', 'forge-rsa-simd/auto', '-e', program], { env: { KEY: testPem() } }).stdout,
      'uncaughtException\n'.repeat(4),
    );
  });

  it('never confuses a reused buffer or object, or a passphrase', () => {
    const [buffer, options] = [Buffer.alloc(4096, '\n'), {}];
    for (const index of [0, 1, 0]) {
      buffer.fill('\n').write(testPem(2048, index));
      options.key = testPem(2048, index);
      for (const key of [buffer, options, crypto.createPrivateKey(buffer)])
        assert.deepEqual(crypto.sign('sha256', DATA, key), expected(index));
    }
    const key = testKey().export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'abcd' });
    assert.deepEqual(crypto.sign('sha256', DATA, { key, passphrase: 'abcd' }), expected(0));
    for (const other of [
      { passphrase: 'abce' },
      { passphrase: '' },
      {},
      { key: Buffer.from(key), passphrase: 'abcd', encoding: 'hex' },
    ]) {
      assert.throws(() => crypto.createPrivateKey({ key, ...other }));
    }
    crypto.createPublicKey(testPem());
    assert.equal(crypto.createPrivateKey(testPem()).type, 'private');
  });
});
