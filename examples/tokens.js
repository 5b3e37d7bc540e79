// An ordinary jsonwebtoken program, which knows nothing of this package. It prints its tokens per CPU-second.
// Run it as it is, and with `node -r forge-rsa-simd/auto`.
const { generateKeyPairSync } = require('node:crypto');
const jwt = require('jsonwebtoken');

const { privateKey, publicKey } = generateKeyPairSync('rsa', {
  modulusLength: 2048,
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
});

const tokens = [];
const [start, startCpu] = [performance.now(), process.cpuUsage()];
while (performance.now() - start < Number(process.env.BENCH_SECONDS ?? 1) * 1e3)
  tokens.push(jwt.sign({ id: tokens.length }, privateKey, { algorithm: 'RS256' }));
const { user, system } = process.cpuUsage(startCpu);

if (tokens.some((token, id) => jwt.verify(token, publicKey).id !== id)) throw new Error('a token is wrong');
console.log(Math.round(tokens.length / ((user + system) / 1e6)));
