const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fc = require('fast-check');
const { configure, info, loadKey, signMany, stats } = require('forge-rsa-simd');
const { deriveVarTime } = require('../../../dist/core/key/derive.js');
const { keyFromParts } = require('../../../dist/core/reading/from-parts.js');
const { element, integer, sequence } = require('../../../dist/core/key/der.js');
const { craftNumbers, inverse, testKey, toBytes, toJwk } = require('../../support/keys.js');
const { runNode } = require('../../support/run.js');
const {
  assertRefused,
  assertSignsAs,
  MESSAGE,
  numbersOf,
  onBothBackends,
  SEED,
  toPem,
  toPkcs1,
} = require('./support.js');

const keyObjectOf = (numbers) => crypto.createPrivateKey({ key: toJwk(numbers), format: 'jwk' });
const pick = (numbers, names) => Object.fromEntries(names.split(' ').map((name) => [name, numbers[name]]));

function threePrimeKey() {
  const two = craftNumbers(400, 400);
  const { p: r } = craftNumbers(400, 32);
  const d = inverse(two.e, (two.p - 1n) * (two.q - 1n) * (r - 1n));
  const numbers = { ...two, n: two.n * r, d };
  const third = { r, d: d % (r - 1n), t: inverse(two.n, r) };
  const integers = (values) => values.map((value) => integer(toBytes(value)));
  const others = element(0x30, sequence(...integers(Object.values(third))));
  const der = sequence(...integers([1n, ...Object.values(numbers)]), others);
  return { numbers, third, der, key: crypto.createPrivateKey({ key: der, format: 'der', type: 'pkcs1' }) };
}

onBothBackends('unusual keys', (backend) => {
  const SHAPES = {
    '1025 bits': [513, 512],
    '2047 bits': [1024, 1023],
    '2049 bits': [1025, 1024],
    'unbalanced primes': [1300, 200],
    'p < q': [500, 524],
    'a 17-bit prime': [17, 1007],
    'e = 3': [512, 512, 3n],
    'an e of 700 bits': [512, 512, (1n << 699n) + 1n],
  };
  for (const [name, shape] of Object.entries(SHAPES)) {
    it(`signs with ${name}, whole, without CRT values and without d`, async () => {
      const numbers = craftNumbers(...shape);
      const expected = keyObjectOf(numbers);
      const messages = Array.from({ length: 8 }, (_, i) => `message ${i}`);
      const signatures = messages.map((message) => crypto.sign('sha256', Buffer.from(message), expected));
      for (const names of [
        'n e d p q dp dq qi',
        'n e d',
        'n e d p q',
        'n e p q dp dq qi',
        'n e p q',
        'n e q',
        'n d p q',
      ]) {
        assert.deepEqual(await signMany(toJwk(pick(numbers, names)), messages), signatures, names);
        await assertSignsAs(toPkcs1(pick(numbers, names)), expected);
      }
    });
  }

  it('finds a usual e for a key of n and d alone, and says when it cannot', async () => {
    for (const e of [3n, 17n, 65537n]) {
      const numbers = craftNumbers(512, 512, e);
      await assertSignsAs(toPkcs1(pick(numbers, 'n d')), keyObjectOf(numbers));
    }
    assertRefused(toPkcs1(pick(craftNumbers(512, 512, 65539n), 'n d')), 'KEY_MALFORMED', /public exponent/);
  });

  it('signs with a multi-prime key in every form, outside the batches', async () => {
    const { numbers, third, der, key } = threePrimeKey();
    const withOth = { ...toJwk(numbers), oth: [toJwk(third)] };
    const pkcs8 = key.export({ type: 'pkcs8', format: 'pem' });
    for (const input of [
      key,
      der,
      toPem('RSA PRIVATE KEY', der),
      pkcs8,
      withOth,
      toJwk(numbers),
      toJwk(pick(numbers, 'n e d')),
    ]) {
      await assertSignsAs(input, key);
    }
    const { batches } = stats();
    await signMany(key, Array(16).fill(MESSAGE));
    assert.equal(stats().batches, batches);
    assertRefused({ ...withOth, d: toJwk({ d: numbers.d + 2n }).d }, 'KEY_INCONSISTENT', /d is not the inverse of e/);
  });

  it('names the relation that fails', () => {
    const good = numbersOf(testKey(1024));
    for (const [change, message] of [
      [{ n: good.n + 1n }, /n is even/],
      [{ n: good.n + 2n }, /n is not p times q/],
      [{ p: 3n }, /n is not p times q/],
      [{ p: good.n, q: 1n }, /n is not p times q/],
      [{ e: 1n }, /e is not an odd number/],
      [{ e: 65539n }, /d is not the inverse of e/],
      [{ d: good.d + good.p - 1n }, /d is not the inverse of e/],
      [{ d: good.d << 2048n }, /d is far longer than n/],
      [{ dp: good.dq }, /dp is not/],
      [{ dq: good.dp }, /dq is not/],
      [{ qi: good.qi + 1n }, /qInv is not/],
      [{ qi: good.qi + 1n, d: 0n }, /qInv is not/],
      [{ p: 0n, q: 0n, d: good.d + 2n }, /d is not the inverse of e/],
      [{ n: good.p ** 2n, q: good.p, dq: good.dp, qi: 0n }, /p and q share a factor/],
    ]) {
      assertRefused(toPkcs1({ ...good, ...change }), 'KEY_INCONSISTENT', message);
      assertRefused(toJwk({ ...good, ...change }), 'KEY_INCONSISTENT', message);
    }
  });

  it('takes 128 to 16384 bits, and only an e that OpenSSL can verify with', () => {
    assert.equal(loadKey(toJwk(craftNumbers(64, 64))).bits, 128);
    assertRefused(toJwk(craftNumbers(64, 63)), 'KEY_TOO_SMALL', /127 bits/);
    // Loading tests no primality, which spares the search for primes of this size.
    const [p, q] = [(1n << 8192n) - 1n, (1n << 8192n) - 3n];
    assert.equal(loadKey(toJwk({ n: p * q, e: 65539n, p, q })).bits, 16384);
    assertRefused(toJwk({ n: p * q, e: (1n << 64n) + 1n, p, q }), 'KEY_TOO_LARGE', /64 bits/);
  });

  it('releases no signature from a key with a composite factor', () => {
    const [{ n: p, e }, { p: q }] = [craftNumbers(256, 256), craftNumbers(512, 32)];
    const fitting = [e, 65539n, 65543n].find((value) => inverse(value, p - 1n) && inverse(value, q - 1n));
    // In a process of its own, as it counts in `stats().faults`.
    const script = "require('forge-rsa-simd').sign(process.argv[1], 'a').catch((error) => console.log(error.code))";
    const jwk = JSON.stringify(toJwk({ n: p * q, e: fitting, p, q }));
    assert.equal(runNode(['-e', script, jwk], { env: { FORGE_RSA_SIMD_BACKEND: backend } }).stdout, 'ERR_RSA_FAULT\n');
  });

  it('keeps a key working when the back end changes', async () => {
    const numbers = craftNumbers(512, 512);
    const key = loadKey(toJwk(numbers));
    configure({ backend: backend === 'js' ? 'auto' : 'js' });
    await assertSignsAs(key, keyObjectOf(numbers)).finally(() => configure({ backend }));
  });
});

describe('keyFromParts', () => {
  it('recovers the primes from n, e and d', () => {
    const exponent = fc.constantFrom(3n, 17n, 65537n, (1n << 61n) - 1n);
    const bits = fc.integer({ min: 160, max: 400 });
    const property = fc.property(bits, bits, exponent, (pBits, qBits, e) => {
      const { n, d, p, q } = craftNumbers(pBits, qBits, e);
      const derived = deriveVarTime({ n, e, d });
      assert.deepEqual([derived.p, derived.q], p > q ? [p, q] : [q, p]);
    });
    fc.assert(property, { seed: SEED, numRuns: 60 });
  });

  it('gives the same verdict in the same words with and without the addon, whatever parts are changed @slow or missing', () => {
    const { qi: qInv, ...rest } = craftNumbers(256, 256);
    const good = { ...rest, qInv };
    const CHANGES = {
      missing: () => 0n,
      one: () => 1n,
      next: (value) => value + 1n,
      'next odd': (value) => value + 2n,
      halved: (value) => value >> 1n,
      'plus p': (value) => value + good.p,
      'plus p - 1': (value) => value + good.p - 1n,
      'plus the order': (value) => value + (good.p - 1n) * (good.q - 1n),
    };
    const change = fc.oneof(fc.constant('missing'), fc.constantFrom(...Object.keys(CHANGES)));
    const { backend: previous } = info();
    const verdicts = new Set();
    const property = fc.property(fc.dictionary(fc.constantFrom(...Object.keys(good)), change), (changes) => {
      const parts = Object.entries(good).map(([name, value]) => [
        name,
        toBytes(CHANGES[changes[name]]?.(value) ?? value),
      ]);
      const outcomes = ['auto', 'js'].map((backend) => {
        configure({ backend });
        try {
          return keyFromParts(Object.fromEntries(parts)).bits;
        } catch (error) {
          assert.match(error.code ?? error.stack, /^ERR_RSA_KEY_/);
          return `${error.code}: ${error.message}`;
        }
      });
      assert.equal(new Set(outcomes).size, 1, outcomes.join('\n'));
      verdicts.add(outcomes[0]);
    });
    try {
      fc.assert(property, { seed: SEED, numRuns: 1000 });
    } finally {
      configure({ backend: previous });
    }
    assert.ok(verdicts.has(512) && verdicts.size >= 12, [...verdicts].join('\n'));
  });
});
