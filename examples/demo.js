// Runs an unchanged jsonwebtoken program with and without the preload. Then it signs a few thousand messages through a
// node-forge key, verifies every signature with node:crypto, and prints the speed beside stock forge and node:crypto, and
// does the same for new keys. `npm run demo` runs it.
const { execFileSync } = require('node:child_process');
const crypto = require('node:crypto');
const { promisify } = require('node:util');
const { generateKeyPairSync, info, stats } = require('forge-rsa-simd');
const { install, signAsync } = require('forge-rsa-simd/forge');
const forge = require('node-forge');

const ROUNDS = 5;
const SECONDS_PER_TURN = Number(process.env.BENCH_SECONDS ?? 0.3);
const IN_FLIGHT = 256;

// Over node:crypto on the same kind of CPU, from docs/performance.md.
const EXPECTED = {
  ifma512: 'so expect about 3x node:crypto in bulk and 1.7x for one call',
  ifma256: 'so expect about 1.7x node:crypto in bulk and 1x for one call',
  avx512: 'so expect up to 3x node:crypto in bulk and 2x for one call',
  avxifma: 'which has not been measured on a real CPU; expect more than with avx2',
  avx2: 'so expect 1.3x to 2x node:crypto in bulk and up to 1.7x for one call',
  scalar: "so expect node:crypto's speed",
  js: "so expect node:crypto's speed at best; `npx forge-rsa-simd info` says why",
};

const { privateKey: pem, publicKey: publicPem } = crypto.generateKeyPairSync('rsa', {
  modulusLength: 2048,
  privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
  publicKeyEncoding: { type: 'spki', format: 'pem' },
});
const forgeKey = forge.pki.privateKeyFromPem(pem);
const nodeKey = crypto.createPrivateKey(pem);
const publicKey = crypto.createPublicKey(publicPem);

const digest = (message) => forge.md.sha256.create().update(message, 'utf8');
const nodeSign = promisify(crypto.sign);

// Stock forge and hooked forge run the same line of code.
const forgeSign = (message) => forgeKey.sign(digest(message));
const nodeCrypto = { name: 'node:crypto, one at a time', sign: (message) => crypto.sign('sha256', message, nodeKey) };
const contenders = [
  { name: 'stock forge, key.sign', sign: forgeSign },
  { name: 'hooked forge, key.sign', sign: forgeSign, hooked: true },
  nodeCrypto,
  {
    name: `node:crypto, ${IN_FLIGHT} at a time`,
    sign: (message) => nodeSign('sha256', message, nodeKey),
    inFlight: IN_FLIGHT,
  },
  {
    name: `signAsync, ${IN_FLIGHT} at a time`,
    sign: (message) => signAsync(forgeKey, digest(message)),
    inFlight: IN_FLIGHT,
  },
].map((contender) => Object.assign(contender, { signed: 0, perSecond: [], perCpuSecond: [] }));

/** Signs new messages for one turn, and then verifies them all. */
async function takeTurn(contender) {
  const results = [];
  const undo = contender.hooked ? install(forge) : undefined;
  const [start, startCpu] = [performance.now(), process.cpuUsage()];
  const client = async () => {
    do {
      const message = `message ${contender.signed++}`;
      results.push([message, await contender.sign(message)]);
    } while (performance.now() - start < SECONDS_PER_TURN * 1e3);
  };
  await Promise.all(Array.from({ length: contender.inFlight ?? 1 }, client));
  const { user, system } = process.cpuUsage(startCpu);
  contender.perSecond.push(results.length / ((performance.now() - start) / 1e3));
  contender.perCpuSecond.push(results.length / ((user + system) / 1e6));
  undo?.();

  for (const [message, signature] of results) {
    if (!crypto.verify('sha256', message, publicKey, Buffer.from(signature, 'latin1'))) {
      throw new Error(`${contender.name} made a wrong signature of "${message}"`);
    }
  }
}

/** Generates keys by turns for a few seconds. The time of one is a matter of luck, so this compares means. */
function compareKeyGeneration() {
  const generators = [
    { name: 'node:crypto', generate: () => crypto.generateKeyPairSync('rsa', { modulusLength: 2048 }) },
    { name: 'generateKeyPairSync', generate: generateKeyPairSync },
  ].map((generator) => ({ ...generator, keys: 0, ms: 0 }));
  while (generators.some(({ ms, keys }) => ms < 1500 || keys < 3)) {
    const generator = generators[0].ms < generators[1].ms ? generators[0] : generators[1];
    const start = performance.now();
    const pair = generator.generate();
    generator.ms += performance.now() - start;
    generator.keys++;
    if (!crypto.verify('sha256', 'a', pair.publicKey, crypto.sign('sha256', 'a', pair.privateKey))) {
      throw new Error(`${generator.name} made a wrong key`);
    }
  }
  console.log();
  printRow('New RSA-2048 keys', 'keys', 'mean ms', '', 'vs node:crypto');
  const [peer] = generators;
  for (const { name, keys, ms } of generators) {
    printRow(name, count(keys), (ms / keys).toFixed(1), '', `${(peer.ms / peer.keys / (ms / keys)).toFixed(2)}x`);
  }
}

function compareUnchangedProgram() {
  const run = (...flags) =>
    Number(execFileSync(process.execPath, [...flags, require.resolve('./tokens.js')], { cwd: __dirname }));
  const [stock, hooked] = [run(), run('-r', 'forge-rsa-simd/auto')];
  printRow('jsonwebtoken, unchanged', '', '', 'per CPU-second', 'gain');
  printRow('node', '', '', count(stock), '1.00x');
  printRow('node -r forge-rsa-simd/auto', '', '', count(hooked), `${(hooked / stock).toFixed(2)}x`);
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const count = (value) => Math.round(value).toLocaleString('en-US');

function printRow(name, ...cells) {
  console.log(name.padEnd(28) + cells.map((cell) => cell.padStart(16)).join(''));
}

async function main() {
  const { backend } = info();
  console.log(`Back end: ${backend}, ${EXPECTED[backend]}\n`);
  compareUnchangedProgram();
  console.log(`\nSigning with RSA-2048 and SHA-256; medians of ${ROUNDS} alternating rounds.\n`);
  for (let round = 0; round < ROUNDS; round++) {
    for (const contender of contenders) await takeTurn(contender);
  }

  printRow('', 'signatures', 'per second', 'per CPU-second', 'vs node:crypto');
  for (const { name, signed, perSecond, perCpuSecond } of contenders) {
    const ratio = median(perCpuSecond.map((rate, round) => rate / nodeCrypto.perCpuSecond[round]));
    printRow(name, count(signed), count(median(perSecond)), count(median(perCpuSecond)), `${ratio.toFixed(2)}x`);
  }

  const { lanesUsed, lanesOffered, batches } = stats();
  const filled = `${((100 * lanesUsed) / lanesOffered).toFixed(1)}% in ${count(batches)} batches`;
  console.log(`\nLanes filled: ${batches > 0 ? filled : 'none, as this back end does not batch'}`);
  console.log(
    `All ${count(contenders.reduce((sum, { signed }) => sum + signed, 0))} signatures verified with node:crypto.`,
  );
  compareKeyGeneration();
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
