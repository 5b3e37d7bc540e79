const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { getEventListeners } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { configure, info, loadKey, sign, signMany, stats } = require('forge-rsa-simd');
const { counted, eachBackend, resetSettings } = require('../support/backends');
const { testKey } = require('../support/keys');
const { skip } = require('../support/run');

const key = () => loadKey(testKey(1024));
const right = () => crypto.sign('sha256', Buffer.from('text'), testKey(1024));
const signs = (count, options) => Array.from({ length: count }, () => sign(key(), 'text', options));

async function drained() {
  while (stats().queued > 0) await sleep(1);
}

eachBackend('the queue', () => {
  afterEach(drained);

  it('rejects only the calls past its bound, and then takes more', async () => {
    configure({ maxQueue: 5 });
    const calls = signs(7);
    assert.equal(stats().queued, 5);
    const outcomes = (await Promise.allSettled(calls)).map(({ value, reason }) => value ?? reason.code);
    assert.deepEqual(outcomes, [...Array(5).fill(right()), 'ERR_RSA_QUEUE_FULL', 'ERR_RSA_QUEUE_FULL']);
    assert.deepEqual(await sign(key(), 'text'), right());
  });

  it('makes bulk calls wait for room', async () => {
    configure({ maxQueue: 3 });
    const lists = [signMany(key(), Array(300).fill('text')), signMany(key(), Array(20).fill('text'))];
    assert.equal(stats().queued, 3);
    assert.deepEqual((await Promise.all(lists)).flat(), Array(320).fill(right()));
  });

  it('starts waiting calls when the bound is raised', async () => {
    configure({ maxQueue: 1 });
    const list = signMany(key(), Array(10).fill('text'));
    configure({ maxQueue: 8 });
    assert.equal(stats().queued, 8);
    await list;
  });

  it('rejects a call whose signal has fired, without doing its work', async () => {
    const signal = AbortSignal.abort('why');
    const error = { name: 'AbortError', code: 'ABORT_ERR', cause: 'why' };
    const run = await counted(() =>
      Promise.all(
        [sign(key(), '', { signal }), signMany(key(), [], { signal })].map((call) => assert.rejects(call, error)),
      ),
    );
    assert.equal(run.operations, 0);
  });

  it('aborts calls in flight, and leaves the others in their batches alone', async () => {
    const controller = new AbortController();
    const calls = Array.from({ length: 40 }, (_, i) =>
      sign(key(), 'text', { signal: i % 2 ? controller.signal : undefined }),
    );
    assert.equal(getEventListeners(controller.signal, 'abort').length, 1);
    controller.abort();
    const outcomes = (await Promise.allSettled(calls)).map(({ value, reason }) => value ?? reason.name);
    assert.deepEqual(
      outcomes,
      calls.map((_, i) => (i % 2 ? 'AbortError' : right())),
    );
  });

  it('starts no more of an aborted bulk call', async () => {
    configure({ maxQueue: 8 });
    const controller = new AbortController();
    const run = await counted(async () => {
      const list = signMany(key(), Array(5000).fill('text'), { signal: controller.signal });
      controller.abort();
      await assert.rejects(list, { name: 'AbortError' });
      await drained();
    });
    assert.equal(run.operations, 8);
  });

  it('leaves no listener on a signal that outlives its calls', async () => {
    const { signal } = new AbortController();
    await Promise.all(signs(30, { signal }));
    assert.equal(getEventListeners(signal, 'abort').length, 0);
  });
}, ['scalar', 'js']);

describe('batching', () => {
  beforeEach(function () {
    const [best] = info().available;
    if (['scalar', 'js'].includes(best)) skip(this, 'there is no SIMD back end here');
    configure({ backend: best });
  });
  afterEach(resetSettings);

  it('fills the lanes with calls made in one turn', async () => {
    const run = await counted(() => Promise.all(signs(256)));
    assert.deepEqual([run.operations, run.lanesUsed, run.lanesOffered, run.scalarOperations], [256, 512, 512, 0]);
  });

  it('sends a lone call to the scalar path', async () => {
    const run = await counted(() => sign(key(), 'text'));
    assert.deepEqual([run.batches, run.scalarOperations], [0, 1]);
  });

  it('with maxDelayMs, holds calls of separate turns until their batch is full', async () => {
    configure({ maxDelayMs: 60000 });
    const run = await counted(async () => {
      const calls = [];
      for (let i = 0; i < info().lanes / 2; i++) {
        calls.push(sign(key(), 'text'));
        await sleep(2);
      }
      return Promise.all(calls);
    });
    assert.deepEqual([run.batches, run.lanesUsed], [1, info().lanes]);
  });

  it('with maxDelayMs, sends a batch that does not fill', async () => {
    configure({ maxDelayMs: 3 });
    assert.deepEqual(await sign(key(), 'text'), right());
  });

  it('keeps every result right while the settings change under load', async () => {
    const calls = [];
    for (let round = 0; round < 30; round++) {
      calls.push(...signs(21));
      const { available } = info();
      configure({ backend: available[round % available.length], threads: 1 + (round % 4), maxDelayMs: round % 3 });
      if (round % 2 === 0) await sleep(1);
    }
    assert.deepEqual(await Promise.all(calls), Array(630).fill(right()));
  });
});
