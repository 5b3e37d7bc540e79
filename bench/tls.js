// HTTPS against node:https: full handshakes under load, a lone handshake, and requests on open connections.
// `node bench/tls.js [load] [lone] [keep-alive]` runs only those parts. The last needs `wrk`.
const { execFile, fork, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');
const { promisify } = require('node:util');
const { makeCa, makeCertificate } = require('../test/support/certificates.js');
const { testKey } = require('../test/support/keys.js');
const { alternate, median, pluck, printMachine, printTable, ratios, spread } = require('./harness.js');
const { runLoad } = require('./tls-load/index.js');

const SECONDS = Number(process.env.BENCH_SECONDS ?? 0.5);
const SIZES = (process.env.BENCH_BITS ?? '2048,4096').split(',').map(Number);
const CONNECTIONS = 64;
// Long enough for V8 to optimize both servers.
const WARM_UP_HANDSHAKES = 8000;
const WARM_UP_SECONDS = Number(process.env.BENCH_WARM_UP ?? 8);

async function startServer(batched, { key, chain }) {
  const child = fork(path.join(__dirname, 'tls-server.js'));
  const ask = async (message) => {
    child.send(message);
    return (await once(child, 'message'))[0];
  };
  return {
    port: await ask({ batched, key, cert: chain }),
    totals: () => ask('totals'),
    stop: () => child.disconnect(),
  };
}

/** Runs `load(port)` on each server in turn. A sample's CPU time is that of all the server's threads. */
function compare(servers, load) {
  const sample = async ({ port, totals }) => {
    const before = await totals();
    const result = await load(port);
    const after = await totals();
    const grown = (field) => after[field] - before[field];
    return {
      ...result,
      perSecond: result.count / result.seconds,
      perCpuSecond: result.count / grown('cpuSeconds'),
      lanesFilled: grown('lanesUsed') / grown('lanesOffered'),
      batched: 1 - grown('scalarOperations') / grown('operations'),
    };
  };
  return alternate({ node: () => sample(servers.node), ours: () => sample(servers.ours) });
}

const handshakes = (connections, seconds) => async (port) => {
  const result = await runLoad({ port, connections, seconds });
  return { ...result, count: result.handshakes };
};

async function warmUp({ port }) {
  const deadline = performance.now() + WARM_UP_SECONDS * 1e3;
  for (let done = 0; done < WARM_UP_HANDSHAKES && performance.now() < deadline; ) {
    done += (await runLoad({ port, connections: CONNECTIONS, seconds: 0.5 })).handshakes;
  }
}

async function requests(port) {
  const { stdout } = await promisify(execFile)('wrk', ['-t1', '-c32', '-d1s', `https://127.0.0.1:${port}/`]);
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`some requests failed:\n${stdout}`);
  const [, count] = stdout.match(/(\d+) requests in/);
  const [, perSecond] = stdout.match(/Requests\/sec:\s*([\d.]+)/);
  return { count: Number(count), seconds: count / perSecond };
}

const middle = (samples, field, digits = 0) => median(pluck(samples, field)).toFixed(digits);
const percent = (samples, field) => `${(100 * median(pluck(samples, field)) || 0).toFixed(0)}%`;

const PARTS = {
  load: {
    title: `Full TLS 1.3 handshakes with one request each, X25519, ${CONNECTIONS} at a time`,
    load: handshakes(CONNECTIONS, SECONDS),
    row: ({ node, ours }) => ({
      'node:https per CPU-second': middle(node, 'perCpuSecond'),
      'batched per CPU-second': middle(ours, 'perCpuSecond'),
      'ratio per CPU-second': spread(ratios(ours, node, 'perCpuSecond')),
      'ratio per second': spread(ratios(ours, node, 'perSecond')),
      'signatures batched': percent(ours, 'batched'),
      'lanes filled': percent(ours, 'lanesFilled'),
      'node:https p99 ms': middle(node, 'p99Ms', 1),
      'batched p99 ms': middle(ours, 'p99Ms', 1),
    }),
  },
  lone: {
    title: 'One connection at a time, from connect to the response',
    load: handshakes(1, SECONDS / 2),
    row: ({ node, ours }) => ({
      'node:https ms': middle(node, 'p50Ms', 3),
      'batched ms': middle(ours, 'p50Ms', 3),
      'ratio of times': spread(ratios(ours, node, 'p50Ms')),
    }),
  },
  'keep-alive': {
    title: 'Requests on 32 open connections',
    firstSizeOnly: true,
    load: requests,
    row: ({ node, ours }) => ({
      'node:https per second': middle(node, 'perSecond'),
      'batched per second': middle(ours, 'perSecond'),
      'ratio per second': spread(ratios(ours, node, 'perSecond')),
      'ratio per CPU-second': spread(ratios(ours, node, 'perCpuSecond')),
    }),
  },
};

async function main() {
  let names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
  printMachine();
  if (names.includes('keep-alive') && spawnSync('wrk', ['--version']).error) {
    console.log('\nRequests on open connections are not measured: wrk is not installed.');
    names = names.filter((name) => name !== 'keep-alive');
  }
  const issuer = makeCa({ name: 'Intermediate', issuer: makeCa() });
  const rows = Object.fromEntries(names.map((name) => [name, []]));
  for (const bits of SIZES) {
    const certificate = makeCertificate({ key: testKey(bits), issuer });
    const servers = { node: await startServer(false, certificate), ours: await startServer(true, certificate) };
    try {
      await Promise.all(Object.values(servers).map(warmUp));
      for (const name of names.filter((each) => bits === SIZES[0] || !PARTS[each].firstSizeOnly)) {
        rows[name].push({ key: `RSA-${bits}`, ...PARTS[name].row(await compare(servers, PARTS[name].load)) });
      }
    } finally {
      for (const server of Object.values(servers)) server.stop();
    }
  }
  for (const name of names) printTable(PARTS[name].title, rows[name]);
}

main();
