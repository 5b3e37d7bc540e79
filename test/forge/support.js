const assert = require('node:assert/strict');
const path = require('node:path');
const { stats } = require('forge-rsa-simd');
const { install } = require('forge-rsa-simd/forge');
const { testPem } = require('../support/keys.js');

/** Loads a package anew and leaves the module cache as it was. With `narrow`, forge 1.3.1 and jsbn pick 26-bit limbs. */
function loadFresh(name, { narrow = false } = {}) {
  const folder = path.dirname(require.resolve(name)) + path.sep;
  const evict = () =>
    Object.entries(require.cache).filter(([file]) => file.startsWith(folder) && delete require.cache[file]);
  // Node's `import` mistakes a package for half loaded if it was evicted and never put back.
  require(name);
  const cached = evict();
  const navigator = Object.getOwnPropertyDescriptor(globalThis, 'navigator');
  delete globalThis.navigator;
  if (narrow) globalThis.navigator = { appName: 'narrow' };
  try {
    return require(name);
  } finally {
    delete globalThis.navigator;
    if (navigator) Object.defineProperty(globalThis, 'navigator', navigator);
    evict();
    Object.assign(require.cache, Object.fromEntries(cached));
  }
}

function pair(name, options) {
  const [stock, hooked] = [loadFresh(name, options), loadFresh(name, options)];
  install(hooked);
  return { title: `${name} with ${stock.jsbn.BigInteger.prototype.DB}-bit limbs`, stock, hooked };
}

/** Two private copies of each version, one of them hooked. */
const PAIRS = [
  pair('node-forge'),
  pair('node-forge-1.3.1'),
  pair('node-forge-1.3.1', { narrow: true }),
  pair('node-forge-0.10'),
];

const failure = (error) => ({ error: { ...error, name: error.name, message: error.message } });

/** What a call returned or threw, in a form that compares. */
function outcome(call) {
  try {
    return { value: call() };
  } catch (error) {
    return failure(error);
  }
}

const settled = (promise) => promise.then((value) => ({ value }), failure);

/** Runs `call(forge)` on both copies, asserts that they agree, and returns the outcome and the engine's share in it. */
function agree({ stock, hooked }, call, message) {
  const expected = outcome(() => call(stock));
  const before = stats().operations;
  assert.deepEqual(
    outcome(() => call(hooked)),
    expected,
    message,
  );
  return { ...expected, operations: stats().operations - before };
}

/** As `agree`, for a call that must succeed with exactly this many operations in the engine. */
function agreeFast(copies, call, operations = 1) {
  const result = agree(copies, call);
  assert.equal(result.error, undefined);
  assert.equal(result.operations, operations);
  return result.value;
}

const keyOf = (forge, bits = 1024, index = 0) => forge.pki.privateKeyFromPem(testPem(bits, index));
const publicOf = (forge, key) => forge.pki.setRsaPublicKey(key.n, key.e);
const digest = (forge, text = 'message', hash = 'sha256') => forge.md[hash].create().update(text);
const bytes = (binary) => Buffer.from(binary, 'latin1');

/** A forge key from BigInts with the names of a JWK, any of which may be missing. */
function keyFromNumbers(forge, { n, e, d, p, q, dp, dq, qi }) {
  const integer = (value) => (value === undefined ? undefined : new forge.jsbn.BigInteger(value.toString(16), 16));
  return forge.pki.setRsaPrivateKey(...[n, e, d, p, q, dp, dq, qi].map(integer));
}

function pss(forge, salt) {
  const mgf = forge.mgf.mgf1.create(forge.md.sha256.create());
  return forge.pss.create({ md: forge.md.sha256.create(), mgf, ...(salt ? { salt } : { saltLength: 32 }) });
}

const SUBJECT = [{ name: 'commonName', value: 'example.test' }];

/** Unsigned, and the same every time. */
function certificateOf(forge, key, serialNumber = '01') {
  const cert = forge.pki.createCertificate();
  Object.assign(cert, { serialNumber, publicKey: publicOf(forge, key) });
  Object.assign(cert.validity, { notBefore: new Date('2020-01-01'), notAfter: new Date('2049-01-01') });
  cert.setSubject(SUBJECT);
  cert.setIssuer(SUBJECT);
  cert.setExtensions([{ name: 'basicConstraints', cA: true }]);
  return cert;
}

function requestOf(forge, key) {
  const csr = forge.pki.createCertificationRequest();
  csr.publicKey = publicOf(forge, key);
  csr.setSubject(SUBJECT);
  csr.setAttributes([{ name: 'challengePassword', value: 'password' }]);
  return csr;
}

/** Three signers: two without attributes, who share one digest object, and one with them. */
function signedDataOf(forge, keys = [0, 1, 2].map((index) => keyOf(forge, 1024, index))) {
  const { oids } = forge.pki;
  const p7 = forge.pkcs7.createSignedData();
  p7.content = forge.util.createBuffer('content \xff');
  const attributes = [
    { type: oids.contentType, value: oids.data },
    { type: oids.messageDigest },
    { type: oids.signingTime, value: new Date('2021-01-01') },
  ];
  for (const [i, key] of keys.entries()) {
    const certificate = certificateOf(forge, keyOf(forge), `0${i + 1}`);
    p7.addSigner({
      key,
      certificate,
      digestAlgorithm: oids.sha256,
      authenticatedAttributes: i === 2 ? attributes : [],
    });
  }
  return p7;
}

module.exports = {
  PAIRS,
  agree,
  agreeFast,
  bytes,
  certificateOf,
  digest,
  keyFromNumbers,
  keyOf,
  loadFresh,
  outcome,
  pss,
  publicOf,
  requestOf,
  settled,
  signedDataOf,
};
