const assert = require('node:assert/strict');
const fc = require('fast-check');
const { report } = require('forge-rsa-simd');
const { Shelf } = require('../../../dist/core/cache/key-cache.js');
const { SEED } = require('../../support/arithmetic.js');
const { emptyKeyCache } = require('../../support/key-cache.js');
const { testPem } = require('../../support/keys.js');
const { runNode } = require('../../support/run.js');

const EIGHTH = 2 ** 21;

describe('the key cache', () => {
  after(emptyKeyCache);

  it('holds what a plain model holds: the heavier side loses the entry that was used longest ago', () => {
    const KINDS = ['private', 'private', 'public'];
    const step = fc.tuple(
      fc.constantFrom('set', 'set', 'get', 'get', 'clear'),
      fc.nat(2),
      fc.nat(4),
      fc.integer({ min: 1, max: 9 }),
    );
    const property = fc.property(fc.array(step, { size: 'large' }), (steps) => {
      emptyKeyCache();
      const shelves = KINDS.map((kind) => new Shelf(kind));
      const ofOtherLoads = report().keyCache.entries;
      let model = [];
      const weightOf = (kind) => model.reduce((sum, entry) => sum + (KINDS[entry.at] === kind ? entry.size : 0), 0);
      for (const [value, [action, at, name, size]] of steps.entries()) {
        const held = model.find((entry) => entry.at === at && entry.name === name);
        const others = model.filter((entry) => entry !== held);
        if (action === 'get') {
          assert.equal(shelves[at].get(name), held?.value);
          if (held) model = [...others, held];
        } else if (action === 'clear') {
          shelves[at].clear();
          model = model.filter((entry) => entry.at !== at);
        } else {
          shelves[at].set(name, value, size * EIGHTH);
          model = size > 8 ? others : [...others, { at, name, value, size }];
          while (weightOf('private') + weightOf('public') > 8) {
            const heavier = weightOf('private') > weightOf('public') ? 'private' : 'public';
            model.splice(
              model.findIndex((entry) => KINDS[entry.at] === heavier),
              1,
            );
          }
        }
        assert.equal(report().keyCache.entries - ofOtherLoads, model.length);
      }
    });
    fc.assert(property, { seed: SEED });
  });

  it("keeps private keys that fill less than half of it, however many strangers' keys come", () => {
    emptyKeyCache();
    const [own, strangers] = [new Shelf('private'), new Shelf('public')];
    own.set('key', 'kept', 3 * EIGHTH);
    for (let i = 0; i < 100; i++) strangers.set(i, i, EIGHTH);
    assert.deepEqual([own.get('key'), strangers.get(99), strangers.get(94)], ['kept', 99, undefined]);
  });

  it('keeps no key of any job where its size is 0', () => {
    const program = `const { loadKey, modPow, report, verifySync } = require('forge-rsa-simd'), pem = process.env.PEM;
      for (let i = 0; i < 300; i++) verifySync(pem, 'a', crypto.sign('sha256', Buffer.from('a'), pem));
      require('node-forge').pki.privateKeyFromPem(pem).sign('a', 'NONE');
      modPow(2n, 3n, 11n);
      [loadKey(pem) === loadKey(pem), report().keyCache.entries > 0].join()`;
    const run = (size) =>
      runNode(['-r', 'forge-rsa-simd/auto', '-p', program], {
        env: { PEM: testPem(1024), FORGE_RSA_SIMD_KEY_CACHE: size },
      }).stdout;
    assert.deepEqual([run('0'), run('1')], ['false,false\n', 'true,true\n']);
  });
});
