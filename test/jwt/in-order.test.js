const assert = require('node:assert/strict');
const { getEventListeners } = require('node:events');
const { Readable } = require('node:stream');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { stats } = require('forge-rsa-simd');
const { createIssuer } = require('forge-rsa-simd/jwt');
const { bulkWindow } = require('../../dist/core/scheduling/queue.js');
const { testKey } = require('../support/keys.js');
const { claimsOf, collect, withSettings } = require('./support.js');

const numbered = (count) => Array.from({ length: count }, (_, n) => ({ n }));
const never = new Promise(() => {});

async function drained() {
  do await nextTurn();
  while (stats().queued > 0);
}

/** An endless source that records what was done to it. */
function watchedSource(claims = {}) {
  const seen = { read: 0, closed: false };
  function* source() {
    try {
      for (;;) yield { n: seen.read++, ...claims };
    } finally {
      seen.closed = true;
    }
  }
  return [source(), seen];
}

describe('jwt issueMany', () => {
  let issuer;
  before(() => {
    issuer = createIssuer({ key: testKey(), noTimestamp: true });
  });
  afterEach(drained);

  it('keeps the order of arrays and streams', async () => {
    const claims = numbered(1500);
    assert.deepEqual((await collect(issuer.issueMany(claims))).map(claimsOf), claims);
    assert.deepEqual((await collect(issuer.issueMany(Readable.from(claims)))).map(claimsOf), claims);
    assert.deepEqual(await collect(issuer.issueMany([])), []);
  });

  it('waits for room in a small queue', async () => {
    const tokens = await withSettings({ maxQueue: 3 }, () => collect(issuer.issueMany(numbered(50))));
    assert.deepEqual(tokens.map(claimsOf), numbered(50));
  });

  it('reads a bounded way ahead of a stalled consumer, and closes the source when that stops', async () => {
    for (const [claims, bound] of [
      [{}, bulkWindow() + 1],
      [{ large: 'x'.repeat(2 ** 19) }, 5],
    ]) {
      const [source, seen] = watchedSource(claims);
      for await (const _ of issuer.issueMany(source)) {
        await drained();
        break;
      }
      assert.ok(seen.read > 1 && seen.read <= bound, `read ${seen.read}`);
      assert.equal(seen.closed, true);
    }
  });

  it('yields a token, and can be left, while the source is waiting', async () => {
    async function* slow() {
      yield { n: 0 };
      await never;
    }
    const tokens = issuer.issueMany(slow());
    assert.deepEqual(claimsOf((await tokens.next()).value), { n: 0 });
    assert.equal((await tokens.return()).done, true);
  });

  it('yields every token before bad claims or a failure of the source, and then throws', async () => {
    async function* failing() {
      yield* numbered(20);
      throw new Error('disk on fire');
    }
    for (const [source, error] of [
      [[...numbered(20), { exp: 'soon' }, { n: 21 }], { code: 'ERR_RSA_JWT_INVALID_CLAIMS' }],
      [failing(), /disk on fire/],
    ]) {
      const tokens = [];
      await assert.rejects(collect(issuer.issueMany(source), tokens), error);
      assert.deepEqual(tokens.map(claimsOf), numbered(20));
    }
  });

  it('stops on an abort, whether it is signing or waiting for the source', async () => {
    const [busy, seen] = watchedSource();
    for (const source of [busy, { [Symbol.asyncIterator]: () => ({ next: () => never }) }]) {
      const controller = new AbortController();
      setTimeout(() => controller.abort(), 10);
      await assert.rejects(collect(issuer.issueMany(source, { signal: controller.signal })), { name: 'AbortError' });
      assert.equal(getEventListeners(controller.signal, 'abort').length, 0);
    }
    assert.equal(seen.closed, true);
  });

  it('lets the event loop turn between tokens that are ready, when the consumer is slow', async () => {
    const tokens = issuer.issueMany(numbered(20));
    await tokens.next();
    await drained();
    let turns = 0;
    for await (const _ of tokens) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3);
      setImmediate(() => turns++);
    }
    assert.equal(turns, 19);
  });

  it('refuses what is not a list of claims', () => {
    for (const list of [undefined, 'text', { sub: 'one' }, Buffer.alloc(1)]) {
      assert.throws(() => issuer.issueMany(list), { code: 'ERR_RSA_INVALID_ARG_TYPE' });
    }
  });
});
