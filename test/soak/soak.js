// npm run soak [-- --operations 1000000 --keys 1000]
//
// Mixed operations over many keys, with every result verified. It fails on a wrong result, a fault or growing memory.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { parseArgs } = require('node:util');
const { configure, info, loadKey, modPowMany, privateOperation, sign, signMany, stats } = require('forge-rsa-simd');
const { referencePow } = require('../support/arithmetic');
const { inverse, toJwk } = require('../support/keys');

const { values: flags } = parseArgs({
  options: { operations: { type: 'string', default: '1000000' }, keys: { type: 'string', default: '1000' } },
});
const [OPERATIONS, KEYS] = [Number(flags.operations), Number(flags.keys)];
const STAGES = 10;
const ALLOWED_GROWTH_MB = 16;
const { RSA_NO_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;

const pick = (list) => list[crypto.randomInt(list.length)];

// Pairs from a small pool of primes give many distinct keys quickly: mostly RSA-2048, some odd and unbalanced.
function makeKeys() {
  const e = 65537n;
  const primes = [];
  while ((primes.length * (primes.length - 1)) / 2 < KEYS) {
    const prime = crypto.generatePrimeSync({ 1: 512, 4: 1023, 7: 1025, 10: 1536 }[primes.length % 12] ?? 1024, {
      bigint: true,
    });
    if (prime % e !== 1n) primes.push(prime);
  }
  const pairs = primes.flatMap((p, i) => primes.slice(0, i).map((q) => [p, q]));
  return pairs.slice(0, KEYS).map(([p, q]) => {
    const d = inverse(e, (p - 1n) * (q - 1n));
    const jwk = toJwk({ n: p * q, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) });
    const keyObject = crypto.createPrivateKey({ key: jwk, format: 'jwk' });
    const pem = keyObject.export({ type: 'pkcs8', format: 'pem' });
    return { p, pem, jwk, keyObject, loaded: loadKey(jwk), publicKey: crypto.createPublicKey(keyObject) };
  });
}

// Now and then the key comes as text or a JWK, which cycles the key caches.
const inputOf = (key) => (crypto.randomInt(40) === 0 ? pick([key.pem, key.jwk]) : pick([key.loaded, key.keyObject]));

async function pkcs1(key) {
  const [message, hash] = [crypto.randomBytes(crypto.randomInt(300)), pick(['sha256', 'sha384', 'sha512'])];
  assert.ok(crypto.verify(hash, message, key.publicKey, await sign(inputOf(key), message, { hash })));
  return 1;
}

async function pss(key) {
  const message = crypto.randomBytes(32);
  const signature = await sign(inputOf(key), message, { padding: 'pss' });
  assert.ok(crypto.verify('sha256', message, { key: key.publicKey, padding: RSA_PKCS1_PSS_PADDING }, signature));
  return 1;
}

async function several(key) {
  const messages = Array.from({ length: crypto.randomInt(6) }, () => crypto.randomBytes(16));
  const signatures = await signMany(inputOf(key), messages);
  assert.ok(messages.every((message, i) => crypto.verify('sha256', message, key.publicKey, signatures[i])));
  return messages.length;
}

async function decrypt(key) {
  const plain = crypto.randomBytes(key.loaded.byteLength).fill(0, 0, 1);
  const block = crypto.publicEncrypt({ key: key.publicKey, padding: RSA_NO_PADDING }, plain);
  assert.deepEqual(await privateOperation(inputOf(key), block), plain);
  return 1;
}

async function power(key) {
  const [base, exponent] = [pick(keys).p, BigInt(crypto.randomInt(2 ** 12))];
  assert.deepEqual(await modPowMany([{ base, exponent, modulus: key.p }]), [referencePow(base, exponent, key.p)]);
  return 1;
}

async function refused(key) {
  const controller = new AbortController();
  const aborted = sign(key.loaded, 'text', { signal: controller.signal });
  controller.abort();
  await assert.rejects(aborted, { name: 'AbortError' });
  await assert.rejects(privateOperation(key.loaded, Buffer.alloc(key.loaded.byteLength, 0xff)), {
    code: 'ERR_RSA_BLOCK_OUT_OF_RANGE',
  });
  return 0;
}

const MIX = [...Array(12).fill(pkcs1), ...Array(4).fill(pss), several, several, decrypt, decrypt, power, refused];
const keys = makeKeys();

async function main() {
  const megabytes = [];
  let verified = 0;
  for (let stage = 1; stage <= STAGES; stage++) {
    configure({ threads: 2 + (stage % 2) });
    const client = async () => {
      while (verified < (stage * OPERATIONS) / STAGES) {
        const count = await pick(MIX)(pick(keys));
        verified += count;
      }
    };
    await Promise.all(Array.from({ length: 300 }, client));
    global.gc();
    megabytes.push(process.memoryUsage.rss() / 2 ** 20);
    console.log(`${verified} verified, ${megabytes.at(-1).toFixed(0)} MB resident`);
  }
  console.log(info().backend, stats());
  assert.equal(stats().faults, 0);
  // The first stages fill the caches and grow the heap.
  const growth = Math.min(...megabytes.slice(-2)) - Math.max(...megabytes.slice(0, STAGES / 2));
  assert.ok(growth < ALLOWED_GROWTH_MB, `memory grew by ${growth.toFixed(0)} MB`);
}

main();
