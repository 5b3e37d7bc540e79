// This build over another release, with both loaded in one process: BENCH_PEER=FOLDER npm run bench -- release.
// The arguments are sizes, back ends and jobs.
const crypto = require('node:crypto');
const path = require('node:path');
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

const releases = { ours: require('forge-rsa-simd'), peer: require(path.resolve(process.env.BENCH_PEER)) };
const message = crypto.randomBytes(200);
const random = (bits) => toBigInt(crypto.randomBytes(bits / 8));

const JOBS = {
  sign: ({ sign }, bits) => closedLoop(256, () => sign(testKey(bits), message)),
  signSync: ({ signSync }, bits) => syncLoop(() => signSync(testKey(bits), message)),
  decrypt({ decrypt }, bits) {
    const ciphertext = crypto.publicEncrypt(testKey(bits), message.subarray(0, 32));
    return closedLoop(256, () => decrypt(testKey(bits), ciphertext));
  },
  async modPowMany({ modPowMany }, bits) {
    const power = { base: random(bits / 2 - 8), exponent: random(bits / 2), modulus: random(bits / 2) | 1n };
    return 256 * (await closedLoop(1, () => modPowMany(Array(256).fill(power))));
  },
  // One key's time is a matter of luck, so a turn is longer.
  keys: ({ generateKeyPairSync }, modulusLength) => syncLoop(() => generateKeyPairSync({ modulusLength }), 1.5),
};

async function main(words) {
  printMachine();
  const pick = (all, usual) =>
    all.some((each) => words.includes(each)) ? all.filter((each) => words.includes(each)) : usual;
  const rows = [];
  for (const backend of pick(releases.peer.info().available, ['auto'])) {
    for (const release of Object.values(releases)) release.configure({ backend });
    for (const bits of pick(['2048', '3072', '4096'], ['2048']).map(Number)) {
      for (const job of pick(Object.keys(JOBS), Object.keys(JOBS))) {
        const turn = (release) => () => measure(() => JOBS[job](release, bits));
        const { ours, peer } = await alternate({ ours: turn(releases.ours), peer: turn(releases.peer) });
        const microseconds = (1e6 / median(pluck(ours, 'perCpuSecond'))).toFixed(1);
        rows.push({ backend, bits, job, 'CPU µs': microseconds, ratio: spread(ratios(ours, peer, 'perCpuSecond')) });
      }
    }
  }
  printTable('Per CPU-second, over the other release', rows);
}

main(process.argv.slice(2));
