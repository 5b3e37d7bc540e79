const assert = require('node:assert/strict');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const forge = require('node-forge');
const { testPem } = require('../support/keys.js');
const { runNode } = require('../support/run.js');
const { certificateOf, keyOf } = require('./support.js');

describe('examples/bulk-certificates.js', () => {
  const issue = (...args) => runNode(['examples/bulk-certificates.js', ...args]);
  const parse = (pems) => pems.split(/(?=-----BEGIN)/).map((pem) => new X509Certificate(pem));

  function checkIssued(certificates, count, authority) {
    assert.equal(certificates.length, count);
    for (const [i, cert] of certificates.entries()) {
      assert.equal(cert.subject, `CN=device-${i}.example`);
      assert.ok(cert.checkIssued(authority) && cert.verify(authority.publicKey));
    }
  }

  it('issues certificates in order, which node:crypto verifies', () => {
    const [authority, ...certificates] = parse(issue('300').stdout);
    checkIssued(certificates, 300, authority);
  });

  it('takes an authority from files, and refuses a key that is not its own', () => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bulk-certificates-'));
    try {
      const cert = certificateOf(forge, keyOf(forge));
      cert.sign(keyOf(forge));
      const pems = [testPem(1024), testPem(1024, 1), forge.pki.certificateToPem(cert)];
      const [key, otherKey, certFile] = pems.map((pem, i) => {
        fs.writeFileSync(path.join(folder, `${i}.pem`), pem);
        return path.join(folder, `${i}.pem`);
      });
      checkIssued(parse(issue('3', key, certFile).stdout), 3, new X509Certificate(pems[2]));
      const { status, stdout, stderr } = issue('3', otherKey, certFile);
      assert.deepEqual([status, stdout], [1, '']);
      assert.match(stderr, /is not the certificate of/);
      assert.match(issue('3', key, key).stderr, /0\.pem holds no certificate/);
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  });
});
