const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fc = require('fast-check');
const { loadKey } = require('forge-rsa-simd');
const { LruCache } = require('../../../dist/core/cache/key-cache.js');
const { testKey, testPem } = require('../../support/keys.js');
const { assertRefused, assertSignsAs, SEED } = require('./support.js');

describe('LruCache', () => {
  it('holds exactly the entries used last', () => {
    const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(6)), { size: 'medium' });
    const property = fc.property(fc.integer({ min: 1, max: 4 }), steps, (capacity, list) => {
      const cache = new LruCache(capacity);
      let model = [];
      for (const [value, [isSet, key]] of list.entries()) {
        const entry = isSet ? { key, value } : model.find((held) => held.key === key);
        if (isSet) cache.set(key, value);
        else assert.equal(cache.get(key), entry?.value);
        if (entry) model = [entry, ...model.filter((held) => held.key !== key)].slice(0, capacity);
        assert.equal(cache.size, model.length);
      }
    });
    fc.assert(property, { seed: SEED });
  });
});

describe('loadKey on repeated input', () => {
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

  it('forgets an input after 1024 others', () => {
    const pem = testPem(1024);
    const loadOthers = (count) => Array.from({ length: count }, () => loadKey(pem + crypto.randomUUID()));
    const first = loadKey(pem);
    loadOthers(1023);
    assert.equal(loadKey(pem), first);
    loadOthers(1024);
    assert.notEqual(loadKey(pem), first);
  });
});
