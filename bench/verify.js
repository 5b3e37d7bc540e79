// Public-key operations per CPU-second, over synchronous crypto.verify with a KeyObject. The arguments are sizes.
const crypto = require('node:crypto');
const { modPowMany, verify, verifySync } = require('forge-rsa-simd');
const { testKey, toBigInt } = require('../test/support/keys');
const {
  alternate,
  closedLoop,
  measure,
  median,
  pluck,
  printMachine,
  printTable,
  ratios,
  spread,
  syncLoop,
} = require('./harness');

const IN_FLIGHT = 256;
const message = crypto.randomBytes(200);

async function compare(bits) {
  const key = crypto.createPublicKey(testKey(bits));
  const pss = { padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
  const [signature, salted] = [{}, pss].map((options) =>
    crypto.sign('sha256', message, { key: testKey(bits), ...options }),
  );
  const modulus = toBigInt(Buffer.from(key.export({ format: 'jwk' }).n, 'base64url'));
  const powers = Array.from({ length: 1024 }, () => ({
    base: toBigInt(crypto.randomBytes(bits / 8 - 1)),
    exponent: 65537n,
    modulus,
  }));
  const { peer, ...ours } = await alternate({
    peer: () => measure(() => syncLoop(() => crypto.verify('sha256', message, key, signature))),
    verify: () => measure(() => closedLoop(IN_FLIGHT, () => verify(key, message, signature))),
    'verify, PSS': () => measure(() => closedLoop(IN_FLIGHT, () => verify(key, message, salted, { padding: 'pss' }))),
    verifySync: () => measure(() => syncLoop(() => verifySync(key, message, signature))),
    modPowMany: () => measure(async () => powers.length * (await closedLoop(1, () => modPowMany(powers)))),
  });
  return {
    Key: `RSA-${bits}`,
    'crypto.verify, µs': (1e6 / median(pluck(peer, 'perCpuSecond'))).toFixed(1),
    ...Object.fromEntries(
      Object.entries(ours).map(([name, samples]) => [name, spread(ratios(samples, peer, 'perCpuSecond'))]),
    ),
  };
}

async function main(sizes) {
  printMachine();
  const rows = [];
  for (const bits of sizes.length > 0 ? sizes : [2048, 3072, 4096]) rows.push(await compare(Number(bits)));
  printTable(`Over crypto.verify, with ${IN_FLIGHT} calls of verify in flight`, rows);
}

main(process.argv.slice(2));
