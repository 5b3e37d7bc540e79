// Bulk issuing: the command's peak memory and time as its input grows tenfold, and event-loop delay in `issueMany`.
// `node bench/jwt-bulk.js [formats] [sizes]`, such as `jsonl,json,csv 50000,500000`.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { text } = require('node:stream/consumers');
const { createIssuer } = require('forge-rsa-simd/jwt');
const { testPem } = require('../test/support/keys.js');
const { printMachine, printTable, spread } = require('./harness.js');

const COMMAND = path.join(__dirname, '..', require('../package.json').bin['forge-rsa-simd']);
// Linux carries getrusage's peak over from the parent process, so the child's own is read from /proc.
const REPORT_PEAK = `process.on('exit', () => {
  const fs = require('node:fs');
  const status = fs.existsSync('/proc/self/status') ? fs.readFileSync('/proc/self/status', 'latin1') : '';
  fs.writeSync(3, String(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS));
});`;

const claimsOf = (index) => ({ sub: `user-${index}`, email: `user-${index}@example.com`, scope: 'read write' });

const WRITERS = {
  jsonl: (records) => `${records.map((record) => JSON.stringify(record)).join('\n')}\n`,
  json: (records) => JSON.stringify(records),
  csv: (records) => `${[Object.keys(records[0]), ...records.map(Object.values)].join('\n')}\n`,
};

async function runCommand(folder, format, count) {
  const file = path.join(folder, `claims.${format}`);
  fs.writeFileSync(file, WRITERS[format](Array.from({ length: count }, (_, index) => claimsOf(index))));
  const args = ['jwt', '--key', path.join(folder, 'key.pem'), '--expires-in', '1h', file];
  const start = performance.now();
  const child = spawn(process.execPath, ['-r', path.join(folder, 'peak.js'), COMMAND, ...args], {
    stdio: ['ignore', 'pipe', 'inherit', 'pipe'],
  });
  let tokens = 0;
  child.stdout.on('data', (chunk) => {
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) tokens++;
  });
  const [kibibytes, [status]] = await Promise.all([text(child.stdio[3]), once(child, 'close')]);
  if (status !== 0 || tokens !== count) throw new Error(`${tokens} of ${count} tokens, and exit status ${status}`);
  const seconds = (performance.now() - start) / 1e3;
  return {
    Input: format,
    Records: count,
    'Peak memory, MB': ((1024 * kibibytes) / 1e6).toFixed(0),
    Seconds: seconds.toFixed(1),
    'Microseconds per record': ((1e6 * seconds) / count).toFixed(1),
  };
}

async function eventLoopDelay(algorithm) {
  const issuer = createIssuer({ key: testPem(), algorithm, expiresIn: '1h' });
  const claims = Array.from({ length: 10000 }, (_, index) => claimsOf(index));
  const [p99, longest] = [[], []];
  for (let round = 0; round < 5; round++) {
    const histogram = monitorEventLoopDelay({ resolution: 1 });
    histogram.enable();
    for await (const _ of issuer.issueMany(claims));
    histogram.disable();
    p99.push(histogram.percentile(99) / 1e6);
    longest.push(histogram.max / 1e6);
  }
  return { Algorithm: algorithm, 'p99, ms': spread(p99, 1), 'Longest, ms': spread(longest, 1) };
}

async function main(formats = 'jsonl', sizes = '50000,500000') {
  printMachine();
  const delays = [await eventLoopDelay('RS256'), await eventLoopDelay('PS256')];
  printTable('Time between the ticks of a 1 ms timer during issueMany', delays);

  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'jwt-bulk-'));
  try {
    fs.writeFileSync(path.join(folder, 'key.pem'), testPem());
    fs.writeFileSync(path.join(folder, 'peak.js'), REPORT_PEAK);
    const rows = [];
    for (const format of formats.split(',')) {
      for (const size of sizes.split(',')) rows.push(await runCommand(folder, format, Number(size)));
    }
    printTable('The jwt command, RS256 with a 2048-bit key, from start to exit', rows);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

main(...process.argv.slice(2));
