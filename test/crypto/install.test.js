const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const crypto = require('node:crypto');
const { promisify } = require('node:util');
const sinon = require('sinon');
const { info, sign } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/crypto');
const { KeyCache } = require('../../dist/crypto/keys.js');
const { settings } = require('../../dist/core/settings.js');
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
    sinon.restore();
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

  it('batches calls with callbacks, and leaves those beyond the queue to Node', async () => {
    const run = await counted(() => withSettings({ backend: info().backend, maxQueue: 8 }, () => signAll(12)));
    assert.deepEqual([run.result, run.operations, run.batches > 0], [Array(12).fill(expected(0)), 8, info().lanes > 1]);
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
      crypto.sign('sha256', Buffer.of(1), process.env.KEY, () => { throw new Error(); })`;
    assert.equal(
      runNode(['-r', 'forge-rsa-simd/auto', '-e', program], { env: { KEY: testPem() } }).stdout,
      'uncaughtException\n',
    );
  });

  it('gives a call to Node where the engine fails, with the bytes that it had at the time', async () => {
    sinon.stub(settings().implementation, 'sign').returns((ticket) => ticket.fail(new Error('no memory')));
    const data = Buffer.from(DATA);
    const signature = promisify(crypto.sign)('sha256', data, testPem());
    data.fill(0);
    assert.deepEqual(await signature, expected(0));
  });

  it("does not take the package's own calls, also from behind somebody's wrapper", async () => {
    const spy = sinon.spy(crypto, 'sign');
    const run = await counted(() => withSettings({ backend: 'js' }, () => sign(testKey(), DATA)));
    assert.deepEqual([run.result, run.operations, spy.callCount], [expected(0), 1, 1]);
    const parse = sinon.spy(KeyCache.prototype, 'read');
    await sign(
      {
        key: testKey().export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'a' }),
        passphrase: 'a',
      },
      DATA,
    );
    assert.equal(parse.callCount, 0);
  });

  it('leaves everything to Node in FIPS mode', async () => {
    sinon.stub(crypto, 'getFips').returns(1);
    const parse = sinon.spy(KeyCache.prototype, 'read');
    assert.deepEqual([(await counted(() => signAll(2))).operations, parse.callCount], [0, 0]);
  });

  it("does not sign with a hash that the system's policy forbids", () => {
    const program = `const { sign } = crypto;
      crypto.sign = (hash, ...rest) => (hash === 'sha1' ? assert.fail('forbidden') : sign(hash, ...rest));
      require('forge-rsa-simd/crypto').install();
      for (let i = 0; i < 5; i++) assert.throws(() => crypto.sign('sha1', Buffer.of(1), process.env.KEY), /forbidden/);`;
    const { status, stderr } = runNode(['-e', program], { env: { KEY: testPem() } });
    assert.equal(status, 0, stderr);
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

  it('finds a repeated public key again after a run of new ones', async () => {
    const spki = crypto.createPublicKey(testKey()).export({ type: 'spki', format: 'pem' });
    const signature = crypto.sign('sha256', Buffer.of(1), testKey());
    const undo = install();
    try {
      const verify = (key) => assert.ok(crypto.verify('sha256', Buffer.of(1), key, signature));
      const fresh = await counted(() => Array.from({ length: 200 }, (_, i) => verify(`${i}\n${spki}`)));
      const repeated = await counted(() => Array.from({ length: 100 }, () => verify(spki)));
      assert.deepEqual([fresh.operations, repeated.operations >= 70], [0, info().backend !== 'js']);
    } finally {
      undo();
    }
  });

  it('stops copying streams while all have other keys, and starts again', async () => {
    const signWith = (key) => crypto.createSign('sha256').update('a').sign(key);
    const [expected, other] = [signWith(testKey()), crypto.generateKeyPairSync('ec', { namedCurve: 'P-256' })];
    const undo = install();
    try {
      for (let i = 0; i < 1000; i++) signWith(other.privateKey);
      const { operations } = await counted(() => [0, 1, 2].map(() => assert.deepEqual(signWith(testKey()), expected)));
      assert.equal(operations, info().backend === 'js' ? 0 : 2);
    } finally {
      undo();
    }
  });

  it('parses a key once, and keeps a bounded number of bytes', () => {
    const cache = new KeyCache();
    const padded = (i) => `${testPem(512)}${i}`.padEnd(60000);
    const first = cache.read(padded(0), 'private').object;
    assert.equal(cache.read(padded(0), 'private').object, first);
    for (let i = 1; i <= 40; i++) cache.read(padded(i), 'private');
    assert.notEqual(cache.read(padded(0), 'private').object, first);
  });
});
