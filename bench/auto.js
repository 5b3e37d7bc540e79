// What `-r forge-rsa-simd/auto` does for unchanged libraries, and what it costs where it cannot help.
// Two long-lived processes, one with the flag and one without, take turns. It needs taskset.
// With BENCH_PEER=FOLDER, the other process has the flag of that release.
const { fork } = require('node:child_process');
const crypto = require('node:crypto');
const { once } = require('node:events');
const https = require('node:https');
const os = require('node:os');
const path = require('node:path');
const { promisify } = require('node:util');
const libraries = require('../test/auto/libraries.js');
const jsbnLibraries = require('../test/jsbn/libraries.js');
const { makeCertificate, newKey } = require('../test/support/certificates.js');

const DATA = Buffer.alloc(200, 1);
const pemOf = (key) => key.export({ type: 'pkcs8', format: 'pem' });

/** A key file that has never been seen: the same key, after another comment. */
function everNew(pem, use) {
  let count = 0;
  return () => use(`${count++}\n${pem}`);
}

/** The public half of the key, and a signature by it. */
function published(key) {
  const object = crypto.createPublicKey(key);
  return {
    object,
    pem: object.export({ type: 'spki', format: 'pem' }),
    jwk: object.export({ format: 'jwk' }),
    signature: crypto.sign('sha256', DATA, key),
  };
}

/** Verifies with `count` key files in turn, each `times` in a row. */
const inTurn =
  (count, times = 1) =>
  ({ key }) => {
    const { pem, signature } = published(key);
    let calls = 0;
    return () => crypto.verify('sha256', DATA, `${Math.floor(calls++ / times) % count}\n${pem}`, signature);
  };

const verifyLater = (...args) => promisify(crypto.verify)('sha256', DATA, ...args);

const GAINS = {
  ...Object.fromEntries(Object.entries(libraries).filter(([name]) => !/grpc|Vite/.test(name))),
  ...jsbnLibraries,
};

/** A hundred of jsbn's powers, whose exponent and modulus have that many bits. */
const smallPowers = (exponentBits, modulusBits) => () => {
  const { BigInteger } = require('jsbn');
  const [base, exponent, modulus] = [modulusBits - 1, exponentBits, modulusBits].map(
    (bits) => new BigInteger('1'.repeat(bits), 2),
  );
  return () => {
    for (let i = 0; i < 100; i++) base.modPow(exponent, modulus);
  };
};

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
  'A new RSA public key for every call': inTurn(Infinity),
  'A new RSA public key for every two calls': inTurn(Infinity, 2),
  '3,000 public keys in turn': inTurn(3000),
  'jsonwebtoken, HS256 with a string'() {
    const { sign, verify } = require('jsonwebtoken');
    const secret = crypto.randomBytes(48).toString('hex');
    return () => verify(sign({ sub: 'user-1' }, secret), secret);
  },
  'KeyObjects used twice and dropped'({ key }) {
    const { jwk, signature } = published(key);
    return () => {
      const object = crypto.createPublicKey({ key: jwk, format: 'jwk' });
      return crypto.verify('sha256', DATA, object, signature) && crypto.verify('sha256', DATA, object, signature);
    };
  },
  'The same with callbacks, 32 in flight'({ key }) {
    const { jwk, signature } = published(key);
    return async () => {
      const object = crypto.createPublicKey({ key: jwk, format: 'jwk' });
      return (await verifyLater(object, signature)) && verifyLater(object, signature);
    };
  },
  'A new CryptoKey for every verification, 32 in flight'({ key }) {
    const [{ jwk, signature }, algorithm] = [published(key), { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' }];
    const { subtle } = crypto.webcrypto;
    return async () =>
      subtle.verify(algorithm, await subtle.importKey('jwk', jwk, algorithm, false, ['verify']), signature, DATA);
  },
  'A lone verify with a callback'({ key }) {
    const { object, signature } = published(key);
    return () => verifyLater(object, signature);
  },
  'verify with a callback, 2 in flight': (identity) => COSTS['A lone verify with a callback'](identity),
  'Small powers of jsbn, of 16 bits': smallPowers(16, 16),
  'Small powers of jsbn, of 128 bits': smallPowers(128, 128),
  'Small powers of jsbn, cubes of 2048 bits': smallPowers(2, 2048),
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

const titleOf = (name) => (/^jose|open TLS/.test(name) ? `${name}, 32 in flight` : name);
const inFlightOf = (name) => Number(/(\d+) in flight/.exec(titleOf(name))?.[1] ?? 1);

function serve() {
  const { closedLoop, measure } = require('./harness.js');
  const jobs = {};
  process.on('disconnect', process.exit).on('message', async ({ name, identity }) => {
    jobs[name] ??= await { ...GAINS, ...COSTS }[name](identity);
    const sample = await measure(() => closedLoop(inFlightOf(name), jobs[name]));
    process.send({ ...sample, megabytes: process.resourceUsage().maxRSS / 1024 });
  });
}

/** The arguments pick jobs by the start of their names. */
async function main(names) {
  const { alternate, median, pluck, printMachine, printTable, ratios, spread } = require('./harness.js');
  printMachine();
  const identity = makeCertificate();
  const peer = process.env.BENCH_PEER;
  const rows = [];
  for (const name of Object.keys({ ...GAINS, ...COSTS })) {
    if (names.length > 0 && !names.some((start) => name.startsWith(start))) continue;
    // The cores of a shared machine differ from moment to moment, so both get the same ones.
    const cores = inFlightOf(name) > 1 ? `0-${os.availableParallelism() - 1}` : '0';
    const children = [
      peer ? ['-r', path.resolve(peer, 'dist/auto.js')] : [],
      ['-r', require.resolve('forge-rsa-simd/auto')],
    ].map((flags) => fork(__filename, { execPath: 'taskset', execArgv: ['-c', cores, process.execPath, ...flags] }));
    const [stock, hooked] = children.map(
      (child) => async () => child.send({ name, identity }) && (await once(child, 'message'))[0],
    );
    const samples = await alternate({ stock, hooked });
    for (const child of children) child.disconnect();
    const both = (read) => [samples.stock, samples.hooked].map((list) => read(list).toFixed(0)).join(' / ');
    rows.push({
      job: titleOf(name),
      'CPU µs': both((list) => 1e6 / median(pluck(list, 'perCpuSecond'))),
      'Peak MB': both((list) => list.at(-1).megabytes),
      gain: spread(ratios(samples.hooked, samples.stock, 'perCpuSecond')),
    });
  }
  printTable(`${peer ? 'The other release' : 'Without the flag'} / with the flag, at RSA-2048`, rows);
}

if (process.send) serve();
else main(process.argv.slice(2));
