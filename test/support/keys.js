// Keys for tests. They are made when first asked for, so no private key is committed.
const crypto = require('node:crypto');

const generated = new Map();

/** A private KeyObject. The same arguments give the same key; `index` asks for another of the same size. */
function testKey(bits = 2048, index = 0) {
  const name = `${bits}/${index}`;
  if (!generated.has(name)) {
    const { privateKey } = crypto.generateKeyPairSync('rsa', {
      modulusLength: bits,
      publicKeyEncoding: { type: 'pkcs1', format: 'pem' },
      privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
    });
    generated.set(name, crypto.createPrivateKey(privateKey));
  }
  return generated.get(name);
}

const testPem = (bits, index) => testKey(bits, index).export({ type: 'pkcs1', format: 'pem' });

function inverse(value, modulus) {
  let [r0, r1, t0, t1] = [modulus, value % modulus, 0n, 1n];
  while (r1 !== 0n) [r0, r1, t0, t1] = [r1, r0 % r1, t1, t0 - (r0 / r1) * t1];
  return r0 === 1n ? (t0 + modulus) % modulus : undefined;
}

/** The numbers of a key with primes of the given lengths, whose modulus has exactly their sum. */
function craftNumbers(pBits, qBits, e = 65537n) {
  const prime = (bits) => {
    for (;;) {
      const candidate = crypto.generatePrimeSync(bits, { bigint: true });
      if (inverse(e, candidate - 1n) !== undefined) return candidate;
    }
  };
  const [p, q] = [prime(pBits), prime(qBits)];
  const d = inverse(e, (p - 1n) * (q - 1n));
  return { n: p * q, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) };
}

/** Big-endian, padded to `length` bytes. */
function toBytes(value, length = Math.ceil(value.toString(16).length / 2)) {
  return Buffer.from(value.toString(16).padStart(2 * length, '0'), 'hex');
}

const toBigInt = (bytes) => BigInt(`0x0${bytes.toString('hex')}`);

function toJwk(numbers) {
  const fields = Object.entries(numbers).map(([name, value]) => [name, toBytes(value).toString('base64url')]);
  return { kty: 'RSA', ...Object.fromEntries(fields) };
}

module.exports = { craftNumbers, inverse, testKey, testPem, toBigInt, toBytes, toJwk };
