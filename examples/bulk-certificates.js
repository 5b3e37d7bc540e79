// Issues device certificates in bulk with node-forge, and writes them to standard output as PEM.
//
//   node examples/bulk-certificates.js [count] [ca-key.pem ca-cert.pem] > certificates.pem
//
// Without the two files it makes a throwaway authority, and writes its certificate first.
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const { loadKey, stats } = require('forge-rsa-simd');
const { signCertificate } = require('forge-rsa-simd/forge');
const forge = require('node-forge');

// Enough calls at once to fill every batch, and few enough to keep memory flat for any count.
const IN_FLIGHT = 256;
const DAY = 24 * 60 * 60 * 1000;

function draft(commonName, publicKey, days, extensions) {
  const cert = forge.pki.createCertificate();
  cert.serialNumber = `01${crypto.randomBytes(15).toString('hex')}`;
  cert.publicKey = publicKey;
  cert.validity.notAfter = new Date(Date.now() + days * DAY);
  cert.setSubject([{ name: 'commonName', value: commonName }]);
  cert.setExtensions(extensions);
  return cert;
}

async function write(cert) {
  if (!process.stdout.write(forge.pki.certificateToPem(cert))) await once(process.stdout, 'drain');
}

async function throwawayAuthority() {
  const { privateKey: key, publicKey } = forge.pki.rsa.generateKeyPair(2048);
  const cert = draft('Example device authority', publicKey, 365, [
    { name: 'basicConstraints', cA: true, critical: true },
    { name: 'keyUsage', keyCertSign: true, critical: true },
  ]);
  cert.setIssuer(cert.subject.attributes);
  await write(await signCertificate(cert, key, forge.md.sha256.create()));
  return { key, cert };
}

function readCertificate(file) {
  const contents = fs.readFileSync(file);
  try {
    return new crypto.X509Certificate(contents);
  } catch (cause) {
    throw new Error(`${file} holds no certificate as DER, or as PEM in UTF-8 with LF or CRLF line ends`, { cause });
  }
}

function readAuthority(keyFile, certFile) {
  const key = loadKey(fs.readFileSync(keyFile));
  const x509 = readCertificate(certFile);
  if (!x509.publicKey.equals(key.publicKey)) throw new Error(`${certFile} is not the certificate of ${keyFile}`);
  return { key, cert: forge.pki.certificateFromPem(x509.toString()) };
}

function issue(authority, name, publicKey) {
  const cert = draft(name, publicKey, 90, [
    { name: 'basicConstraints', cA: false },
    { name: 'extKeyUsage', clientAuth: true },
    { name: 'subjectAltName', altNames: [{ type: 2, value: name }] },
  ]);
  cert.setIssuer(authority.cert.subject.attributes);
  // Was: cert.sign(authority.key, forge.md.sha256.create());
  return signCertificate(cert, authority.key, forge.md.sha256.create());
}

async function main(countText = '1000', ...files) {
  if (!/^\d+$/.test(countText) || ![0, 2].includes(files.length)) {
    throw new Error('usage: node bulk-certificates.js [count] [ca-key.pem ca-cert.pem]');
  }
  const count = Number(countText);
  const authority = files.length > 0 ? readAuthority(...files) : await throwawayAuthority();
  // A real issuer takes each device's public key from its certification request.
  const { publicKey } = forge.pki.rsa.generateKeyPair(2048);

  const start = performance.now();
  for (let first = 0; first < count; first += IN_FLIGHT) {
    const names = Array.from({ length: Math.min(IN_FLIGHT, count - first) }, (_, i) => `device-${first + i}.example`);
    for (const cert of await Promise.all(names.map((name) => issue(authority, name, publicKey)))) await write(cert);
  }
  console.error(
    `Issued ${count} certificates in ${Math.round(performance.now() - start)} ms (${stats().batches} batches).`,
  );
}

main(...process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
