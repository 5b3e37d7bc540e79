// The method of every benchmark: contenders alternate in one run, and a ratio is taken within each round.
const os = require('node:os');
const { info, stats } = require('forge-rsa-simd');

/** Rounds per comparison and seconds per contender in each. */
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 9);
const SECONDS = Number(process.env.BENCH_SECONDS ?? 0.25);

function quantile(values, fraction) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.round(fraction * (sorted.length - 1))];
}

const median = (values) => quantile(values, 0.5);

/** "median (least to greatest)". */
function spread(values, digits = 2) {
  const [least, middle, greatest] = [0, 0.5, 1].map((fraction) => quantile(values, fraction).toFixed(digits));
  return `${middle} (${least} to ${greatest})`;
}

/** Times `run`, which returns how many operations it did. CPU time is that of all the process's threads. */
async function measure(run) {
  const before = { stats: stats(), cpu: process.cpuUsage(), time: performance.now() };
  const count = await run();
  const seconds = (performance.now() - before.time) / 1e3;
  const { user, system } = process.cpuUsage(before.cpu);
  const after = stats();
  const offered = after.lanesOffered - before.stats.lanesOffered;
  return {
    perSecond: count / seconds,
    perCpuSecond: count / ((user + system) / 1e6),
    lanesFilled: offered === 0 ? 0 : (after.lanesUsed - before.stats.lanesUsed) / offered,
  };
}

/** Keeps `concurrency` calls of `call(index)` in flight for `seconds`, and returns how many finished. */
async function closedLoop(concurrency, call, seconds = SECONDS) {
  const deadline = performance.now() + seconds * 1e3;
  let count = 0;
  const client = async () => {
    while (performance.now() < deadline) await call(count++);
  };
  await Promise.all(Array.from({ length: concurrency }, client));
  return count;
}

/** Calls the synchronous `call(index)` for `seconds`, and returns how many times. */
function syncLoop(call, seconds = SECONDS) {
  const deadline = performance.now() + seconds * 1e3;
  let count = 0;
  while (performance.now() < deadline) call(count++);
  return count;
}

/** Runs each of `{ name: async () => sample }` once to warm up and then once per round. Returns `{ name: samples }`. */
async function alternate(contenders, rounds = ROUNDS) {
  const names = Object.keys(contenders);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = -1; round < rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) {
      const sample = await contenders[name]();
      if (round >= 0) samples[name].push(sample);
    }
  }
  return samples;
}

const pluck = (samples, field) => samples.map((sample) => sample[field]);

/** Round by round, a's `field` over b's. */
const ratios = (a, b, field) => a.map((sample, round) => sample[field] / b[round][field]);

function machine() {
  const { backend, threads } = info();
  const { node, openssl } = process.versions;
  return `${os.cpus()[0].model.trim()}; Node ${node}, OpenSSL ${openssl}; ${backend}, ${threads} threads`;
}

const printMachine = () => console.log(machine());

/** Prints objects with the same keys as a Markdown table. */
function printTable(title, rows) {
  const columns = Object.keys(rows[0]);
  const lines = [columns, columns.map(() => '---'), ...rows.map((row) => columns.map((column) => row[column]))];
  console.log(`\n${title}\n\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`);
}

module.exports = {
  alternate,
  closedLoop,
  machine,
  measure,
  median,
  pluck,
  printMachine,
  printTable,
  quantile,
  ratios,
  spread,
  syncLoop,
};
