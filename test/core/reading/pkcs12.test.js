const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const crypto = require('node:crypto');
const forge = require('node-forge');
const { loadKey, sign } = require('forge-rsa-simd');
const { makeCertificate, newKey } = require('../../support/certificates.js');
const { testKey, testPem } = require('../../support/keys.js');
const { runNode, skip } = require('../../support/run.js');
const { assertRefused, assertSignsAs, MESSAGE, openssl, toPem } = require('./support.js');

const { asn1, pki } = forge;
const PASSPHRASES = ['secret', '', 'pässwörd', '密码🔑'];
const toBuffer = (node) => Buffer.from(asn1.toDer(node).getBytes(), 'latin1');
const byForge = (password, options) =>
  forge.pkcs12.toPkcs12Asn1(pki.privateKeyFromPem(testPem()), makeCertificate().cert, password, options);

function byOpenssl(context, options, passphrase = 'secret', key = testKey()) {
  const files = {
    key: key.export({ type: 'pkcs8', format: 'pem' }),
    cert: makeCertificate().cert,
    pass: `${passphrase}\n`,
  };
  return openssl(context, `pkcs12 -export -inkey key -in cert -passout file:pass ${options}`.trim(), files);
}

/** Indefinite lengths and split strings, as NSS and Bouncy Castle write. */
function toBer({ tagClass, type, constructed, value }) {
  const open = (pieces) => Buffer.concat([Buffer.of(tagClass | type | 0x20, 0x80), ...pieces, Buffer.of(0, 0)]);
  const primitive = (bytes) => toBuffer(asn1.create(tagClass, type, false, bytes));
  if (constructed) return open(value.map(toBer));
  return value.length > 1000 ? open([value.slice(0, 1000), value.slice(1000)].map(primitive)) : primitive(value);
}

describe('PKCS#12', () => {
  async function assertOpensOnlyWith(file, passphrase) {
    await assertSignsAs(file, testKey(), { passphrase });
    await assertSignsAs(file, testKey(), { passphrase: Buffer.from(passphrase) });
    assertRefused(file, 'KEY_PASSPHRASE_WRONG', /wrong/, { passphrase: `${passphrase}!` });
    if (passphrase === '') await assertSignsAs(file, testKey());
    else assertRefused(file, 'KEY_PASSPHRASE_MISSING');
  }

  for (const options of [
    '',
    '-legacy',
    '-nomac',
    '-legacy -keypbe PBE-SHA1-RC2-40',
    '-keypbe NONE -certpbe NONE -macalg sha512 -nomaciter',
  ]) {
    it(`reads what \`${`openssl pkcs12 -export ${options}`.trim()}\` writes, under any passphrase`, async function () {
      for (const passphrase of PASSPHRASES) await assertOpensOnlyWith(byOpenssl(this, options, passphrase), passphrase);
    });
  }

  for (const algorithm of ['aes128', '3des']) {
    it(`reads what forge writes with ${algorithm}, under any passphrase`, async () => {
      for (const passphrase of PASSPHRASES) {
        await assertOpensOnlyWith(toBuffer(byForge(passphrase, { algorithm, count: 10 })), passphrase);
      }
    });
  }

  it('reads a file written with no password at all', () => assertOpensOnlyWith(toBuffer(byForge(null)), ''));

  it("reads GnuTLS's file with a null password and 600,000 iterations", function () {
    const args = '--to-p12 --outder --null-password --p12-name x --load-privkey /dev/stdin --pkcs-cipher 3des-pkcs12';
    const { status, stdout } = spawnSync('sh', ['-c', `cat | certtool ${args}`], { input: testPem() });
    if (status === 127) skip(this, "GnuTLS's certtool is not installed");
    assert.ok(stdout.includes('02030927c0', 'hex'), 'the count is 600,000');
    return assertSignsAs(stdout, testKey());
  });

  /** A file whose MAC is that of RFC 9579. */
  function withPbmac1(passphrase, keyLength = 32) {
    const { create, Class, Type, oidToDer, integerToDer } = asn1;
    const sequence = (...fields) => create(Class.UNIVERSAL, Type.SEQUENCE, true, fields);
    const leaf = (type, bytes) => create(Class.UNIVERSAL, type, false, bytes);
    const number = (value) => leaf(Type.INTEGER, integerToDer(value).getBytes());
    const algorithm = (oid, parameters = leaf(Type.NULL, '')) =>
      sequence(leaf(Type.OID, oidToDer(`1.2.840.113549.${oid}`).getBytes()), parameters);
    const pfx = byForge(passphrase, { useMac: false, count: 1 });
    const key = crypto.pbkdf2Sync(passphrase, 'salt', 7, keyLength, 'sha256');
    const mac = crypto
      .createHmac('sha512', key)
      .update(pfx.value[1].value[1].value[0].value, 'latin1')
      .digest('latin1');
    const derivation = sequence(leaf(Type.OCTETSTRING, 'salt'), number(7), number(keyLength), algorithm('2.9'));
    const scheme = algorithm('1.5.14', sequence(algorithm('1.5.12', derivation), algorithm('2.11')));
    pfx.value[2] = sequence(
      sequence(scheme, leaf(Type.OCTETSTRING, mac)),
      leaf(Type.OCTETSTRING, 'NOT USED'),
      number(1),
    );
    return toBuffer(pfx);
  }

  it('checks a PBMAC1 MAC, and refuses one with a short key', async () => {
    for (const passphrase of ['secret', '', 'pässwörd']) await assertOpensOnlyWith(withPbmac1(passphrase), passphrase);
    const options = { passphrase: 'secret' };
    const changed = withPbmac1('secret');
    changed[500] ^= 1;
    assertRefused(changed, 'KEY_PASSPHRASE_WRONG', /damaged/, options);
    assertRefused(withPbmac1('secret', 1), 'KEY_MALFORMED', /key length/, options);
  });

  it('reads any key file that `certutil -encode` has labelled as a certificate', async () => {
    const files = [
      toBuffer(byForge('secret')),
      testKey().export({ type: 'pkcs8', format: 'der' }),
      Buffer.from(testPem()),
    ];
    for (const file of files) {
      await assertSignsAs(toPem('CERTIFICATE', file).replaceAll('\n', '\r\n'), testKey(), { passphrase: 'secret' });
    }
  });

  it('reads a file from OpenSSL 1.0, which took bytes for characters', () => {
    const file = toBuffer(byForge(Buffer.from('pässwörd').toString('latin1'), { algorithm: '3des' }));
    return assertOpensOnlyWith(file, 'pässwörd');
  });

  it('reads BER, base64 and a binary string', async () => {
    const file = toBuffer(byForge('secret'));
    for (const input of [toBer(byForge('secret')), file.toString('base64'), file.toString('latin1')]) {
      await assertSignsAs(input, testKey(), { passphrase: 'secret' });
    }
  });

  it('finds a key inside an encrypted safe', async () => {
    const pfx = byForge(null, { useMac: false });
    const holder = pfx.value[1].value[1].value[0];
    const safes = asn1.fromDer(holder.value);
    const bags = asn1.fromDer(safes.value[1].value[1].value[0].value);
    const [algorithm, encrypted] = pki.encryptPrivateKeyInfo(bags, 'secret', { algorithm: '3des' }).value;
    const node = (type, value, tagClass = asn1.Class.UNIVERSAL) =>
      asn1.create(tagClass, type, Array.isArray(value), value);
    const tagged = (value) => node(0, value, asn1.Class.CONTEXT_SPECIFIC);
    const oid = (name) => node(asn1.Type.OID, asn1.oidToDer(pki.oids[name]).getBytes());
    const sequence = (...fields) => node(asn1.Type.SEQUENCE, fields);
    const content = sequence(node(asn1.Type.INTEGER, '\0'), sequence(oid('data'), algorithm, tagged(encrypted.value)));
    safes.value[1] = sequence(oid('encryptedData'), tagged([content]));
    holder.value = asn1.toDer(safes).getBytes();
    await assertOpensOnlyWith(toBuffer(pfx), 'secret');
  });

  it("keeps an RSA-PSS key's restrictions, and reads a multi-prime key", async function () {
    const pss = newKey('rsa-pss', { modulusLength: 1024, hashAlgorithm: 'sha384' });
    const key = loadKey(byOpenssl(this, '-nocerts', 'secret', pss), { passphrase: 'secret' });
    assert.ok(crypto.verify('sha384', MESSAGE, pss, await sign(key, MESSAGE)));
    await assert.rejects(sign(key, MESSAGE, { hash: 'sha256' }), { code: 'ERR_RSA_KEY_RESTRICTED' });
    const multiPrime = crypto.createPrivateKey(openssl(this, 'genrsa -primes 3 1024'));
    await assertSignsAs(byOpenssl(this, '-nocerts', 'secret', multiPrime), multiPrime, { passphrase: 'secret' });
  });

  it('names a file with no key, or with an EC key', function () {
    const options = { passphrase: 'secret' };
    assertRefused(byOpenssl(this, '-nokeys'), 'KEY_NOT_PRIVATE', /no private key/, options);
    assertRefused(byOpenssl(this, '-nokeys -legacy'), 'KEY_NOT_PRIVATE', /no private key/, options);
    assertRefused(byOpenssl(this, '-nocerts', 'secret', newKey()), 'KEY_NOT_RSA', /EC key/, options);
  });

  it('names truncation, and notices a changed byte', () => {
    const options = { passphrase: 'secret' };
    for (const file of [toBuffer(byForge('secret')), toBer(byForge('secret'))]) {
      assertRefused(file.subarray(0, 1500), 'KEY_MALFORMED', /truncated/, options);
      file[500] ^= 1;
      assertRefused(file, 'KEY_PASSPHRASE_WRONG', /damaged/, options);
    }
  });

  it('refuses a hostile iteration count in the MAC and in a bag', () => {
    const mac = byForge('secret');
    mac.value[2].value[2].value = '\x7f\xff\xff\xff';
    const bag = toBuffer(byForge('secret', { count: 0x10000, useMac: false }));
    bag[bag.indexOf('0203010000', 'hex') + 2] = 0x7f;
    for (const file of [toBuffer(mac), bag])
      assertRefused(file, 'KEY_TOO_LARGE', /iterations/, { passphrase: 'secret' });
  });

  /** Loads a PEM and then a PKCS#12 file in a process where `require('node-forge')` evaluates `source`. */
  function withForge(source) {
    const script = `
      const Module = require('node:module');
      const real = Module.prototype.require;
      Module.prototype.require = function (name) { return name === 'node-forge' ? ${source} : real.call(this, name); };
      const { loadKey } = require('forge-rsa-simd');
      for (const key of JSON.parse(require('node:fs').readFileSync(0))) {
        try { console.log(loadKey(key, { passphrase: 'pässe' }).bits); } catch (error) { console.log(error.message); }
      }`;
    const input = JSON.stringify([testPem(), toBer(byForge('pässe')).toString('base64')]);
    return runNode(['-e', script], { input }).stdout;
  }

  it('needs node-forge for this format only, and says when it is missing', () => {
    assert.match(withForge("real.call(this, './absent')"), /^2048\nreading PKCS#12 needs the package node-forge/);
  });

  it('leaves no decryption to forge in FIPS mode', async function () {
    const [aes, rc2] = ['-iter 3', '-legacy -keypbe PBE-SHA1-RC2-40'].map((options) => byOpenssl(this, options));
    const stock = require('../../../dist/core/system/stock-crypto.js');
    const { getFips } = stock;
    stock.getFips = () => 1;
    try {
      await assertSignsAs(aes, testKey(), { passphrase: 'secret' });
      assertRefused(rc2, 'KEY_UNSUPPORTED_FORMAT', /FIPS/, { passphrase: 'secret' });
    } finally {
      stock.getFips = getFips;
    }
  });

  it('works with older releases of node-forge', () => {
    for (const version of ['0.10', '1.3.1']) {
      assert.equal(withForge(`real.call(this, 'node-forge-${version}')`), '2048\n2048\n');
    }
  });
});
