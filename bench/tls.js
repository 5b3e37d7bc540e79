// HTTPS against node:https: full handshakes under load, a lone handshake, and requests on open connections.
// `node bench/tls.js [load] [lone] [keep-alive] [http2]` runs only those parts. The last two need `wrk` and `h2load`.
// With BENCH_PEER, the folder of another release of this package, that release is the peer instead.
const { execFile, execFileSync, fork, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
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

// Cores of a shared machine differ in speed for seconds on end. So for open connections, which need one thread, both
// servers get the first core and the client gets the last.
const cpus = fs
  .readFileSync('/proc/self/status', 'latin1')
  .match(/Cpus_allowed_list:(.*)/)[1]
  .match(/\d+/g);
const runClient = (...command) => promisify(execFile)('taskset', ['-c', cpus.at(-1), ...command]);

async function startServer(folder, { key, chain }, options) {
  const child = fork(path.join(__dirname, 'tls-server.js'));
  const ask = async (message) => {
    child.send(message);
    return (await once(child, 'message'))[0];
  };
  return {
    port: await ask({ folder, ...options, key, cert: chain }),
    totals: () => ask('totals'),
    pin: (cpu) => execFileSync('taskset', ['-cp', cpu, String(child.pid)]),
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
      perMainSecond: result.count / grown('mainSeconds'),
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
  const { stdout } = await runClient('wrk', '-t1', '-c32', '-d1s', `https://127.0.0.1:${port}/`);
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`some requests failed:\n${stdout}`);
  const [, count] = stdout.match(/(\d+) requests in/);
  const [, perSecond] = stdout.match(/Requests\/sec:\s*([\d.]+)/);
  return { count: Number(count), seconds: count / perSecond };
}

async function streams(port) {
  const { stdout } = await runClient('h2load', '-n30000', '-c8', '-m8', `https://127.0.0.1:${port}/`);
  if (!/ 30000 succeeded/.test(stdout)) throw new Error(`some requests failed:\n${stdout}`);
  return { count: 30000, seconds: 30000 / stdout.match(/([\d.]+) req\/s/)[1] };
}

const middle = (samples, field, digits = 0) => median(pluck(samples, field)).toFixed(digits);
const percent = (samples, field) => `${(100 * median(pluck(samples, field)) || 0).toFixed(0)}%`;

const requestRow = ({ node, ours }) => ({
  'peer per second': middle(node, 'perSecond'),
  'batched per second': middle(ours, 'perSecond'),
  'ratio per second': spread(ratios(ours, node, 'perSecond')),
  'ratio per CPU-second': spread(ratios(ours, node, 'perCpuSecond')),
});

const PARTS = {
  load: {
    title: `Full TLS 1.3 handshakes with one request each, X25519, ${CONNECTIONS} at a time`,
    load: handshakes(CONNECTIONS, SECONDS),
    row: ({ node, ours }) => ({
      'peer per CPU-second': middle(node, 'perCpuSecond'),
      'batched per CPU-second': middle(ours, 'perCpuSecond'),
      'ratio per CPU-second': spread(ratios(ours, node, 'perCpuSecond')),
      'ratio per second': spread(ratios(ours, node, 'perSecond')),
      'ratio per main-thread second': spread(ratios(ours, node, 'perMainSecond')),
      'signatures batched': percent(ours, 'batched'),
      'lanes filled': percent(ours, 'lanesFilled'),
      'peer p99 ms': middle(node, 'p99Ms', 1),
      'batched p99 ms': middle(ours, 'p99Ms', 1),
    }),
  },
  lone: {
    title: 'One connection at a time, from connect to the response',
    load: handshakes(1, SECONDS / 2),
    row: ({ node, ours }) => ({
      'peer ms': middle(node, 'p50Ms', 3),
      'batched ms': middle(ours, 'p50Ms', 3),
      'ratio of times': spread(ratios(ours, node, 'p50Ms')),
    }),
  },
  'keep-alive': { title: 'Requests on 32 open connections', tool: 'wrk', load: requests, row: requestRow },
  http2: {
    title: 'HTTP/2 requests, 8 at a time on each of 8 connections',
    tool: 'h2load',
    load: streams,
    row: requestRow,
  },
};

async function measure(name, certificate, byFlag) {
  const start = (folder) => startServer(folder, certificate, { byFlag, isHttp2: name === 'http2' });
  const servers = { node: await start(process.env.BENCH_PEER), ours: await start(path.join(__dirname, '..')) };
  const { tool, load, row } = PARTS[name];
  try {
    if (tool) for (const server of Object.values(servers)) server.pin(cpus[0]);
    else await Promise.all(Object.values(servers).map(warmUp));
    return row(await compare(servers, load));
  } finally {
    for (const server of Object.values(servers)) server.stop();
  }
}

async function main() {
  printMachine();
  console.log(`The peer is ${process.env.BENCH_PEER ?? "Node's own server"}.`);
  const issuer = makeCa({ name: 'Intermediate', issuer: makeCa() });
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) {
    const { title, tool } = PARTS[name];
    if (tool && spawnSync(tool, ['--version']).error) {
      console.log(`\n${title}: not measured, as ${tool} is not installed.`);
      continue;
    }
    const rows = [];
    // An open connection makes no use of the key.
    for (const bits of tool ? SIZES.slice(0, 1) : SIZES) {
      const certificate = makeCertificate({ key: testKey(bits), issuer });
      for (const server of ['createServer', 'the flag']) {
        rows.push({ key: `RSA-${bits}`, server, ...(await measure(name, certificate, server === 'the flag')) });
      }
    }
    printTable(title, rows);
  }
}

main();
