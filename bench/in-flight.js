// The memory that one call of node:crypto holds while it is in flight, without the flag and with it.
const { execFileSync } = require('node:child_process');
const crypto = require('node:crypto');

const CALLS = 20000;

/** The calls are made in one turn, so none has ended when they are measured. */
function hold(name) {
  const [key, data] = [crypto.createPrivateKey(process.env.KEY), Buffer.alloc(200)];
  const args = name === 'sign' ? [] : [crypto.sign('sha256', data, key)];
  const measure = () => globalThis.gc() ?? process.memoryUsage();
  const [before, done] = [measure(), () => undefined];
  for (let i = 0; i < CALLS; i++) crypto[name]('sha256', data, key, ...args, done);
  const after = measure();
  console.log(JSON.stringify(['heapUsed', 'rss'].map((field) => (after[field] - before[field]) / CALLS)));
}

async function main() {
  const { alternate, median, pluck, printMachine, printTable, ratios, spread } = require('./harness.js');
  const env = { ...process.env, KEY: require('../test/support/keys.js').testPem() };
  printMachine();
  const rows = [];
  for (const name of ['sign', 'verify']) {
    const run = (flags) => () =>
      JSON.parse(execFileSync(process.execPath, ['--expose-gc', ...flags, __filename, name], { env }));
    const { stock, hooked } = await alternate(
      { stock: run([]), hooked: run(['-r', require.resolve('forge-rsa-simd/auto')]) },
      3,
    );
    const both = (field) => [stock, hooked].map((samples) => median(pluck(samples, field)).toFixed(0)).join(' / ');
    rows.push({
      call: name,
      'V8 heap': both(0),
      resident: both(1),
      'resident ratio': spread(ratios(hooked, stock, 1)),
    });
  }
  printTable('Bytes for each call, without the flag / with it', rows);
}

if (process.argv[2]) hold(process.argv[2]);
else main();
