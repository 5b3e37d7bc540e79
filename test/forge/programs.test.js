const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const path = require('node:path');
const forge = require('node-forge');
const { testKey } = require('../support/keys.js');
const { runNode } = require('../support/run.js');
const { bytes, certificateOf, keyOf } = require('./support.js');

const HOOK = ['-r', 'forge-rsa-simd/register'];
const program = (name) => path.join(__dirname, 'programs', name);

function run(args, input) {
  const { status, stdout, stderr } = runNode(['-r', program('count-operations.js'), ...args], {
    input,
    encoding: 'latin1',
  });
  assert.equal(status, 0, stderr);
  return { stdout, operations: Number(stderr) };
}

describe('unchanged programs under -r forge-rsa-simd/register', () => {
  it('@signpdf/signer-p12 writes the same PDF, and node:crypto verifies its signature', () => {
    const key = keyOf(forge, 2048);
    const cert = certificateOf(forge, key);
    cert.sign(key);
    const p12 = bytes(forge.asn1.toDer(forge.pkcs12.toPkcs12Asn1(key, cert, 'passphrase')).getBytes());
    const [stock, hooked] = [[], HOOK].map((flags) => run([...flags, program('sign-pdf.js')], p12));
    assert.deepEqual([stock.operations, hooked.operations], [0, 1]);
    const pdf = hooked.stdout;
    assert.equal(pdf, stock.stdout);

    const [gapStart, gapEnd] = /\/ByteRange \[0 (\d+) (\d+) \d+\]/.exec(pdf).slice(1).map(Number);
    const der = forge.util.hexToBytes(pdf.slice(gapStart + 1, gapEnd - 1));
    const { rawCapture } = forge.pkcs7.messageFromAsn1(forge.asn1.fromDer(der, { parseAllBytes: false }));
    const { Class, Type, create, toDer } = forge.asn1;
    const attributes = bytes(toDer(create(Class.UNIVERSAL, Type.SET, true, rawCapture.authenticatedAttributes)).data);
    assert.ok(attributes.includes(crypto.hash('sha256', bytes(pdf.slice(0, gapStart) + pdf.slice(gapEnd)), 'buffer')));
    assert.ok(crypto.verify('sha256', attributes, testKey(2048), bytes(rawCapture.signature)));
  });

  for (const [how, flags, leastOperations] of [
    ['node:crypto', [], 2],
    ["forge's own prime search", ['--pure'], 10],
  ]) {
    it(`selfsigned makes certificates that node:crypto verifies, with keys from ${how}`, () => {
      const { stdout, operations } = run([...HOOK, program('self-signed.js'), ...flags]);
      const pems = JSON.parse(stdout);
      const [cert, client] = [pems.cert, pems.clientcert].map((pem) => new crypto.X509Certificate(pem));
      assert.ok(cert.verify(cert.publicKey) && client.verify(cert.publicKey));
      const key = crypto.createPrivateKey(pems.private);
      assert.ok(cert.checkPrivateKey(key));
      const { p, q } = key.export({ format: 'jwk' });
      assert.ok([p, q].every((prime) => crypto.checkPrimeSync(Buffer.from(prime, 'base64url'))));
      assert.ok(operations >= leastOperations);
    });
  }
});
