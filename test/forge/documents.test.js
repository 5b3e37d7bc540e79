const assert = require('node:assert/strict');
const { signCertificate, signCertificationRequest, signPkcs7 } = require('forge-rsa-simd/forge');
const { testPem } = require('../support/keys.js');
const { PAIRS, certificateOf, keyOf, outcome, requestOf, settled, signedDataOf } = require('./support.js');

const KINDS = [
  { sign: signCertificate, make: certificateOf, toPem: 'certificateToPem' },
  { sign: signCertificationRequest, make: requestOf, toPem: 'certificationRequestToPem' },
];
const SUPERSEDED = { code: 'ERR_RSA_INVALID_ARG_VALUE', message: /signed again before this call had finished/ };

for (const { title, stock, hooked: forge } of PAIRS) {
  for (const { sign, make, toPem } of KINDS) {
    describe(`${sign.name} with ${title}`, () => {
      const byStock = (md) => {
        const document = make(stock, keyOf(stock));
        document.sign(keyOf(stock), md);
        return stock.pki[toPem](document);
      };

      it('gives the bytes that stock forge gives, and resolves to the object', async () => {
        for (const hash of [undefined, 'sha256', 'sha512']) {
          const document = make(forge, keyOf(forge));
          assert.equal(await sign(document, keyOf(forge), forge.md[hash]?.create()), document);
          assert.equal(forge.pki[toPem](document), byStock(stock.md[hash]?.create()));
          assert.ok(document.verify(document));
        }
      });

      it('takes PEM, and a key that signs for itself', async () => {
        for (const key of [testPem(1024), { sign: async (md) => keyOf(forge).sign(md) }]) {
          assert.equal(forge.pki[toPem](await sign(make(forge, keyOf(forge)), key)), byStock());
        }
      });

      it("rejects with forge's own error for an unknown digest", async () => {
        const expected = outcome(() => byStock({ algorithm: 'unknown' }));
        assert.ok(expected.error);
        assert.deepEqual(
          await settled(sign(make(forge, keyOf(forge)), keyOf(forge), { algorithm: 'unknown' })),
          expected,
        );
      });

      it('never pairs a signature with the content of a later call', async () => {
        const document = make(forge, keyOf(forge));
        const first = sign(document, keyOf(forge), forge.md.sha512.create());
        document.sign(keyOf(forge));
        await assert.rejects(first, SUPERSEDED);
        assert.equal(forge.pki[toPem](document), byStock());
      });
    });
  }

  describe(`signPkcs7 with ${title}`, () => {
    const summary = (copy, p7) => [copy.pkcs7.messageToPem(p7), p7.signers.map(({ signature }) => signature)];
    const byStock = (options, keys) => {
      const p7 = signedDataOf(stock, keys);
      p7.sign(options);
      return summary(stock, p7);
    };

    it('gives the bytes and fields that stock forge gives, attached, detached and with no signer', async () => {
      for (const [options, keys] of [[], [{ detached: true }], [undefined, []]]) {
        const p7 = signedDataOf(forge, keys);
        assert.equal(await signPkcs7(p7, options), p7);
        assert.deepEqual(summary(forge, p7), byStock(options, keys));
      }
    });

    it('mixes forge keys, PEM and keys that sign for themselves, and gives each signer its key back', async () => {
      const external = { sign: async (md, scheme) => keyOf(forge, 1024, 2).sign(md, scheme) };
      const p7 = signedDataOf(forge, [keyOf(forge), testPem(1024, 1), external]);
      const keys = p7.signers.map(({ key }) => key);
      const pending = signPkcs7(p7);
      assert.ok(p7.signers.every(({ key }, i) => key === keys[i]));
      assert.deepEqual(summary(forge, await pending), byStock());
    });

    it('leaves no partial signatures when a signer fails, at once or later', async () => {
      const refuse = () => {
        throw new Error('refused');
      };
      for (const sign of [refuse, async () => refuse()]) {
        const failing = { sign };
        const p7 = signedDataOf(forge, [keyOf(forge), { sign: async () => refuse() }, failing]);
        await assert.rejects(signPkcs7(p7), /refused/);
        assert.deepEqual([p7.signerInfos, p7.signers.map(({ signature }) => signature)], [[], [null, null, null]]);
        assert.equal(p7.signers[2].key, failing);
      }
    });

    it("rejects with forge's own error where there is no content", async () => {
      const [expected, p7] = [signedDataOf(stock), signedDataOf(forge)];
      delete expected.content;
      delete p7.content;
      assert.deepEqual(
        await settled(signPkcs7(p7)),
        outcome(() => expected.sign()),
      );
    });

    it('lets the later of two overlapping calls win', async () => {
      const p7 = signedDataOf(forge);
      await Promise.all([assert.rejects(signPkcs7(p7), SUPERSEDED), signPkcs7(p7)]);
      assert.deepEqual(summary(forge, p7), byStock());
    });
  });
}

describe('the twins for documents', () => {
  it('reject an object of the wrong kind', async () => {
    const { stock: forge } = PAIRS[0];
    const key = keyOf(forge);
    for (const [sign, other] of [
      [signCertificate, requestOf(forge, key)],
      [signCertificationRequest, certificateOf(forge, key)],
      [signPkcs7, forge.pkcs7.createEnvelopedData()],
    ]) {
      for (const wrong of [other, undefined, null, 'PEM', key]) {
        await assert.rejects(sign(wrong, key), { code: 'ERR_RSA_INVALID_ARG_TYPE' });
      }
    }
  });
});
