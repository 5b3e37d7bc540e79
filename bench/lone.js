// One synchronous call at a time, against crypto.sign. The arguments are sizes, and `busy` to occupy every core.
const { spawn } = require('node:child_process');
const crypto = require('node:crypto');
const os = require('node:os');
const { generateKeyPairSync, loadKey, signSync, stats } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/forge');
const forge = require('node-forge');
const { alternate, measure, printMachine, printTable, ratios, spread, syncLoop } = require('./harness.js');

const ROUTES = { vectorOperations: 'vector', twoThreadOperations: 'two threads', loneBatchOperations: 'batch' };
// It ends with its parent, and after ten minutes in any case.
const SPIN =
  'const [end, parent] = [Date.now() + 6e5, process.ppid]; while (Date.now() < end && process.ppid === parent) for (let i = 0; i < 1e8; i++);';

function routesSince(before) {
  const grown = (name) => stats()[name] - before[name];
  const counts = Object.entries(ROUTES).map(([name, label]) => [label, grown(name)]);
  counts.push(['OpenSSL', counts.reduce((rest, [, count]) => rest - count, grown('scalarOperations'))]);
  const [label, most] = counts.toSorted((a, b) => b[1] - a[1])[0];
  return `${label}, ${((100 * most) / grown('scalarOperations')).toFixed(0)}%`;
}

async function main(words) {
  printMachine();
  install(forge);
  const sizes = words.filter((word) => /^\d+$/.test(word)).map(Number);
  const pairs = (sizes.length > 0 ? sizes : [2048, 3072, 4096]).map((modulusLength) =>
    generateKeyPairSync({ modulusLength }),
  );
  const spinners = Array.from({ length: words.includes('busy') ? os.availableParallelism() : 0 }, () =>
    spawn(process.execPath, ['-e', SPIN], { stdio: 'ignore' }),
  );
  const rows = [];
  for (const { privateKey } of pairs) {
    const key = loadKey(privateKey);
    const forgeKey = forge.pki.privateKeyFromPem(privateKey.export({ type: 'pkcs1', format: 'pem' }));
    const before = stats();
    const loop = (call) => () => measure(() => syncLoop(call));
    const samples = await alternate({
      node: loop((i) => crypto.sign('sha256', `message ${i}`, privateKey)),
      hooked: loop((i) => forgeKey.sign(forge.md.sha256.create().update(`message ${i}`))),
      signSync: loop((i) => signSync(key, `message ${i}`)),
    });
    rows.push({
      bits: key.bits,
      'hooked key.sign': spread(ratios(samples.hooked, samples.node, 'perSecond')),
      'its CPU time': spread(ratios(samples.node, samples.hooked, 'perCpuSecond')),
      signSync: spread(ratios(samples.signSync, samples.node, 'perSecond')),
      route: routesSince(before),
    });
  }
  for (const spinner of spinners) spinner.kill();
  printTable(`Speed over crypto.sign${spinners.length > 0 ? ', with every core busy' : ''}`, rows);
}

main(process.argv.slice(2));
