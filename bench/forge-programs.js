// What the hook does for libraries that are built on forge and know nothing of it.
const crypto = require('node:crypto');
const { install } = require('forge-rsa-simd/forge');
const forge = require('node-forge');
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

async function main() {
  printMachine();
  const pems = generate();
  const [key, cert] = [forge.pki.privateKeyFromPem(pems.private), forge.pki.certificateFromPem(pems.cert)];
  const p12 = Buffer.from(forge.asn1.toDer(forge.pkcs12.toPkcs12Asn1(key, cert, 'passphrase')).getBytes(), 'latin1');
  const pdf = await makePdf();
  const jobs = {
    '@signpdf/signer-p12, one page': () => signPdf(pdf, p12),
    'selfsigned, given key': () => generate({ keyPair: { privateKey: pems.private, publicKey: pems.public } }),
    'selfsigned, new key (node:crypto finds the primes)': generate,
    'generateKeyPair, 1024 bits (forge finds the primes)': searchForPrimes,
  };

  const rows = [];
  for (const [job, call] of Object.entries(jobs)) {
    const stock = () => measure(() => closedLoop(1, () => call()));
    const hooked = () => {
      const undo = install(forge);
      return stock().finally(undo);
    };
    const samples = await alternate({ stock, hooked });
    const milliseconds = (name) => (1e3 / median(pluck(samples[name], 'perSecond'))).toFixed(1);
    rows.push({
      job,
      'stock ms': milliseconds('stock'),
      'hooked ms': milliseconds('hooked'),
      'speed-up': spread(ratios(samples.hooked, samples.stock, 'perSecond')),
    });
  }
  printTable('Unchanged libraries, with RSA-2048 unless stated', rows);
}

main();
