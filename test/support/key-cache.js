const { Shelf } = require('../../dist/core/cache/key-cache.js');

/** Pushes every entry out of the key cache, which all the tests of a process share. */
function emptyKeyCache() {
  process.env.FORGE_RSA_SIMD_KEY_CACHE = '0';
  new Shelf('public').set('too large', undefined, 1);
  delete process.env.FORGE_RSA_SIMD_KEY_CACHE;
}

module.exports = { emptyKeyCache };
