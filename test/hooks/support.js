const assert = require('node:assert/strict');
const path = require('node:path');
const { makeCertificate } = require('../support/certificates.js');
const { testPem } = require('../support/keys.js');
const { runNode } = require('../support/run.js');

const FLAG = ['-r', 'forge-rsa-simd/auto'];

const programAt = (name) => path.join(__dirname, 'programs', name);

let certificate;

/** Runs a program with two keys in KEY and OTHER_KEY, and a certificate for the first in CERT. It must print JSON. */
function run(args, { env, ...options } = {}) {
  certificate ??= makeCertificate().cert;
  const keys = { KEY: testPem(), OTHER_KEY: testPem(2048, 1), CERT: certificate };
  const { status, stdout, stderr } = runNode(args, { env: { ...keys, ...env }, ...options });
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

module.exports = { FLAG, programAt, run };
