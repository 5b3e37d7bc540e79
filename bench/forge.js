// forge's own calls: stock, hooked and batched, beside node:crypto.
const crypto = require('node:crypto');
const { decryptAsync, install, signAsync, signCertificate } = require('forge-rsa-simd/forge');
const forge = require('node-forge');
const harness = require('./harness.js');

const { alternate, closedLoop, measure, median, pluck, printMachine, printTable, ratios, spread, syncLoop } = harness;

const BITS = Number(process.env.BENCH_BITS ?? 2048);
const IN_FLIGHT = 256;

const { privateKey: pem } = crypto.generateKeyPairSync('rsa', {
  modulusLength: BITS,
  privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
  publicKeyEncoding: { type: 'pkcs1', format: 'pem' },
});
const nodeKey = crypto.createPrivateKey(pem);
const nodePublicKey = crypto.createPublicKey(pem);
const key = forge.pki.privateKeyFromPem(pem);
const publicKey = forge.pki.setRsaPublicKey(key.n, key.e);

const digest = (text) => forge.md.sha256.create().update(text);
// Made for each call, since a digest object stays as the hook was when it was made.
const pss = () =>
  forge.pss.create({
    md: forge.md.sha256.create(),
    mgf: forge.mgf.mgf1.create(forge.md.sha256.create()),
    saltLength: 32,
  });
const nodePss = { key: nodeKey, padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
const ciphertext = crypto.publicEncrypt(nodePublicKey, Buffer.alloc(32));
const signature = crypto.sign('sha256', 'message', nodeKey);
const [forgeCiphertext, forgeSignature] = [ciphertext, signature].map((bytes) => bytes.toString('latin1'));

function certificate(serial) {
  const cert = forge.pki.createCertificate();
  Object.assign(cert, { publicKey, serialNumber: '01' });
  cert.setSubject([{ name: 'commonName', value: `device ${serial}` }]);
  cert.setIssuer([{ name: 'commonName', value: 'authority' }]);
  return cert;
}

// Each side hashes its own message.
const JOBS = {
  sign: {
    node: (i) => crypto.sign('sha256', `message ${i}`, nodeKey),
    sync: (i) => key.sign(digest(`message ${i}`)),
    batched: (i) => signAsync(key, digest(`message ${i}`)),
  },
  'sign, parsing the PEM each time': {
    node: (i) => crypto.sign('sha256', `message ${i}`, pem),
    sync: (i) => forge.pki.privateKeyFromPem(pem).sign(digest(`message ${i}`)),
  },
  'sign with PSS': {
    node: (i) => crypto.sign('sha256', `message ${i}`, nodePss),
    sync: (i) => key.sign(digest(`message ${i}`), pss()),
  },
  'decrypt with OAEP': {
    node: () => crypto.privateDecrypt(nodeKey, ciphertext),
    sync: () => key.decrypt(forgeCiphertext, 'RSA-OAEP'),
    batched: () => decryptAsync(key, forgeCiphertext, 'RSA-OAEP'),
  },
  verify: {
    node: () => crypto.verify('sha256', 'message', nodePublicKey, signature),
    sync: () => publicKey.verify(digest('message').digest().getBytes(), forgeSignature),
  },
  'make a certificate (node:crypto only signs)': {
    node: (i) => crypto.sign('sha256', `message ${i}`, nodeKey),
    sync: (i) => certificate(i).sign(key, forge.md.sha256.create()),
    batched: (i) => signCertificate(certificate(i), key, forge.md.sha256.create()),
  },
};

async function hooked(run) {
  const undo = install(forge);
  try {
    return await measure(run);
  } finally {
    undo();
  }
}

const microseconds = (samples) => (1e6 / median(pluck(samples, 'perSecond'))).toFixed(0);

/** The arguments name the jobs to run; the default is all. */
async function main(names) {
  printMachine();
  const [syncRows, batchedRows] = [[], []];
  for (const [job, { node, sync, batched }] of Object.entries(JOBS)) {
    if (names.length > 0 && !names.includes(job)) continue;
    const samples = await alternate({
      stock: () => measure(() => syncLoop(sync)),
      hooked: () => hooked(() => syncLoop(sync)),
      node: () => measure(() => syncLoop(node)),
      ...(batched && { batched: () => measure(() => closedLoop(IN_FLIGHT, batched)) }),
    });
    syncRows.push({
      job,
      'node:crypto µs': microseconds(samples.node),
      'hooked µs': microseconds(samples.hooked),
      'stock µs': microseconds(samples.stock),
      'hooked / node:crypto': spread(ratios(samples.node, samples.hooked, 'perSecond')),
      'stock / node:crypto': spread(ratios(samples.node, samples.stock, 'perSecond'), 1),
    });
    if (!batched) continue;
    batchedRows.push({
      job,
      'per CPU-second': median(pluck(samples.batched, 'perCpuSecond')).toFixed(0),
      'over node:crypto': spread(ratios(samples.batched, samples.node, 'perCpuSecond')),
      'over hooked': spread(ratios(samples.batched, samples.hooked, 'perCpuSecond')),
      'lanes filled': `${(100 * median(pluck(samples.batched, 'lanesFilled'))).toFixed(1)}%`,
    });
  }
  printTable(`Time of one synchronous call, RSA-${BITS} (lower is better)`, syncRows);
  if (batchedRows.length > 0) {
    printTable(`The async twins with ${IN_FLIGHT} calls in flight, RSA-${BITS} (higher is better)`, batchedRows);
  }
}

main(process.argv.slice(2));
