// The first use of a fresh key: loading it and making one signature. Each contender meets each key once, so no cache
// helps either.
const crypto = require('node:crypto');
const { promisify } = require('node:util');
const { sign } = require('forge-rsa-simd');
const { inverse, toJwk } = require('../test/support/keys');
const { alternate, measure, median, pluck, printMachine, printTable, ratios, spread } = require('./harness');

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 9);
const KEYS_PER_ROUND = 40;
const E = 65537n;
const message = Buffer.from('the first message');
const signAsync = promisify(crypto.sign);

function toPem(numbers) {
  const key = crypto.createPrivateKey({ key: toJwk(numbers), format: 'jwk' });
  return key.export({ type: 'pkcs8', format: 'pem' });
}

/** Distinct keys, one from each pair of primes, as two new primes for every key would take minutes. */
function makeKeys(bits, count) {
  const primes = [];
  const pems = [];
  while (pems.length < count) {
    const p = crypto.generatePrimeSync(bits / 2, { bigint: true });
    if (p % E === 1n) continue;
    for (const q of primes.slice(0, count - pems.length)) {
      const d = inverse(E, (p - 1n) * (q - 1n));
      pems.push(toPem({ n: p * q, e: E, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) }));
    }
    primes.push(p);
  }
  return pems;
}

/** Calls `use` on one key after another. What `prepare` makes of a PEM is not timed. */
function contender(pems, prepare, use) {
  const unused = [...pems];
  return async () => {
    const inputs = unused.splice(0, KEYS_PER_ROUND).map((pem) => prepare(pem));
    const signatures = [];
    const sample = await measure(async () => {
      for (const input of inputs) signatures.push(await use(input));
      return inputs.length;
    });
    if (!inputs.every((input, i) => crypto.verify('sha256', message, input, signatures[i]))) {
      throw new Error('a signature does not verify');
    }
    return sample;
  };
}

async function compare(bits, pems, form, prepare) {
  const samples = await alternate(
    {
      ours: contender(pems, prepare, (key) => sign(key, message)),
      callback: contender(pems, prepare, (key) => signAsync('sha256', message, key)),
      sync: contender(pems, prepare, (key) => crypto.sign('sha256', message, key)),
    },
    ROUNDS,
  );
  const microseconds = (name) => (1e6 / median(pluck(samples[name], 'perSecond'))).toFixed(0);
  return {
    Key: `RSA-${bits}, ${form}`,
    '`sign`, µs': microseconds('ours'),
    '`crypto.sign`, µs': microseconds('callback'),
    'Time ratio': spread(ratios(samples.callback, samples.ours, 'perSecond')),
    'CPU ratio': spread(ratios(samples.callback, samples.ours, 'perCpuSecond')),
    'Time ratio to synchronous `crypto.sign`': spread(ratios(samples.sync, samples.ours, 'perSecond')),
  };
}

async function main() {
  printMachine();
  const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [2048, 3072, 4096];
  const count = (ROUNDS + 1) * KEYS_PER_ROUND;
  const rows = [];
  for (const bits of sizes) {
    const pems = makeKeys(bits, 2 * count);
    rows.push(await compare(bits, pems.slice(0, count), 'PEM', (pem) => pem));
    rows.push(await compare(bits, pems.slice(count), 'KeyObject', crypto.createPrivateKey));
  }
  printTable('Loading a fresh key and signing once, against asynchronous `crypto.sign` (lower is better)', rows);
}

main();
