const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const crypto = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { configure, generateKeyPair, generateKeyPairSync, info, sign, stats } = require('forge-rsa-simd');
const { counted, eachBackend } = require('../support/backends');
const { testKey } = require('../support/keys');
const { skip } = require('../support/run');
const { numbersOf } = require('./reading/support');

const SIMD = ['ifma512', 'ifma256', 'avx512', 'avxifma', 'avx2'];
const gcd = (a, b) => (b === 0n ? a : gcd(b, a % b));

/** The conditions of FIPS 186-5, A.1.1 and A.1.3. Returns the key's numbers. */
function assertStandard({ privateKey, publicKey }, bits, exponent = 65537) {
  const numbers = numbersOf(privateKey);
  const { n, e, d, p, q, dp, dq, qi } = numbers;
  const half = BigInt(bits / 2);
  const order = ((p - 1n) * (q - 1n)) / gcd(p - 1n, q - 1n);
  assert.deepEqual(
    [n, e, (d * e) % order, dp, dq, (qi * q) % p],
    [p * q, BigInt(exponent), 1n, d % (p - 1n), d % (q - 1n), 1n],
  );
  for (const prime of [p, q]) assert.ok(prime < 1n << half && prime * prime >= 1n << (2n * half - 1n));
  assert.ok((p > q ? p - q : q - p) > 1n << (half - 100n));
  assert.ok(d > 1n << half && d < order && qi < p);
  assert.ok(publicKey.equals(crypto.createPublicKey(privateKey)));
  return numbers;
}

function assertWorks({ privateKey, publicKey }) {
  assert.ok(crypto.verify('sha256', Buffer.from('a'), publicKey, crypto.sign('sha256', Buffer.from('a'), privateKey)));
}

eachBackend(
  'key generation in lanes',
  () => {
    for (const [bits, publicExponent, tag = ''] of [
      [1024],
      [2048],
      [1152, 3 * 5 * 7 * 11 * 13 * 17],
      [2176, 2 ** 32 - 1],
      [3072, 65539, ' @slow'],
      [4096, 65537, ' @slow'],
      [8192, 65537, ' @slow'],
    ]) {
      it(`meets the standard at ${bits} bits with e = ${publicExponent ?? 'the default'}${tag}`, async () => {
        const run = await counted(() => generateKeyPairSync({ modulusLength: bits, publicExponent }));
        const { p, q } = assertStandard(run.result, bits, publicExponent);
        assert.ok([p, q].every((prime) => crypto.checkPrimeSync(prime, { checks: 1 })));
        // Only the pairwise test leaves lanes empty.
        assert.deepEqual([run.lanesOffered - run.lanesUsed, run.faults], [info().lanes - 2, 0]);
      });
    }

    it('gives each of many concurrent calls a key of its own size and exponent', async () => {
      const shapes = Array.from({ length: 12 }, (_, i) => [[1024, 1152, 1280][i % 3], 65537 + 2 * i]);
      const pairs = await Promise.all(
        shapes.map(([modulusLength, publicExponent]) => generateKeyPair({ modulusLength, publicExponent })),
      );
      const primes = pairs.flatMap((pair, i) => Object.values(assertStandard(pair, ...shapes[i])).slice(3, 5));
      assert.equal(new Set(primes).size, 24);
    });

    it('serves concurrent calls in order, and gives p > q as OpenSSL does', async () => {
      configure({ threads: 1 });
      const order = [];
      const generate = (_, i) => generateKeyPair({ modulusLength: 1024 }).finally(() => order.push(i));
      for (const pair of await Promise.all(Array.from({ length: 24 }, generate))) {
        const { p, q } = assertStandard(pair, 1024);
        assert.ok(p > q);
      }
      assert.deepEqual(order, [...Array(24).keys()]);
    });

    it('lets signatures through, and stops when it is aborted', async () => {
      configure({ threads: 1 });
      const controller = new AbortController();
      const key = testKey();
      let finished = 0;
      // Minutes of work.
      const calls = Array.from({ length: 400 }, () =>
        generateKeyPair({ modulusLength: 6144, signal: controller.signal }).then(() => finished++),
      );
      // In the turn of those calls, and once they run.
      for (let i = 0; i < 2; i++) await sign(key, 'text');
      controller.abort();
      for (const { reason } of await Promise.allSettled(calls.slice(50))) assert.equal(reason.name, 'AbortError');
      await Promise.allSettled(calls);
      const { batches } = stats();
      while (stats().queued > 0) await sleep(1);
      assert.ok(finished < 2 && stats().batches - batches < 20);
    });

    it('leaves other sizes and exponents to OpenSSL', async () => {
      for (const options of [
        { modulusLength: 1000 },
        { modulusLength: 512 },
        { modulusLength: 1024, publicExponent: 3 },
      ]) {
        const run = await counted(async () => [generateKeyPairSync(options), await generateKeyPair(options)]);
        assert.equal(run.batches, 0);
        for (const pair of run.result) {
          assertWorks(pair);
          assert.deepEqual(pair.publicKey.asymmetricKeyDetails, {
            ...options,
            publicExponent: BigInt(options.publicExponent ?? 65537),
          });
        }
      }
    });

    it('is finished by OpenSSL where the back end changes meanwhile', async () => {
      const call = generateKeyPair({ modulusLength: 1024 });
      configure({ backend: 'scalar' });
      assertWorks(await call);
    });
  },
  SIMD,
);

eachBackend('key generation', () => {
  it("is OpenSSL's", async () => {
    const options = { modulusLength: 1024 };
    const run = await counted(async () => [generateKeyPairSync(options), await generateKeyPair(options)]);
    run.result.forEach(assertWorks);
    assert.equal(run.operations, 0);
  });
}, ['scalar', 'js']);

describe('key generation', () => {
  it('makes RSA-2048 by default', async () => {
    const { privateKey, publicKey } = await generateKeyPair();
    assert.deepEqual([privateKey.type, publicKey.type], ['private', 'public']);
    assert.deepEqual(privateKey.asymmetricKeyDetails, { modulusLength: 2048, publicExponent: 65537n });
  });

  it('says that it takes no callback, as every function that returns a promise does', async () => {
    const { decrypt, modPowMany, privateOperation, signMany } = require('forge-rsa-simd');
    const block = Buffer.alloc(256, 1);
    for (const [call, ...args] of [
      [generateKeyPair],
      [generateKeyPair, {}],
      [generateKeyPair, 'rsa', {}],
      ...[sign, decrypt, privateOperation].map((each) => [each, testKey(), block, {}]),
      [signMany, testKey(), []],
      [modPowMany, [], {}],
    ]) {
      await assert.rejects(call(...args, assert.fail), {
        code: 'ERR_RSA_INVALID_ARG_TYPE',
        message: `${call.name} takes no callback: it returns a promise`,
      });
    }
  });

  it('names a bad option', async () => {
    for (const [options, code, message] of [
      [{ modulusLength: 511 }, 'VALUE', /^modulusLength/],
      [{ modulusLength: '2048' }, 'TYPE', /^modulusLength/],
      [{ publicExponent: 65536 }, 'VALUE', /^publicExponent must be odd/],
      [{ publicExponent: 1 }, 'VALUE', /^publicExponent/],
      [{ bits: 2048 }, 'VALUE', /unknown option "bits"/],
      ['rsa', 'TYPE', /^options/],
    ]) {
      const error = { code: `ERR_RSA_INVALID_ARG_${code}`, message };
      assert.throws(() => generateKeyPairSync(options), error);
      await assert.rejects(generateKeyPair(options), error);
    }
    await assert.rejects(generateKeyPair({ signal: AbortSignal.abort() }), { name: 'AbortError' });
  });

  it('gives a thousand keys that OpenSSL accepts, with primes that are distinct and evenly spread @slow', async function () {
    this.timeout(0);
    if (info().lanes === 1) skip(this, 'this CPU has no SIMD back end');
    if (spawnSync('openssl', ['version']).error) skip(this, 'OpenSSL 3 is not installed');
    const pairs = await Promise.all(Array.from({ length: 1000 }, () => generateKeyPair()));
    const primes = pairs.flatMap((pair, i) => {
      // A composite factor spoils a signature. OpenSSL's own check takes a hundred times as long, so it gets a sample.
      assertWorks(pair);
      if (i % 20 === 0) {
        const input = pair.privateKey.export({ type: 'pkcs1', format: 'pem' });
        assert.equal(
          spawnSync('openssl', ['rsa', '-check', '-noout'], { input, encoding: 'utf8' }).stdout,
          'RSA key ok\n',
        );
      }
      const { p, q } = assertStandard(pair, 2048);
      return [p, q];
    });
    assert.equal(new Set(primes).size, 2000);

    // By Wilson and Hilferty, the cube root of chi-squared is near normal. Chance passes 5.5 deviations once in 5·10^7.
    const assertEven = (name, bins, binOf) => {
      const counts = new Map();
      for (const prime of primes) counts.set(binOf(prime), (counts.get(binOf(prime)) ?? 0) + 1);
      const chiSquared = [...counts.values()].reduce((sum, count) => sum + count ** 2 / (2000 / bins), -2000);
      const variance = 2 / (9 * (bins - 1));
      assert.ok((Math.cbrt(chiSquared / (bins - 1)) - 1 + variance) / Math.sqrt(variance) < 5.5, name);
    };
    for (const small of [3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71]) {
      assertEven(`modulo ${small}`, small - 1, (prime) => prime % BigInt(small));
    }
    assertEven('modulo 16', 8, (prime) => prime % 16n);
    assertEven('the top bits', 8, (prime) =>
      Math.floor((8 * (Number(prime >> 992n) / 2 ** 32 - Math.SQRT1_2)) / (1 - Math.SQRT1_2)),
    );
  });
});
