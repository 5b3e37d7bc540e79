const assert = require('node:assert/strict');
const forge = require('node-forge');
const { loadKey } = require('forge-rsa-simd');
const { newKey } = require('../../support/certificates.js');
const { testKey, testPem } = require('../../support/keys.js');
const { assertRefused, assertSignsAs } = require('./support.js');

const { asn1 } = forge;
const jwkOf = (index, kid) => ({ ...testKey(1024, index).export({ format: 'jwk' }), kid });

/** One file with a key for each name. forge writes one key, so the safes of several of its files are joined. */
function pkcs12With(names) {
  const files = names.map((friendlyName, index) => {
    const key = forge.pki.privateKeyFromPem(testPem(1024, index));
    return forge.pkcs12.toPkcs12Asn1(key, null, 'secret', {
      ...(friendlyName && { friendlyName }),
      useMac: false,
      count: 1,
    });
  });
  const holders = files.map((file) => file.value[1].value[1].value[0]);
  const safes = holders.flatMap(({ value }) => asn1.fromDer(value).value);
  holders[0].value = asn1.toDer(asn1.create(asn1.Class.UNIVERSAL, asn1.Type.SEQUENCE, true, safes)).getBytes();
  return Buffer.from(asn1.toDer(files[0]).getBytes(), 'latin1');
}

describe('choosing among several keys', () => {
  const passphrase = 'secret';

  it('takes a key of a PKCS#12 file by its friendly name, and lists the names in a refusal', async () => {
    const file = pkcs12With(['signing key', 'clé 鍵', undefined]);
    for (const [index, keyName] of ['signing key', 'clé 鍵', '#3'].entries()) {
      await assertSignsAs(file, testKey(1024, index), { passphrase, keyName });
      await assertSignsAs({ key: file, passphrase, keyName }, testKey(1024, index));
    }
    const names = /"signing key", "clé 鍵", "#3"$/;
    assertRefused(file, 'KEY_AMBIGUOUS', names, { passphrase });
    assertRefused(file, 'KEY_NOT_FOUND', names, { passphrase, keyName: 'other' });
  });

  it('takes a key of a set by its kid, and lists only the RSA private keys', async () => {
    const ec = { ...newKey().export({ format: 'jwk' }), kid: 'b' };
    const set = { keys: [ec, jwkOf(0, 'a'), jwkOf(1, 'b'), { kty: 'RSA', n: jwkOf(2).n, e: 'AQAB', kid: 'public' }] };
    for (const input of [set, JSON.stringify(set)]) {
      await assertSignsAs(input, testKey(1024, 0), { keyName: 'a' });
      await assertSignsAs(input, testKey(1024, 1), { keyName: 'b' });
      assertRefused(input, 'KEY_AMBIGUOUS', /: "a", "#3"$/);
      assertRefused(input, 'KEY_NOT_PRIVATE', /public/, { keyName: 'public' });
    }
  });

  it('takes a key of a PEM file by its place', async () => {
    const pem = testPem(1024, 0) + testPem(1024, 1);
    await assertSignsAs(pem, testKey(1024, 1), { keyName: '#2' });
    assertRefused(pem, 'KEY_AMBIGUOUS', /"#1", "#2"$/);
  });

  it('never answers a name with a key that does not have it', () => {
    const der = testKey(1024).export({ type: 'pkcs1', format: 'der' });
    for (const input of [testPem(1024), der, testKey(1024), loadKey(der), jwkOf(0), jwkOf(0, 'b'), pkcs12With(['b'])]) {
      loadKey(input, { passphrase });
      assertRefused(input, 'KEY_NOT_FOUND', /no key has the name/, { passphrase, keyName: 'a' });
    }
    assertRefused(der, 'INVALID_ARG_TYPE', /^keyName/, { keyName: 1 });
  });

  it('bounds the list of names', () => {
    const keys = Array.from({ length: 50 }, (_, i) => jwkOf(i % 2, `key ${i}`));
    assert.throws(() => loadKey({ keys }), { message: /"key 19" and 30 more$/ });
  });
});
