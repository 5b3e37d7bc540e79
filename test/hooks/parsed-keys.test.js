const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { ParsedKeys } = require('../../dist/hooks/parsed-keys.js');
const { testKey, testPem } = require('../support/keys.js');
const { emptyKeyCache } = require('../support/key-cache.js');

/** As a hook does for a call that Node accepts. Returns the cached key, if there is one. */
function use(cache, argument, parser = 'createPrivateKey') {
  const found = cache.find(argument, parser);
  if (typeof found === 'number') cache.noteUse(found);
  return typeof found === 'object' ? found : undefined;
}

describe("the hooks' key cache", () => {
  beforeEach(emptyKeyCache);

  it('keeps a key from its second use, until it is cleared', () => {
    const cache = new ParsedKeys();
    const [first, second, third] = [1, 2, 3].map(() => use(cache, testPem()));
    assert.deepEqual([first, second.equals(testKey()), third === second], [undefined, true, true]);
    cache.clear();
    assert.equal(use(cache, testPem()), undefined);
  });

  it('never parses an input that Node has not accepted', () => {
    const cache = new ParsedKeys();
    for (let i = 0; i < 3; i++) assert.equal(typeof cache.find(testPem(), 'createPrivateKey'), 'number');
  });

  it('gives a key for no input that differs from its own in one character', () => {
    const cache = new ParsedKeys();
    const pem = crypto.createPublicKey(testKey()).export({ type: 'spki', format: 'pem' });
    const [, kept] = [1, 2].map(() => use(cache, pem, 'createPublicKey'));
    assert.ok(kept);
    for (let at = 0; at < pem.length; at++) {
      const near = pem.slice(0, at) + (pem[at] === 'A' ? 'B' : 'A') + pem.slice(at + 1);
      assert.notEqual(cache.find(near, 'createPublicKey'), kept, `at ${at}`);
    }
  });

  it('is bounded, serves a share of more keys in turn than it holds, and makes room for one that stays', () => {
    const cache = new ParsedKeys();
    const padded = (i) => `${i}\n${testPem(512)}`.padEnd(60000);
    const round = () => Array.from({ length: 50 }, (_, i) => use(cache, padded(i)));
    const [, second, third] = [round(), round(), round()];
    // Each counts as 484,096 bytes, out of 16 MiB.
    assert.equal(third.filter((key, i) => key !== undefined && key === second[i]).length, 34);
    assert.ok(Array.from({ length: 300 }, () => use(cache, padded('new'))).at(-1));
    cache.clear();
  });
});
