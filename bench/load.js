// Throughput, latency and event-loop delay by the number of calls in flight, against asynchronous crypto.sign.
//
//   node bench/load.js [--bits 2048] [--chart FILE.svg]
const crypto = require('node:crypto');
const fs = require('node:fs');
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { parseArgs, promisify } = require('node:util');
const { loadKey, sign } = require('forge-rsa-simd');
const { testKey } = require('../test/support/keys');
const { lineChart } = require('./chart');
const {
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
} = require('./harness');

const IN_FLIGHT = [1, 2, 3, 4, 8, 64, 1024];
const { values: flags } = parseArgs({
  options: { bits: { type: 'string', default: '2048' }, chart: { type: 'string' } },
});

async function underLoad(inFlight, call) {
  const latencies = [];
  const loop = monitorEventLoopDelay({ resolution: 1 });
  loop.enable();
  const sample = await measure(() =>
    closedLoop(inFlight, async () => {
      const start = performance.now();
      await call();
      latencies.push(performance.now() - start);
    }),
  );
  loop.disable();
  // The histogram holds the intervals of a 1 ms timer; the delay is what they exceed that by.
  const delay = Math.max(0, loop.percentile(99) / 1e6 - 1);
  return { ...sample, p50: median(latencies), p99: quantile(latencies, 0.99), delay };
}

async function main() {
  printMachine();
  const keyObject = testKey(Number(flags.bits));
  const key = loadKey(keyObject);
  const message = crypto.randomBytes(200);
  const signAsync = promisify(crypto.sign);
  const results = [];
  for (const inFlight of IN_FLIGHT) {
    results.push(
      await alternate({
        ours: () => underLoad(inFlight, () => sign(key, message)),
        peer: () => underLoad(inFlight, () => signAsync('sha256', message, keyObject)),
      }),
    );
  }

  const rows = results.map(({ ours, peer }, i) => {
    const both = (field, digits) =>
      [ours, peer].map((samples) => median(pluck(samples, field)).toFixed(digits)).join(' / ');
    return {
      'In flight': IN_FLIGHT[i],
      'Per second': both('perSecond', 0),
      Ratio: spread(ratios(ours, peer, 'perSecond')),
      'p50, ms': both('p50', 2),
      'p99, ms': both('p99', 2),
      'p99 loop delay, ms': both('delay', 2),
    };
  });
  printTable(`RSA-${flags.bits}, \`sign\` / asynchronous \`crypto.sign\``, rows);

  if (flags.chart) {
    const series = (side) => results.map((samples) => median(pluck(samples[side], 'perSecond')));
    const chart = lineChart({
      title: `RSA-${flags.bits} signatures per second`,
      subtitle: machine(),
      xTitle: 'Calls in flight',
      xs: IN_FLIGHT,
      lines: { 'forge-rsa-simd': series('ours'), 'node:crypto': series('peer') },
    });
    fs.writeFileSync(flags.chart, chart);
  }
}

main();
