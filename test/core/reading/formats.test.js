const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const forge = require('node-forge');
const { loadKey, privateOperation, sign } = require('forge-rsa-simd');
const { element, integer, sequence } = require('../../../dist/core/key/der.js');
const { makeCertificate, newKey } = require('../../support/certificates.js');
const { testKey, testPem } = require('../../support/keys.js');
const { assertRefused, assertSignsAs, MESSAGE, onBothBackends, openssl, toPem } = require('./support.js');

onBothBackends('key formats', (_, index) => {
  const key = () => testKey(1024, index);
  const pem = () => key().export({ type: 'pkcs1', format: 'pem' });
  const jwk = () => key().export({ format: 'jwk' });

  for (const type of ['pkcs1', 'pkcs8']) {
    for (const format of ['pem', 'der']) {
      it(`reads ${type} as ${format}`, () => assertSignsAs(key().export({ type, format }), key()));
    }
  }

  for (const [type, format, cipher] of [
    ['pkcs1', 'pem', 'aes-128-cbc'],
    ['pkcs1', 'pem', 'des-ede3-cbc'],
    ['pkcs8', 'pem', 'aes-256-cbc'],
    ['pkcs8', 'der', 'aes-256-cbc'],
  ]) {
    it(`reads ${type} as ${format} under ${cipher}, with the right passphrase only`, async () => {
      for (const passphrase of ['secret', '', 'pässwörd 密码 🔑']) {
        const file = key().export({ type, format, cipher, passphrase });
        await assertSignsAs(file, key(), { passphrase });
        await assertSignsAs(file, key(), { passphrase: Buffer.from(passphrase) });
        await assertSignsAs({ key: file, passphrase }, key());
        assertRefused(file, 'KEY_PASSPHRASE_MISSING', /no passphrase/);
        assertRefused(file, 'KEY_PASSPHRASE_WRONG', /passphrase is wrong/, { passphrase: `${passphrase}!` });
        assertRefused(file, 'KEY_PASSPHRASE_WRONG', /line break/, { passphrase: `${passphrase}\n` });
      }
    });
  }

  it('reads what forge encrypts under a Latin-1 passphrase', async () => {
    for (const legacy of [false, true]) {
      const file = forge.pki.encryptRsaPrivateKey(forge.pki.privateKeyFromPem(pem()), 'pässe', {
        legacy,
        algorithm: 'aes128',
      });
      await assertSignsAs(file, key(), { passphrase: 'pässe' });
      assertRefused(file, 'KEY_PASSPHRASE_WRONG', /wrong/, { passphrase: 'p\u01e4sse' });
    }
  });

  it('reads PKCS#8 under scrypt and under the PKCS#12 scheme', async function () {
    for (const scheme of ['-scrypt', '-v1 PBE-SHA1-3DES']) {
      const file = openssl(this, `pkcs8 -topk8 -in key -passout pass:secret ${scheme}`, { key: pem() });
      await assertSignsAs(file, key(), { passphrase: 'secret' });
    }
  });

  it('ignores a passphrase that the key does not need', () => assertSignsAs(pem(), key(), { passphrase: 'unused' }));

  it('reads bytes in every form, and leaves them as they were', async () => {
    const der = key().export({ type: 'pkcs8', format: 'der' });
    const padded = Uint8Array.from([1, 2, 3, ...der, 4]);
    await assertSignsAs(new DataView(padded.buffer, 3, der.length), key());
    await assertSignsAs(padded.slice(3).buffer, key());
    await assertSignsAs(der.toString('latin1'), key());
    await assertSignsAs(der.toString('base64'), key());
    assert.deepEqual([...padded], [1, 2, 3, ...der, 4]);
  });

  it('reads a KeyObject, an extractable CryptoKey, a forge key and its own result', async () => {
    const algorithm = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
    const cryptoKey = (extractable) => crypto.subtle.importKey('jwk', jwk(), algorithm, extractable, ['sign']);
    for (const input of [key(), await cryptoKey(true), forge.pki.privateKeyFromPem(pem()), loadKey(pem())]) {
      await assertSignsAs(input, key());
      await assertSignsAs({ key: input }, key());
    }
    assertRefused(await cryptoKey(false), 'KEY_RESTRICTED', /not extractable/);
  });

  it("reads createPrivateKey's argument", async () => {
    const der = key().export({ type: 'pkcs8', format: 'der', cipher: 'aes-128-cbc', passphrase: 'ab' });
    const hex = { key: der.toString('hex'), format: 'der', type: 'pkcs8', encoding: 'hex', passphrase: '6162' };
    await assertSignsAs(hex, crypto.createPrivateKey(hex));
    await assertSignsAs({ key: jwk(), format: 'jwk' }, key());
    await assertSignsAs({ key: der, passphrase: null }, key(), { passphrase: 'ab' });
  });

  it('reads a JWK as an object, as text and as bytes', async () => {
    const full = { kid: 'clé "1"', use: 'sig', x5c: [makeCertificate().cert], ...jwk() };
    const text = JSON.stringify(full, null, 2);
    for (const input of [full, text, Buffer.from(text)]) await assertSignsAs(input, key());
  });

  it('reads a JWK with only n, e and d', async () => {
    const { kty, n, e, d } = jwk();
    await assertSignsAs({ kty, n, e, d }, key());
  });

  it('reads a JWK with padded standard base64 and leading zeros', async () => {
    const { kty, ...members } = jwk();
    const loose = Object.entries(members).map(([name, text]) => [
      name,
      Buffer.from([0, ...Buffer.from(text, 'base64url')]).toString('base64'),
    ]);
    await assertSignsAs({ kty, ...Object.fromEntries(loose) }, key());
  });

  it('finds the one RSA private key of a key set', async () => {
    const other = crypto.createPublicKey(testKey(1024, 2)).export({ format: 'jwk' });
    const keys = [other, newKey().export({ format: 'jwk' }), jwk()];
    for (const input of [{ keys }, JSON.stringify({ keys }), JSON.stringify(keys)]) await assertSignsAs(input, key());
  });

  it('gives the size and the public key', () => {
    const { bits, byteLength, publicKey } = loadKey(pem());
    assert.deepEqual([bits, byteLength, publicKey.type], [1024, 128, 'public']);
    assert.ok(publicKey.equals(crypto.createPublicKey(key())));
  });

  describe('RSA-PSS', () => {
    const restrictedCode = { code: 'ERR_RSA_KEY_RESTRICTED' };

    it('honours the hash, the mask hash and the least salt of a key in every form', async () => {
      const limits = { hashAlgorithm: 'sha384', mgf1HashAlgorithm: 'sha1', saltLength: 24 };
      const pss = newKey('rsa-pss', { modulusLength: 1024, ...limits });
      const encrypted = pss.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'a' });
      for (const input of [pss, pss.export({ type: 'pkcs8', format: 'pem' }), { key: encrypted, passphrase: 'a' }]) {
        assert.ok(crypto.verify('sha384', MESSAGE, { key: pss, saltLength: 24 }, await sign(input, MESSAGE)));
        assert.ok(loadKey(input).publicKey.equals(crypto.createPublicKey(pss)));
        for (const options of [{ hash: 'sha256' }, { padding: 'pkcs1' }, { saltLength: 23 }]) {
          await assert.rejects(sign(input, MESSAGE, options), restrictedCode);
        }
        await assert.rejects(privateOperation(input, Buffer.alloc(128)), restrictedCode);
      }
    });

    it('lets a key without parameters make any PSS signature, and no other', async () => {
      const pss = newKey('rsa-pss', { modulusLength: 1024 });
      const signature = await sign(pss, MESSAGE, { hash: 'sha512', saltLength: 0 });
      assert.ok(crypto.verify('sha512', MESSAGE, { key: pss, saltLength: 0 }, signature));
      await assert.rejects(sign(pss, MESSAGE, { padding: 'pkcs1' }), restrictedCode);
    });

    it('refuses the form in which OpenSSL drops the restrictions', () => {
      assertRefused(pem().replaceAll('RSA PRIVATE', 'RSA-PSS PRIVATE'), 'KEY_UNSUPPORTED_FORMAT', /PKCS#8/);
    });
  });
});

describe('other holders of a key', () => {
  it("reads scrypt beyond OpenSSL's limit on memory, and still tells a wrong passphrase", async () => {
    const [salt, iv] = [crypto.randomBytes(8), crypto.randomBytes(16)];
    const key = crypto.scryptSync('secret', salt, 32, { N: 32768, r: 8, p: 1, maxmem: 2 ** 26 });
    const cipher = crypto.createCipheriv('aes-256-cbc', key, iv);
    const encrypted = [cipher.update(testKey().export({ type: 'pkcs8', format: 'der' })), cipher.final()];
    const algorithm = (oid, parameters) => [sequence(element(6, Buffer.from(oid, 'hex')), parameters)];
    const costs = [[0x80, 0], [8], [1]].map((bytes) => integer(Buffer.from(bytes)));
    const scrypt = algorithm('2b06010401da47040b', [sequence(element(4, salt), ...costs)]);
    const scheme = algorithm('2a864886f70d01050d', [sequence(scrypt, algorithm('60864801650304012a', element(4, iv)))]);
    const pem = toPem('ENCRYPTED PRIVATE KEY', sequence(scheme, element(4, ...encrypted)));
    await assertSignsAs(pem, testKey(), { passphrase: 'secret' });
    assertRefused(pem, 'KEY_PASSPHRASE_WRONG', /wrong/, { passphrase: 'other' });
    assertRefused(pem, 'KEY_PASSPHRASE_MISSING');
  });

  it('reads a parsed service account, and a key pair', async () => {
    const account = { type: 'service_account', private_key_id: '1', private_key: testPem() };
    for (const input of [account, { key: account }, { privateKey: testPem() }, { privateKey: testKey() }]) {
      await assertSignsAs(input, testKey());
    }
  });
});
