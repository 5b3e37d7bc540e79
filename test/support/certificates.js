// X.509 certificates for tests, on keys of any type. Each is `{ key, cert, chain, name }`, all strings: PEM but for the name.
const crypto = require('node:crypto');
const { asn1 } = require('node-forge');
const { testKey } = require('./keys.js');

const DAY = 86400e3;

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (text) => der(0x06, Buffer.from(asn1.oidToDer(text).getBytes(), 'latin1'));
const nameOf = (commonName) => sequence(der(0x31, sequence(oid('2.5.4.3'), der(0x0c, commonName))));
const extension = (id, value) => sequence(oid(id), der(0x04, value));
const inDays = (days) => der(0x17, new Date(Date.now() + days * DAY).toISOString().replace(/^..|[-T:]|\.\d+/g, ''));

function algorithmOf(key) {
  const isRsa = crypto.createPrivateKey(key).asymmetricKeyType === 'rsa';
  return isRsa ? sequence(oid('1.2.840.113549.1.1.11'), der(0x05)) : sequence(oid('1.2.840.10045.4.3.2'));
}

function signedPem(label, body, key) {
  const whole = sequence(body, algorithmOf(key), der(0x03, [0], crypto.sign('sha256', body, key)));
  const lines = whole.toString('base64').match(/.{1,64}/g);
  return `-----BEGIN ${label}-----\n${lines.join('\n')}\n-----END ${label}-----\n`;
}

/** A new private KeyObject, for any arguments of `generateKeyPairSync`. */
function newKey(type = 'ec', options = type === 'ec' ? { namedCurve: 'P-256' } : {}) {
  const encodings = {
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  };
  return crypto.createPrivateKey(crypto.generateKeyPairSync(type, { ...options, ...encodings }).privateKey);
}

/**
 * A certificate for `name` and 127.0.0.1 on the KeyObject `key`, self-signed unless there is an `issuer`. It is valid
 * from `fromDay` to `toDay`, counted from now. `chain` is `cert` followed by its issuers, without the root.
 */
function makeCertificate({ name = 'localhost', key = testKey(), issuer, isCa = false, fromDay = -1, toDay = 30 } = {}) {
  const pem = key.export({ type: 'pkcs8', format: 'pem' });
  const signer = issuer ?? { name, key: pem };
  const extensions = isCa
    ? extension('2.5.29.19', sequence(der(0x01, [0xff])))
    : extension('2.5.29.17', sequence(der(0x82, name), der(0x87, [127, 0, 0, 1])));
  const body = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, [1], crypto.randomBytes(8)),
    algorithmOf(signer.key),
    nameOf(signer.name),
    sequence(inDays(fromDay), inDays(toDay)),
    nameOf(name),
    crypto.createPublicKey(key).export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extensions)),
  );
  const cert = signedPem('CERTIFICATE', body, signer.key);
  return { key: pem, cert, chain: issuer ? cert + issuer.chain : '', name };
}

/** A root, or with an `issuer` an intermediate. Its key is a new P-256 one unless it is given. */
function makeCa({ name = 'Test CA', key = newKey(), ...rest } = {}) {
  return makeCertificate({ name, key, isCa: true, ...rest });
}

/** The PEM of a list by which `issuer` revokes one certificate. */
function makeCrl(issuer, revoked) {
  const serial = der(0x02, Buffer.from(new crypto.X509Certificate(revoked.cert).serialNumber, 'hex'));
  const entries = sequence(sequence(serial, inDays(-1)));
  const body = sequence(algorithmOf(issuer.key), nameOf(issuer.name), inDays(-1), inDays(30), entries);
  return signedPem('X509 CRL', body, issuer.key);
}

module.exports = { makeCa, makeCertificate, makeCrl, newKey };
