// Whole HTTP services over loopback, without the flag and with it: saturated, and at a steady rate of arrivals.
// A third server has the flag on the js back end, which leaves only the key cache. Arguments pick services by a part of
// their names.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { sign } = require('jsonwebtoken');
const { testPem } = require('../test/support/keys.js');
const { alternate, median, pluck, printMachine, printTable, ratios, spread } = require('./harness.js');
const { arrive, connect, saturate } = require('./services/client.js');
const { NAMES } = require('./services/server.js');

const SECONDS = Number(process.env.BENCH_SECONDS ?? 0.5);
const WARM_UP_SECONDS = Number(process.env.BENCH_WARM_UP ?? 3);
const CONNECTIONS = 32;
// The steady rate, as a share of what the server does without the flag when it is saturated.
const STEADY_LOAD = 0.5;

const key = testPem();
const FORM = 'grant_type=client_credentials&scope=read';
const REQUEST = [
  'POST /token HTTP/1.1',
  'Host: 127.0.0.1',
  `Authorization: Basic ${btoa('client:secret')}`,
  `X-Token: ${sign({ sub: 'client' }, key, { algorithm: 'RS256' })}`,
  'Content-Type: application/x-www-form-urlencoded',
  `Content-Length: ${FORM.length}`,
  '',
  FORM,
].join('\r\n');

const FLAG = ['-r', require.resolve('forge-rsa-simd/auto')];
const WAYS = {
  stock: { execArgv: [] },
  cache: { execArgv: FLAG, env: { ...process.env, FORGE_RSA_SIMD_BACKEND: 'js' } },
  flag: { execArgv: FLAG },
};

async function start(name, options) {
  const child = fork(require.resolve('./services/server.js'), { ...options, silent: true });
  const ask = async (message) => child.send(message) && (await once(child, 'message'))[0];
  const port = await ask({ name, key });
  const connections = await Promise.all(Array.from({ length: CONNECTIONS }, () => connect(port, REQUEST)));
  await saturate(connections, WARM_UP_SECONDS);
  /** The CPU time is that of all the server's threads. */
  async function sample(load) {
    const [cpuBefore, since] = [await ask('time'), performance.now()];
    const { count, p99Ms } = await load(connections);
    const perSecond = (count / (performance.now() - since)) * 1e3;
    return { p99Ms, perSecond, perCpuSecond: count / ((await ask('time')) - cpuBefore) };
  }
  return { sample, stop: () => child.disconnect() };
}

function rowOf(service, { stock, cache, flag }) {
  const both = (field, digits) => [stock, flag].map((list) => median(pluck(list, field)).toFixed(digits)).join(' / ');
  return {
    service,
    'per CPU-second': both('perCpuSecond', 0),
    gain: spread(ratios(flag, stock, 'perCpuSecond')),
    'by the cache alone': spread(ratios(cache, stock, 'perCpuSecond')),
    'per second': both('perSecond', 0),
    'gain per second': spread(ratios(flag, stock, 'perSecond')),
    'p99 ms': both('p99Ms', 1),
  };
}

async function main(wanted) {
  printMachine();
  const [saturated, steady] = [[], []];
  for (const name of NAMES.filter((each) => wanted.length === 0 || wanted.some((part) => each.includes(part)))) {
    const servers = [];
    for (const [way, options] of Object.entries(WAYS)) servers.push([way, await start(name, options)]);
    const compare = (load) =>
      alternate(Object.fromEntries(servers.map(([way, { sample }]) => [way, () => sample(load)])));
    const full = await compare((connections) => saturate(connections, SECONDS));
    const rate = STEADY_LOAD * median(pluck(full.stock, 'perSecond'));
    saturated.push(rowOf(name, full));
    steady.push(rowOf(name, await compare((connections) => arrive(connections, SECONDS, rate))));
    for (const [, server] of servers) server.stop();
  }
  printTable(`Saturated by ${CONNECTIONS} connections; without the flag / with it, at RSA-2048`, saturated);
  printTable(`At ${100 * STEADY_LOAD}% of what the service can do without the flag`, steady);
}

main(process.argv.slice(2));
