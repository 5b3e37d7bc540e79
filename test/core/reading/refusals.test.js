const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fc = require('fast-check');
const forge = require('node-forge');
const { loadKey, sign } = require('forge-rsa-simd');
const { element, integer, sequence } = require('../../../dist/core/key/der.js');
const { makeCertificate, newKey } = require('../../support/certificates.js');
const { testKey, testPem, toBytes, toJwk } = require('../../support/keys.js');
const { assertRefused, MESSAGE, onBothBackends, SEED, toPem, toPkcs1 } = require('./support.js');

const passphrase = 'secret';
const encrypted = (type, format) => testKey(1024).export({ type, format, cipher: 'aes-128-cbc', passphrase });

describe('what is not a usable key', () => {
  it('names a public key', () => {
    const key = crypto.createPublicKey(testKey(1024));
    const files = ['spki', 'pkcs1'].flatMap((type) => ['pem', 'der'].map((format) => key.export({ type, format })));
    const jwk = key.export({ format: 'jwk' });
    const openSsh = forge.ssh.publicKeyToOpenSSH(forge.pki.publicKeyFromPem(files[0]));
    for (const input of [key, ...files, jwk, { keys: [jwk] }, forge.pki.publicKeyFromPem(files[0]), openSsh]) {
      assertRefused(input, 'KEY_NOT_PRIVATE', /public key/);
    }
  });

  it('names a certificate', () => {
    const { cert } = makeCertificate();
    const parsed = new crypto.X509Certificate(cert);
    for (const input of [cert, parsed, parsed.raw, forge.pki.certificateFromPem(cert)]) {
      assertRefused(input, 'KEY_NOT_PRIVATE', /certificate/);
    }
  });

  it('names a key of another type', () => {
    const ec = newKey();
    const files = ['sec1', 'pkcs8'].flatMap((type) => ['pem', 'der'].map((format) => ec.export({ type, format })));
    const locked = { key: ec.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase }), passphrase };
    for (const input of [
      ec,
      ...files,
      locked,
      ec.export({ format: 'jwk' }),
      makeCertificate({ key: ec }).cert + files[0],
    ]) {
      assertRefused(input, 'KEY_NOT_RSA', /an EC key/);
    }
    assertRefused(newKey('ed25519').export({ type: 'pkcs8', format: 'der' }), 'KEY_NOT_RSA', /Ed25519/);
    assertRefused(crypto.createSecretKey('abc'), 'KEY_NOT_RSA', /secret key/);
  });

  it('names a format that it does not read, and how to convert it', () => {
    const putty = forge.ssh.privateKeyToPutty(forge.pki.privateKeyFromPem(testPem(1024)));
    const des = forge.pki.encryptRsaPrivateKey(forge.pki.privateKeyFromPem(testPem(1024)), passphrase, {
      algorithm: 'des',
    });
    for (const [input, message] of [
      [toPem('OPENSSH PRIVATE KEY', Buffer.from('openssh-key-v1\0')), /OpenSSH.*ssh-keygen/],
      [putty, /PuTTY/],
      [toPem('PGP PRIVATE KEY BLOCK', Buffer.alloc(9)), /PGP/],
      ['<RSAKeyValue><Modulus>AQAB</Modulus></RSAKeyValue>', /XML/],
      [Buffer.from('feedfeed00000002', 'hex'), /keytool/],
      [{ key: des, passphrase }, /cipher.*openssl pkey/],
    ]) {
      assertRefused(input, 'KEY_UNSUPPORTED_FORMAT', message);
    }
  });

  it('names a file path', () => {
    const paths = [
      'key.pem',
      './keys/private',
      '/run/secrets/jwtsigningkey',
      '~/.ssh/id_rsa',
      'C:\\keys\\new.pfx',
      'id_rsa',
    ];
    for (const input of [...paths, '"my key.p12"\n', Buffer.from('key.pem'), new URL('file:///key.pem')]) {
      assertRefused(input, 'KEY_MALFORMED', /file path/);
    }
  });

  it('names an empty input, and binary data that was read as text', () => {
    for (const input of ['', ' \n', '""', Buffer.alloc(0)]) assertRefused(input, 'KEY_MALFORMED', /empty/);
    assertRefused(testKey(1024).export({ type: 'pkcs1', format: 'der' }).toString(), 'KEY_MALFORMED', /read as text/);
  });

  it('names truncation, wherever the cut is', () => {
    const der = testKey(1024).export({ type: 'pkcs8', format: 'der' });
    const jwk = JSON.stringify(testKey(1024).export({ format: 'jwk' }));
    const pems = [testPem(1024), encrypted('pkcs1', 'pem'), encrypted('pkcs8', 'pem')];
    for (const file of [...pems.map((pem) => pem.slice(0, -2)), der, encrypted('pkcs8', 'der'), jwk]) {
      for (let length = file.length - 1; length >= 10; length -= 7) {
        assertRefused(file.slice(0, length), 'KEY_MALFORMED', /truncated/, { passphrase });
      }
    }
    assertRefused(pems[0].slice(100), 'KEY_MALFORMED', /truncated.*BEGIN/);
    assertRefused(pems[0].split('\n').toSpliced(4, 1).join('\n'), 'KEY_MALFORMED', /truncated/);
    assertRefused(pems[1].replace(/.{4}(.{4}\n-----END)/, '$1'), 'KEY_MALFORMED', /truncated/, { passphrase });
  });

  it('refuses to choose between two keys', () => {
    const keys = [0, 1].map((index) => testKey(1024, index).export({ format: 'jwk' }));
    for (const input of [testPem(1024, 0) + testPem(1024, 1), { keys }]) assertRefused(input, 'KEY_AMBIGUOUS');
    assertRefused(testPem(1024, 1) + encrypted('pkcs8', 'pem'), 'KEY_PASSPHRASE_MISSING');
  });

  it('names what is wrong with a JWK', () => {
    const jwk = testKey(1024).export({ format: 'jwk' });
    assertRefused({ ...jwk, kty: undefined }, 'KEY_MALFORMED', /kty/);
    assertRefused({ ...jwk, n: undefined }, 'KEY_MALFORMED', /modulus/);
    assertRefused({ ...jwk, e: 65537 }, 'KEY_MALFORMED', /"e"/);
    assertRefused({ ...jwk, qi: `${jwk.qi}!` }, 'KEY_MALFORMED', /"qi"/);
    assertRefused({ ...jwk, d: 1n }, 'KEY_MALFORMED', /bigint/);
    assertRefused(`{"d":${jwk.d}}`, 'KEY_MALFORMED', /not valid JSON/);
    assertRefused(`// signing key\n${JSON.stringify(jwk)}`, 'KEY_MALFORMED', /other text before it/);
    assertRefused({ keys: [] }, 'KEY_NOT_PRIVATE', /empty key set/);
  });

  it('names a wrong type or option', async () => {
    for (const input of [undefined, null, 1, true, 1n, Symbol(), () => {}, [], {}, Promise.resolve(), { key: 1 }]) {
      assertRefused(input, 'INVALID_ARG_TYPE', /^key must be/);
      await assert.rejects(sign(input, MESSAGE), { code: 'ERR_RSA_INVALID_ARG_TYPE' });
    }
    const key = testPem(1024);
    assertRefused(key, 'INVALID_ARG_TYPE', /^options/, 'a passphrase');
    assertRefused(key, 'INVALID_ARG_TYPE', /^passphrase/, { passphrase: 1234 });
    assertRefused(key, 'INVALID_ARG_VALUE', /"password"/, { password: 'a' });
    assertRefused({ key, encoding: 'ebcdic' }, 'INVALID_ARG_VALUE', /^encoding/);
    assertRefused({ key, padding: crypto.constants.RSA_PKCS1_PSS_PADDING }, 'INVALID_ARG_VALUE', /^padding/);
  });

  it('refuses a key of over 16384 bits and an oversized input', () => {
    const numbers = { n: (1n << 16384n) + 1n, e: 3n, d: 3n };
    for (const input of [toJwk(numbers), toPkcs1(numbers)]) assertRefused(input, 'KEY_TOO_LARGE', /16385 bits/);
    const padded = testPem(1024).padEnd(2 ** 20 + 1);
    for (const input of [padded, Buffer.from(padded), { kty: 'RSA', n: 'A'.repeat(2 ** 20) }]) {
      assertRefused(input, 'KEY_TOO_LARGE', /1 MiB/);
    }
    assert.equal(loadKey(padded.slice(0, -1)).bits, 1024);
  });

  it('refuses a cost of derivation that would block the process', () => {
    const algorithm = (oid, ...parameters) => [
      sequence(element(6, Buffer.from(oid, 'hex')), [sequence(...parameters)]),
    ];
    const [salt, number] = [element(4, Buffer.alloc(16)), (value) => integer(toBytes(value))];
    const aes = [sequence(element(6, Buffer.from('608648016503040102', 'hex')), salt)];
    const pbes2 = (...derivation) => algorithm('2a864886f70d01050d', algorithm(...derivation), aes);
    for (const scheme of [
      pbes2('2a864886f70d01050c', salt, number(2n ** 31n - 1n)),
      pbes2('2a864886f70d01050c', salt, number(2n ** 2000n)),
      pbes2('2b06010401da47040b', salt, number(16384n), number(8n), number(10000n)),
      algorithm('2a864886f70d010c0103', salt, number(2n ** 31n - 1n)),
    ]) {
      assertRefused(sequence(scheme, salt), 'KEY_TOO_LARGE', /iterations/, { passphrase });
    }
  });

  // A pattern that backtracks would not end on these within the test's time limit.
  it('gets through the largest input of any repeated piece @slow', () => {
    for (const piece of [
      '\\',
      ' ',
      '\n',
      '-',
      '=',
      'A',
      '"',
      '#',
      '{',
      '[',
      '-----BEGIN ',
      '-----END PRIVATE KEY-----',
    ]) {
      for (const [head, tail] of [
        ['', '!'],
        ['{', '!'],
        ['-----BEGIN PRIVATE KEY-----', '!-----END PRIVATE KEY-----'],
      ]) {
        assertRefused(head.padEnd(2 ** 20 - 30, piece) + tail, 'KEY_MALFORMED');
      }
    }
  });
});

onBothBackends('damaged keys', () => {
  /** A damaged file is refused with a code, or the damage was harmless. */
  async function isRefusedOrRight(input) {
    let key;
    try {
      key = loadKey(input, { passphrase });
    } catch (error) {
      assert.match(error.code ?? error.stack, /^ERR_RSA_(KEY_|INVALID_ARG_)/);
      return;
    }
    assert.deepEqual(await sign(key, MESSAGE), crypto.sign('sha256', MESSAGE, testKey(1024)));
  }

  it('never gives another key or an error without a code, whatever bytes are changed', () => {
    const key = testKey(1024);
    const p12 = forge.pkcs12.toPkcs12Asn1(forge.pki.privateKeyFromPem(testPem(1024)), null, passphrase, { count: 1 });
    const files = [
      ...['pem', 'der'].flatMap((format) => [key.export({ type: 'pkcs1', format }), encrypted('pkcs8', format)]),
      encrypted('pkcs1', 'pem'),
      JSON.stringify({ keys: [key.export({ format: 'jwk' })] }),
      Buffer.from(forge.asn1.toDer(p12).getBytes(), 'latin1'),
    ].map((file) => [...Buffer.from(file)]);
    const edit = fc.tuple(fc.oneof(fc.nat(120), fc.nat(2000)), fc.nat(2), fc.array(fc.nat(255), { maxLength: 2 }));
    const edits = fc.array(edit, { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(fc.nat(files.length - 1), edits, (index, list) => {
      const edited = (bytes, [at, count, added]) => bytes.toSpliced(at % bytes.length, count, ...added);
      return isRefusedOrRight(Buffer.from(list.reduce(edited, files[index])));
    });
    return fc.assert(property, { seed: SEED, numRuns: 2000 });
  });

  it('refuses any other value with a code', () => {
    const key = fc.constantFrom('kty', 'keys', 'key', 'n', 'e', 'd', 'p', 'oth', 'passphrase', 'encoding');
    const values = [fc.constantFrom('RSA', 'AQAB', null), fc.string(), fc.integer(), fc.uint8Array()];
    const anything = fc.anything({ key, values, withBigInt: true, withNullPrototype: true });
    const json = fc.anything({ key, values }).map((value) => JSON.stringify(value));
    return fc.assert(fc.asyncProperty(fc.oneof(anything, json), isRefusedOrRight), { seed: SEED, numRuns: 2000 });
  });
});
