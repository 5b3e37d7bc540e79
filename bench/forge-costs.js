// Where the forge hook could lose: its time and peak memory over stock forge's. Each sample is a process of its own.
const { execFileSync } = require('node:child_process');

const repeat = (count, call) => {
  for (let i = 0; i < count; i++) call(i);
};
const text = (length, fill = 1) => Buffer.alloc(length, fill).toString('latin1');

function updates(forge, name, count, piece) {
  const md = forge.md[name].create();
  repeat(count, () => md.update(piece));
  md.digest();
}

function live(forge, count, length) {
  const digests = Array.from({ length: count }, (_, i) => forge.md.sha256.create().update(text(length, i)));
  for (const md of digests) md.digest();
}

const JOBS = {
  'One-byte updates': (forge) => updates(forge, 'sha256', 1e7, 'a'),
  '16-byte updates, MD5': (forge) => updates(forge, 'md5', 2e6, text(16)),
  'Updates of wide characters': (forge) => updates(forge, 'sha1', 3e5, 'Ωμέγα'.repeat(20)),
  'Short digests': (forge) => repeat(3e5, (i) => forge.md.sha256.create().update(`message ${i}`).digest().toHex()),
  'Short digests, MD5, one object'(forge) {
    const md = forge.md.md5.create();
    repeat(5e5, (i) => md.start().update(`message ${i}`).digest().getBytes());
  },
  HMAC(forge) {
    const hmac = forge.hmac.create();
    hmac.start('sha1', 'key');
    repeat(2e5, (i) => {
      hmac.start(null, null);
      hmac.update(`message ${i}`);
      hmac.digest();
    });
  },
  '200,000 live digests of 250 bytes': (forge) => live(forge, 2e5, 250),
  '20,000 live digests of 4 KB': (forge) => live(forge, 2e4, 4096),
  'Sixty 10 MB uploads side by side'(forge) {
    const digests = Array.from({ length: 60 }, () => forge.md.sha256.create());
    repeat(160 * 60, (i) => digests[i % 60].update(text(65536, i)));
    for (const md of digests) md.digest();
  },
  'A seeded generator'(forge) {
    const random = Object.assign(forge.random.createInstance(), { seedFileSync: text });
    repeat(1e4, () => random.getBytesSync(32));
  },
  'A 1 GB SHA-256 stream'(forge) {
    const md = forge.md.sha256.create();
    repeat(16384, (i) => md.update(text(65536, i)));
    md.digest();
  },
};

function sample(job) {
  const forge = require('node-forge');
  const start = performance.now();
  JOBS[job](forge);
  console.log(JSON.stringify({ time: performance.now() - start, memory: process.resourceUsage().maxRSS / 1024 }));
}

/** The arguments pick jobs by the start of their names. */
async function main(names) {
  const { alternate, median, pluck, printMachine, printTable, ratios, spread } = require('./harness.js');
  printMachine();
  const rows = [];
  for (const job of Object.keys(JOBS)) {
    if (names.length > 0 && !names.some((name) => job.startsWith(name))) continue;
    const run = (...flags) => JSON.parse(execFileSync(process.execPath, [...flags, __filename, '--sample', job]));
    const contenders = { stock: run, hooked: () => run('-r', require.resolve('forge-rsa-simd/register')) };
    const { stock, hooked } = await alternate(contenders, Number(process.env.BENCH_ROUNDS ?? 5));
    rows.push({
      job,
      'stock ms, MB': ['time', 'memory'].map((field) => median(pluck(stock, field)).toFixed(0)).join(', '),
      time: spread(ratios(hooked, stock, 'time')),
      'peak memory': spread(ratios(hooked, stock, 'memory')),
    });
  }
  printTable('Hooked forge over stock; lower is better', rows);
}

if (process.argv[2] === '--sample') sample(process.argv[3]);
else main(process.argv.slice(2));
