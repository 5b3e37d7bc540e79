// Full TLS 1.3 handshakes (X25519, no resumption) per CPU-second of HAProxy, with the module and without it.
// Usage: node bench/haproxy.js [BITS...]
const fs = require('node:fs');
const os = require('node:os');
const { Haproxy, whyNoHaproxy, withoutModule } = require('../test/openssl/support/haproxy.js');
const { makeCertificate } = require('../test/support/certificates.js');
const { testKey } = require('../test/support/keys.js');
const { alternate, median, pluck, printTable, ratios, spread } = require('./harness.js');
const { buildLoad, runLoad } = require('./tls-load/index.js');

const SECONDS = Number(process.env.BENCH_SECONDS ?? 0.5);
const CONNECTIONS = 64;

/** User and system time of all the process's threads. */
function cpuSeconds(pid) {
  const threads = fs.readdirSync(`/proc/${pid}/task`);
  const nanoseconds = (thread) =>
    Number.parseInt(fs.readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'latin1'), 10);
  return threads.reduce((sum, thread) => sum + nanoseconds(thread), 0) / 1e9;
}

async function sample(server, connections, seconds) {
  const before = cpuSeconds(server.pid);
  const load = await runLoad({ port: server.port, connections, seconds });
  const used = cpuSeconds(server.pid) - before;
  return { ...load, perCpuSecond: load.handshakes / used, busy: used / load.seconds };
}

const percent = (share) => `${(100 * share).toFixed(0)}%`;
const typical = (samples, field, digits) => median(pluck(samples, field)).toFixed(digits);

async function compare(bits) {
  // One thread, so that the generator saturates it on two cores. The module keeps its counters throughout.
  const options = { site: makeCertificate({ key: testKey(bits) }), global: ['nbthread 1'] };
  const stock = new Haproxy({ ...options, edit: withoutModule });
  const batched = new Haproxy({ ...options, env: { FORGE_RSA_SIMD_BACKEND: process.env.FORGE_RSA_SIMD_BACKEND } });
  const contest = (connections, seconds) =>
    alternate({ ours: () => sample(batched, connections, seconds), theirs: () => sample(stock, connections, seconds) });
  try {
    await stock.start();
    await batched.start();
    const { ours, theirs } = await contest(CONNECTIONS, SECONDS);
    const { backend, operations, scalarOperations, lanesUsed, lanesOffered } = batched.stats();
    const lone = await contest(1, SECONDS / 4);
    const both = (field, digits) => `${typical(ours, field, digits)} / ${typical(theirs, field, digits)}`;
    return {
      Key: `RSA-${bits}`,
      'Back end': backend,
      'Per CPU-second': both('perCpuSecond', 0),
      Ratio: spread(ratios(ours, theirs, 'perCpuSecond')),
      Batched: percent(1 - scalarOperations / operations),
      'Lanes filled': percent(lanesUsed / (lanesOffered || 1)),
      'p99, ms': both('p99Ms', 1),
      'Cores busy': both('busy', 2),
      'Lone handshake, time ratio': spread(ratios(lone.ours, lone.theirs, 'p50Ms')),
    };
  } finally {
    await Promise.all([stock.stop(), batched.stop()]);
  }
}

async function main() {
  const obstacle = whyNoHaproxy();
  if (obstacle) return console.log(`skipped: ${obstacle}`);
  buildLoad();
  console.log(`${os.cpus()[0].model.trim()}; ${Haproxy.version()}`);
  const rows = [];
  const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [2048, 4096];
  for (const bits of sizes) rows.push(await compare(bits));
  printTable(`HAProxy with the module / without it: full handshakes, ${CONNECTIONS} clients`, rows);
}

main();
