const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fc = require('fast-check');
const { testKey } = require('../support/keys.js');
const support = require('./support.js');

const { PAIRS, agree, agreeFast, bytes, certificateOf, digest, keyOf, pss, publicOf, requestOf, signedDataOf } =
  support;
const { RSA_NO_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;

const encrypt = (text, options) =>
  crypto.publicEncrypt({ key: testKey(1024), ...options }, bytes(text)).toString('latin1');

for (const copies of PAIRS) {
  const { stock, hooked } = copies;

  describe(`hooked ${copies.title}`, () => {
    it('signs as stock forge and node:crypto do, with each hash', () => {
      for (const hash of ['md5', 'sha1', 'sha256', 'sha384', 'sha512']) {
        const signature = agreeFast(copies, (forge) => keyOf(forge, 2048).sign(digest(forge, 'text', hash)));
        assert.deepEqual(bytes(signature), crypto.sign(hash, 'text', testKey(2048)));
      }
    });

    it('signs as stock forge does with no DigestInfo, and with a fixed PSS salt', () => {
      for (const scheme of ['NONE', 'null', null]) agreeFast(copies, (forge) => keyOf(forge).sign('\0\xff', scheme));
      agreeFast(copies, (forge) => keyOf(forge).sign(digest(forge), pss(forge, 'salt')));
    });

    it('makes random PSS signatures that stock forge and node:crypto verify', () => {
      const signature = keyOf(hooked).sign(digest(hooked), pss(hooked));
      assert.ok(publicOf(stock, keyOf(stock)).verify(digest(stock).digest().getBytes(), signature, pss(stock)));
      const options = { key: testKey(1024), padding: RSA_PKCS1_PSS_PADDING, saltLength: 32 };
      assert.ok(crypto.verify('sha256', 'message', options, bytes(signature)));
    });

    it('keeps the leading zeros of a result', () => {
      const root = `\0\0${'x'.repeat(126)}`;
      const block = encrypt(root, { padding: RSA_NO_PADDING });
      const sign = (forge) => forge.pki.rsa.encrypt(block, keyOf(forge), false);
      assert.equal(agreeFast(copies, sign), root);
    });

    it('verifies as stock forge does, with the power in the engine', () => {
      const signature = crypto.sign('sha256', 'message', testKey(1024)).toString('latin1');
      const verify = (text, candidate) => (forge) =>
        publicOf(forge, keyOf(forge)).verify(digest(forge, text).digest().getBytes(), candidate);
      assert.equal(agreeFast(copies, verify('message', signature)), true);
      assert.equal(agreeFast(copies, verify('other', signature)), false);
      for (const wrong of [signature.slice(1), '\xff'.repeat(128), `\0${signature.slice(1, -1)}\0`]) {
        assert.ok(agree(copies, verify('message', wrong)).error);
      }
    });

    it("keeps forge's checks of a public key", () => {
      const block = `\0\x01${'\xff'.repeat(124)}\0x`;
      for (const e of ['1', '2', '0', 'f'.repeat(260)]) {
        const key = (forge) => forge.pki.setRsaPublicKey(keyOf(forge).n, new forge.jsbn.BigInteger(e, 16));
        agree(copies, (forge) => key(forge).verify('x', block, 'NONE'), e);
      }
    });

    it('encrypts what node:crypto decrypts', () => {
      const ciphertext = publicOf(hooked, keyOf(hooked)).encrypt('secret', 'RSA-OAEP');
      assert.equal(crypto.privateDecrypt(testKey(1024), bytes(ciphertext)).toString(), 'secret');
    });

    it('decrypts as stock forge does, with each scheme', () => {
      const v15 = encrypt('secret\xff', { padding: RSA_PKCS1_PADDING });
      const oaep = encrypt('secret\xff', { oaepHash: 'sha256', oaepLabel: bytes('label') });
      const calls = [
        (forge) => keyOf(forge).decrypt(v15),
        (forge) => keyOf(forge).decrypt(v15, 'RAW').slice(-7),
        (forge) => keyOf(forge).decrypt(oaep, 'RSA-OAEP', { md: forge.md.sha256.create(), label: 'label' }),
        (forge) => forge.pki.rsa.decrypt(v15, keyOf(forge), false),
        (forge) => keyOf(forge).decrypt(bytes(v15)),
      ];
      for (const call of calls) assert.equal(agreeFast(copies, call), 'secret\xff');
    });

    it("throws forge's own errors", () => {
      const oaep = encrypt('secret');
      const unpadded = encrypt('\x01'.repeat(128), { padding: RSA_NO_PADDING });
      const calls = [
        (forge) => keyOf(forge).sign('x'.repeat(118), 'NONE'),
        (forge) => keyOf(forge).sign(undefined, 'NONE'),
        (forge) => keyOf(forge).sign({ algorithm: 'unknown' }),
        (forge) => keyOf(forge).sign(digest(forge), 'unknown'),
        (forge) => keyOf(forge).decrypt('short'),
        (forge) => keyOf(forge).decrypt(undefined),
        (forge) => keyOf(forge).decrypt('\xff'.repeat(128)),
        (forge) => keyOf(forge).decrypt(unpadded),
        (forge) => keyOf(forge).decrypt(oaep, 'unknown'),
        (forge) => keyOf(forge).decrypt(oaep, 'RSA-OAEP', { label: 'wrong' }),
        (forge) => forge.pki.rsa.decrypt(unpadded, keyOf(forge), false),
        (forge) => forge.pki.rsa.encrypt('x', publicOf(forge, keyOf(forge)), 1),
        (forge) => forge.pki.rsa.encrypt('x', undefined, 1),
        (forge) => forge.pki.rsa.decrypt(oaep, {}, false, false),
      ];
      for (const call of calls) assert.ok(agree(copies, call, String(call)).error, String(call));
    });

    it('accepts short v1.5 padding only where this version of forge does', () => {
      const ciphertext = encrypt(`\0\x02abc\0${'x'.repeat(122)}`, { padding: RSA_NO_PADDING });
      agree(copies, (forge) => keyOf(forge).decrypt(ciphertext));
      agree(copies, (forge) => forge.pki.rsa.decrypt(ciphertext, keyOf(forge), false));
    });

    it('agrees on raw input of any length, value and type', () => {
      const modulus = stock.util.hexToBytes(keyOf(stock).n.toString(16));
      const edges = ['', '\0', '\x01', 'x'.repeat(117), modulus, `\0${modulus}`, '\xff'.repeat(128), 'x'.repeat(300)];
      const odd = ['€', `a\u0100${'b'.repeat(126)}`, Buffer.from('bytes'), 7, null];
      for (const input of [...edges, ...odd]) {
        for (const type of [false, 0, 1]) agree(copies, (forge) => forge.pki.rsa.encrypt(input, keyOf(forge), type));
        agree(copies, (forge) => forge.pki.rsa.decrypt(input, keyOf(forge), false, false));
      }
      const inputs = fc.uint8Array({ maxLength: 130, size: 'max' }).map((array) => String.fromCharCode(...array));
      const property = fc.property(inputs, fc.constantFrom(false, 0, 1), (input, type) => {
        agree(copies, (forge) => forge.pki.rsa.encrypt(input, keyOf(forge), type));
      });
      fc.assert(property, { seed: 1, numRuns: 25 });
    });

    it('makes the same certificates, requests and PKCS#7', () => {
      const pem = agreeFast(copies, (forge) => {
        const cert = certificateOf(forge, keyOf(forge));
        cert.sign(keyOf(forge), forge.md.sha256.create());
        return forge.pki.certificateToPem(cert);
      });
      assert.ok(new crypto.X509Certificate(pem).verify(crypto.createPublicKey(testKey(1024))));
      agreeFast(copies, (forge) => {
        const csr = requestOf(forge, keyOf(forge));
        csr.sign(keyOf(forge));
        return forge.pki.certificationRequestToPem(csr);
      });
      const signData = (forge) => {
        const p7 = signedDataOf(forge);
        p7.sign();
        return forge.pkcs7.messageToPem(p7);
      };
      agreeFast(copies, signData, 3);
    });

    it('opens PKCS#7 enveloped data', () => {
      const cert = certificateOf(stock, keyOf(stock));
      const envelope = stock.pkcs7.createEnvelopedData();
      envelope.addRecipient(cert);
      envelope.content = stock.util.createBuffer('secret');
      envelope.encrypt();
      const open = (forge) => {
        const p7 = forge.pkcs7.messageFromPem(pem);
        p7.decrypt(p7.recipients[0], keyOf(forge));
        return p7.content.getBytes();
      };
      const pem = stock.pkcs7.messageToPem(envelope);
      assert.equal(agreeFast(copies, open), 'secret');
    });

    it('generates the same key from the same random bytes, with prime tests in the engine', () => {
      const { value, operations } = agree(copies, (forge) => {
        let counter = 0;
        const getBytesSync = (outputLength) =>
          crypto.createHash('shake256', { outputLength }).update(`${counter++}`).digest('latin1');
        return forge.pki.privateKeyToPem(
          forge.pki.rsa.generateKeyPair({ bits: 512, prng: { getBytesSync } }).privateKey,
        );
      });
      assert.equal(crypto.createPrivateKey(value).asymmetricKeyDetails.modulusLength, 512);
      assert.ok(operations > 2);
    });
  });
}
