const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { loadKey } = require('forge-rsa-simd');
const { emptyKeyCache } = require('../../support/key-cache.js');
const { testKey, testPem } = require('../../support/keys.js');
const { assertRefused, assertSignsAs } = require('./support.js');

describe('loadKey on repeated input', () => {
  beforeEach(emptyKeyCache);
  after(emptyKeyCache);

  it('returns the same key for the same KeyObject, text, bytes or JWK', () => {
    for (const input of [
      () => testKey(1024),
      () => testPem(1024),
      () => Buffer.from(testPem(1024)),
      () => testKey(1024).export({ format: 'jwk' }),
      () => ({ key: testPem(1024), passphrase: 'a' }),
    ]) {
      assert.equal(loadKey(input()), loadKey(input()));
    }
  });

  it('notices that bytes or a JWK have changed', async () => {
    const [bytes, jwk] = [Buffer.alloc(1000), {}];
    for (const index of [0, 1]) {
      bytes.fill(' ').write(testPem(1024, index));
      Object.assign(jwk, testKey(1024, index).export({ format: 'jwk' }));
      for (const input of [bytes, jwk]) await assertSignsAs(input, testKey(1024, index));
    }
    jwk.qi = jwk.dp;
    assertRefused(jwk, 'KEY_INCONSISTENT');
  });

  it('lets no wrong or missing passphrase through after the right one', () => {
    const passphrase = Buffer.from('right');
    const pem = testKey(1024).export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase });
    assert.equal(loadKey(pem, { passphrase }), loadKey(pem, { passphrase }));
    assertRefused(pem, 'KEY_PASSPHRASE_MISSING');
    assertRefused(pem, 'KEY_PASSPHRASE_WRONG', /wrong/, { passphrase: '' });
    assertRefused(pem, 'KEY_PASSPHRASE_WRONG', /wrong/, { passphrase: passphrase.fill('x') });
  });

  it('keeps an input while others come, and forgets it once they fill the cache', () => {
    const pem = testPem(1024);
    const loadOthers = (count) => Array.from({ length: count }, () => loadKey(pem + crypto.randomUUID()));
    const first = loadKey(pem);
    loadOthers(900);
    assert.equal(loadKey(pem), first);
    // Each counts as 8,704 bytes, out of 16 MiB.
    loadOthers(1928);
    assert.notEqual(loadKey(pem), first);
  });
});
