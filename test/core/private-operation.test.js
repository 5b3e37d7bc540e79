const assert = require('node:assert/strict');
const { loadKey, privateOperation } = require('forge-rsa-simd');
const { Operands, referencePow } = require('../support/arithmetic');
const { counted, eachBackend } = require('../support/backends');
const { craftNumbers, inverse, toBigInt, toBytes, toJwk } = require('../support/keys');

let numbers;
before(() => {
  numbers = craftNumbers(500, 525);
});

eachBackend('privateOperation', () => {
  it('takes the root of 0, 1, n - 1, multiples of a prime and saturated limbs, in every lane', async () => {
    const { n, e, p, q } = numbers;
    const key = loadKey(toJwk(numbers));
    const edges = [...new Operands('blocks', 52).residues(n), p, q, n - p, referencePow(2n, e, n)];
    // An odd number of them, four times over, puts each in each pair of lanes.
    const blocks = Array.from({ length: 4 }, () => edges).flat();
    const run = await counted(() => Promise.all(blocks.map((block) => privateOperation(key, toBytes(block, 129)))));
    assert.deepEqual(
      run.result.map((root) => [root.length, referencePow(toBigInt(root), e, n)]),
      blocks.map((block) => [129, block]),
    );
    assert.equal(run.faults, 0);
  });

  it('rejects a block that is not below the modulus, and only that one', async () => {
    const key = loadKey(toJwk(numbers));
    const outcomes = await Promise.allSettled(
      [1n, numbers.n, 0n, 1n].map((block) => privateOperation(key, toBytes(block, 129))),
    );
    assert.deepEqual(
      outcomes.map(({ value, reason }) => reason?.code ?? toBigInt(value)),
      [1n, 'ERR_RSA_BLOCK_OUT_OF_RANGE', 0n, 1n],
    );
  });

  it('rejects a block of another length or type', async () => {
    const key = loadKey(toJwk(numbers));
    await assert.rejects(privateOperation(key, Buffer.alloc(128)), {
      code: 'ERR_RSA_INVALID_ARG_VALUE',
      message: /129 bytes/,
    });
    await assert.rejects(privateOperation(key, 'text'), { code: 'ERR_RSA_INVALID_ARG_TYPE' });
  });

  it('copies the block when it is called', async () => {
    const block = toBytes(1n, 129);
    const pending = privateOperation(toJwk(numbers), block);
    block.fill(0);
    assert.equal(toBigInt(await pending), 1n);
  });

  it('never releases the wrong result of a key with a composite factor, and serves the other lanes', async () => {
    const { q, e } = numbers;
    let [p, d] = [];
    while (d === undefined) {
      p = craftNumbers(250, 250).n;
      d = inverse(e, (p - 1n) * (q - 1n));
    }
    const bad = loadKey(toJwk({ n: p * q, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) }));
    const good = loadKey(toJwk(numbers));
    const block = (key) => toBytes(referencePow(7n, e, numbers.n) % (1n << 900n), key.byteLength);
    const run = await counted(() =>
      Promise.allSettled([good, bad, good, good].map((key) => privateOperation(key, block(key)))),
    );
    assert.deepEqual(
      run.result.map(({ reason }) => reason?.code),
      [undefined, 'ERR_RSA_FAULT', undefined, undefined],
    );
    assert.equal(referencePow(toBigInt(run.result[2].value), e, numbers.n), toBigInt(block(good)));
    assert.ok(run.faults >= 1);
  });
});
