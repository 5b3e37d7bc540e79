// What `-r forge-rsa-simd/auto` does for unchanged libraries, and what it costs where it cannot help.
// Two long-lived processes, one with the flag and one without, take turns. It needs taskset.
const { fork } = require('node:child_process');
const crypto = require('node:crypto');
const { once } = require('node:events');
const https = require('node:https');
const os = require('node:os');
const libraries = require('../test/auto/libraries.js');
const { makeCertificate, newKey } = require('../test/support/certificates.js');

const DATA = Buffer.alloc(200, 1);
const pemOf = (key) => key.export({ type: 'pkcs8', format: 'pem' });

/** A key file that has never been seen: the same key, after another comment. */
function everNew(pem, use) {
  let count = 0;
  return () => use(`${count++}\n${pem}`);
}

const GAINS = Object.fromEntries(Object.entries(libraries).filter(([name]) => !/grpc|Vite/.test(name)));

const COSTS = {
  'P-256, sign':
    (_, key = newKey()) =>
    () =>
      crypto.sign('sha256', DATA, key),
  'P-256, createSign':
    (_, key = newKey()) =>
    () =>
      crypto.createSign('sha256').update(DATA).sign(key),
  'Ed25519, sign':
    (_, key = newKey('ed25519')) =>
    () =>
      crypto.sign(null, DATA, key),
  'A new Ed25519 key for every call': () => everNew(pemOf(newKey('ed25519')), (pem) => crypto.sign(null, DATA, pem)),
  'A new P-256 key for every call': () =>
    everNew(pemOf(newKey()), (pem) => crypto.sign('sha256', DATA, crypto.createPrivateKey(pem))),
  'A new RSA key for every call': ({ key }) => everNew(key, (pem) => crypto.sign('sha256', DATA, pem)),
  'A new RSA public key for every call'({ key }) {
    const [signature, spki] = [
      crypto.sign('sha256', DATA, key),
      crypto.createPublicKey(key).export({ type: 'spki', format: 'pem' }),
    ];
    return everNew(spki, (pem) => crypto.verify('sha256', DATA, pem, signature));
  },
  'A 1 GB stream':
    ({ key }, chunk = Buffer.alloc(65536)) =>
    () => {
      const signer = crypto.createSign('sha256');
      for (let i = 0; i < 16384; i++) signer.update(chunk);
      signer.sign(key);
    },
  async 'Requests on open TLS connections'({ key, cert }) {
    const server = https.createServer({ key, cert, keepAliveTimeout: 600e3 }, (_, response) => response.end('hello'));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const options = {
      host: '127.0.0.1',
      port: server.address().port,
      ca: cert,
      agent: new https.Agent({ keepAlive: true }),
    };
    return async () => (await once(https.get(options), 'response'))[0].toArray();
  },
};

const inFlightOf = (name) => (/^jose|open TLS/.test(name) ? 32 : 1);

function serve() {
  const { closedLoop, measure } = require('./harness.js');
  const jobs = {};
  process.on('disconnect', process.exit).on('message', async ({ name, identity }) => {
    jobs[name] ??= await { ...GAINS, ...COSTS }[name](identity);
    const sample = await measure(() => closedLoop(inFlightOf(name), jobs[name]));
    process.send({ ...sample, megabytes: process.memoryUsage.rss() / 2 ** 20 });
  });
}

/** The arguments pick jobs by the start of their names. */
async function main(names) {
  const { alternate, median, pluck, printMachine, printTable, ratios, spread } = require('./harness.js');
  printMachine();
  const identity = makeCertificate();
  const rows = [];
  for (const name of Object.keys({ ...GAINS, ...COSTS })) {
    if (names.length > 0 && !names.some((start) => name.startsWith(start))) continue;
    // The cores of a shared machine differ from moment to moment, so both get the same ones.
    const cores = inFlightOf(name) > 1 ? `0-${os.availableParallelism() - 1}` : '0';
    const children = [[], ['-r', require.resolve('forge-rsa-simd/auto')]].map((flags) =>
      fork(__filename, { execPath: 'taskset', execArgv: ['-c', cores, process.execPath, ...flags] }),
    );
    const [stock, hooked] = children.map(
      (child) => async () => child.send({ name, identity }) && (await once(child, 'message'))[0],
    );
    const samples = await alternate({ stock, hooked });
    for (const child of children) child.disconnect();
    const both = (read) => [samples.stock, samples.hooked].map((list) => read(list).toFixed(0)).join(' / ');
    rows.push({
      job: `${name}${inFlightOf(name) > 1 ? ', 32 in flight' : ''}`,
      'CPU µs': both((list) => 1e6 / median(pluck(list, 'perCpuSecond'))),
      MB: both((list) => list.at(-1).megabytes),
      gain: spread(ratios(samples.hooked, samples.stock, 'perCpuSecond')),
    });
  }
  printTable('Without the flag / with it, at RSA-2048', rows);
}

if (process.send) serve();
else main(process.argv.slice(2));
