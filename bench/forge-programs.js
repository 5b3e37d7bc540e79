// What the hook does for libraries that are built on forge and know nothing of it.
const { execFileSync } = require('node:child_process');
const crypto = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { install, installJsbn } = require('forge-rsa-simd/forge');
const forge = require('node-forge');
const NodeRSA = require('node-rsa');
const selfsigned = require('selfsigned');
const { makePdf, signPdf } = require('../test/forge/programs/sign-pdf.js');
const harness = require('./harness.js');

const { alternate, closedLoop, measure, median, pluck, printMachine, printTable, ratios, spread } = harness;

const generate = (options) => selfsigned.generate(undefined, { keySize: 2048, algorithm: 'sha256', ...options });

/** The search for primes is a matter of luck, so both sides get the same random bytes, and so the same search. */
function searchForPrimes() {
  let counter = 0;
  const getBytesSync = (outputLength) =>
    crypto.createHash('shake256', { outputLength }).update(`${counter++}`).digest('latin1');
  return forge.pki.rsa.generateKeyPair({ bits: 1024, prng: { getBytesSync } });
}

function exportP12(pems, ...options) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bench-'));
  try {
    fs.writeFileSync(path.join(folder, 'both.pem'), pems.private + pems.cert);
    return execFileSync(
      'openssl',
      ['pkcs12', '-export', '-in', 'both.pem', '-passout', 'pass:passphrase', ...options],
      { cwd: folder },
    );
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

/** The arguments pick jobs by the start of their names. */
async function main(names) {
  printMachine();
  const pems = generate();
  const [p12, slowP12] = [exportP12(pems), exportP12(pems, '-iter', '100000')];
  const [pdf, largePdf] = [await makePdf(), await makePdf(crypto.randomBytes(2e6))];
  const nodeRsa = new NodeRSA(pems.private, 'pkcs1', { environment: 'browser' });
  const jobs = {
    "signpdf, OpenSSL 3's default .p12": () => signPdf(pdf, p12),
    'signpdf, 100,000 iterations': () => signPdf(pdf, slowP12),
    'signpdf, a 2 MB PDF': () => signPdf(largePdf, p12),
    'node-rsa, signing with its own arithmetic': () => nodeRsa.sign('message'),
    'selfsigned, given key': () => generate({ keyPair: { privateKey: pems.private, publicKey: pems.public } }),
    'selfsigned, new key': generate,
    'generateKeyPair, 1024 bits (forge finds the primes)': searchForPrimes,
  };

  const rows = [];
  for (const [job, call] of Object.entries(jobs)) {
    if (names.length > 0 && !names.some((name) => job.startsWith(name))) continue;
    // The time of a new key is a matter of luck, so it takes more of them to settle.
    const stock = () => measure(() => closedLoop(1, () => call(), call === generate ? 2 : undefined));
    const hooked = () => {
      const undo = job.startsWith('node-rsa') ? installJsbn(require('node-rsa/src/libs/jsbn')) : install(forge);
      return stock().finally(undo);
    };
    const samples = await alternate({ stock, hooked });
    const milliseconds = (name) => (1e3 / median(pluck(samples[name], 'perCpuSecond'))).toFixed(1);
    rows.push({
      job,
      'stock ms': milliseconds('stock'),
      'hooked ms': milliseconds('hooked'),
      'speed-up': spread(ratios(samples.hooked, samples.stock, 'perCpuSecond')),
    });
  }
  printTable('Unchanged libraries by CPU time, with RSA-2048 unless stated', rows);
}

main(process.argv.slice(2));
