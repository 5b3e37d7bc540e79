const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { emptyKeyCache } = require('../support/key-cache.js');
const { inspect } = require('node:util');
const { configure, info, loadKey } = require('forge-rsa-simd');
const { decryptAsync, signAsync } = require('forge-rsa-simd/forge');
const { craftNumbers, inverse, testKey } = require('../support/keys.js');
const { PAIRS, agree, agreeFast, bytes, digest, keyFromNumbers, keyOf, loadFresh, pss } = require('./support.js');

const pick = (numbers, names) => Object.fromEntries(names.split(' ').map((name) => [name, numbers[name]]));
const INCONSISTENT = { code: 'ERR_RSA_KEY_INCONSISTENT' };

describe('forge keys', () => {
  const good = craftNumbers(512, 512);
  const signWith = (numbers) => (forge) => keyFromNumbers(forge, numbers).sign(digest(forge));

  for (const backend of ['default', 'js']) {
    describe(`on the ${backend} back end`, () => {
      const { backend: previous } = info();
      before(() => backend === 'js' && configure({ backend }));
      after(() => backend === 'js' && configure({ backend: process.env.FORGE_RSA_SIMD_BACKEND ? previous : 'auto' }));

      /** The hook and the async twin both give what stock forge gives, and that is not an error. */
      async function signLikeStock(numbers, message = 'abc') {
        for (const copies of PAIRS) {
          const { value } = agree(copies, (forge) => keyFromNumbers(forge, numbers).sign(message, 'NONE'));
          assert.equal(typeof value, 'string');
          assert.equal(await signAsync(keyFromNumbers(copies.hooked, numbers), message, 'NONE'), value);
        }
      }

      for (const names of ['n e d', 'n d', 'n e d p', 'n e d p q', 'n e p q dp dq', 'n e p q dp dq qi']) {
        it(`sign in one checked operation with only ${names}`, async () => {
          for (const copies of PAIRS) agreeFast(copies, signWith(pick(good, names)));
          await signLikeStock(pick(good, names));
        });
      }

      const shapes = { 'p < q': [508, 516], 'p > q': [624, 400], '1025 bits': [513, 512], 'e = 3': [512, 512, 3n] };
      for (const [name, shape] of Object.entries(shapes)) {
        it(`sign with ${name}`, () => {
          const numbers = craftNumbers(...shape);
          for (const copies of PAIRS) {
            agreeFast(copies, signWith(numbers));
            agreeFast(copies, (forge) => keyFromNumbers(forge, numbers).sign(digest(forge), pss(forge, 'salt')));
          }
        });
      }

      it('sign, or are refused, where p is so far below q that stock forge never returns', () => {
        const numbers = craftNumbers(400, 624);
        const [{ stock, hooked }] = PAIRS;
        assert.equal(signWith(numbers)(hooked), signWith(pick(numbers, 'n d'))(stock));
        assert.throws(() => signWith({ ...numbers, qi: numbers.qi + 1n })(hooked), INCONSISTENT);
      });

      it('sign like stock forge where loadKey refuses them', async () => {
        const [p, q] = [2n ** 61n - 1n, 2n ** 64n - 59n];
        const refused = [
          pick(craftNumbers(512, 512, 1000003n), 'n d'),
          { n: p * q, e: 65537n, d: inverse(65537n, (p - 1n) * (q - 1n)), p, q },
          { ...good, d: good.d + 2n },
          { ...good, qi: good.qi - good.p },
          { ...pick(good, 'n e d'), p: 7n },
        ];
        for (const numbers of refused) {
          assert.throws(() => loadKey(keyFromNumbers(PAIRS[0].hooked, numbers)), { code: /^ERR_RSA_KEY_/ });
          await signLikeStock(numbers);
        }
      });

      it('sign in one checked operation where they have no primes, whatever stands for e', async () => {
        for (const numbers of [good, ...[3n, 7n, 1000003n, 2n ** 61n - 1n].map((e) => craftNumbers(512, 512, e))]) {
          const { n, d } = numbers;
          for (const e of [0n, 1n, 2n, 17n, 65537n, d, n]) agreeFast(PAIRS[0], signWith({ n, e, d }));
          await signLikeStock({ n, e: 1n, d });
        }
      });

      it('sign like stock forge where e is a placeholder, and the true one is too long to be found', async () => {
        const { n, d } = craftNumbers(512, 512, 2n ** 521n - 1n);
        for (const e of [1n, 2n, d, n]) await signLikeStock({ n, e, d });
      });

      it('sign like stock forge at sizes that OpenSSL would not generate', async () => {
        for (const bits of [64, 100, 200]) await signLikeStock(craftNumbers(bits, bits));
      });

      it('work at the size of a textbook', () => {
        const textbook = { n: 3233n, e: 17n, d: 413n };
        const decrypt = (forge) => keyFromNumbers(forge, textbook).decrypt('\x0a\xe6', 'RAW');
        for (const copies of PAIRS) assert.equal(agree(copies, decrypt).value, '\0\x41');
      });

      it('never give the wrong signature that stock forge gives', async () => {
        const wrong = [
          ...['qi', 'dp', 'dq', 'e', 'n', 'p'].map((name) => ({ ...good, [name]: good[name] + 2n })),
          { ...good, p: good.q, q: good.p },
          { ...pick(good, 'n e'), d: good.d + 2n },
          { ...pick(good, 'n e'), d: good.e },
        ];
        for (const { stock, hooked } of PAIRS.slice(0, 2)) {
          for (const numbers of wrong) {
            assert.notEqual(signWith(numbers)(stock), signWith(good)(stock));
            assert.throws(() => signWith(numbers)(hooked), INCONSISTENT);
            await assert.rejects(signAsync(keyFromNumbers(hooked, numbers), digest(hooked)), INCONSISTENT);
          }
          const key = keyFromNumbers(hooked, wrong[0]);
          assert.throws(() => key.decrypt('\x01'.repeat(128), 'RAW'), INCONSISTENT);
          await assert.rejects(decryptAsync(key, '\x01'.repeat(128), 'RAW'), INCONSISTENT);
          for (const d of [0n, -good.d]) {
            assert.throws(() => signWith({ ...pick(good, 'n e'), d })(hooked), { code: /^ERR_RSA_KEY_/ });
          }
        }
      });
    });
  }

  it("keep forge's errors where they lack a number that forge needs", () => {
    for (const names of ['n', 'n e', 'n d p q', 'n e p q', 'e d']) {
      for (const copies of PAIRS) assert.ok(agree(copies, signWith(pick(good, names))).error, names);
    }
  });

  it('gain their missing CRT values on first use, as in stock forge', () => {
    const exported = (forge) => {
      const key = keyFromNumbers(forge, pick(good, 'n e d p q'));
      key.sign(digest(forge));
      return forge.pki.privateKeyToPem(key);
    };
    for (const copies of PAIRS) agreeFast(copies, exported);
  });

  it('may be frozen', () => {
    const { hooked } = PAIRS[0];
    for (const numbers of [good, pick(good, 'n e d p q')]) {
      assert.equal(Object.freeze(keyFromNumbers(hooked, numbers)).sign(digest(hooked)), signWith(good)(hooked));
    }
  });

  it('may hold e in the place of d, to recover a signed message', async () => {
    const signature = keyFromNumbers(PAIRS[0].stock, good).sign('text', 'NONE');
    const disguised = (forge) => keyFromNumbers(forge, { ...pick(good, 'n e'), d: good.e });
    const { value } = agree(PAIRS[0], (forge) => disguised(forge).decrypt(signature, 'RAW'));
    assert.match(value, /\xff\0text$/);
    assert.equal(await decryptAsync(disguised(PAIRS[0].hooked), signature, 'RAW'), value);
  });

  it('may hold the numbers of another copy of forge, with limbs of another width', () => {
    const [{ hooked }, , { stock: narrow }] = PAIRS;
    assert.notEqual(hooked.jsbn.BigInteger.prototype.DB, narrow.jsbn.BigInteger.prototype.DB);
    const key = keyOf(narrow);
    for (const type of [0, 1]) {
      assert.equal(hooked.pki.rsa.encrypt('x', key, type), narrow.pki.rsa.encrypt('x', key, type));
    }
  });

  it('are read again after a number is replaced, or a limb is changed in place', () => {
    const { hooked } = PAIRS[0];
    const key = keyOf(hooked);
    const signs = (index) =>
      assert.deepEqual(bytes(key.sign(digest(hooked))), crypto.sign('sha256', 'message', testKey(1024, index)));
    const names = ['n', 'e', 'd', 'p', 'q', 'dP', 'dQ', 'qInv'];
    signs(0);
    for (const name of names) key[name] = keyOf(hooked, 1024, 1)[name];
    signs(1);
    for (const name of names) keyOf(hooked, 1024, 2)[name].copyTo(key[name]);
    signs(2);
    key.qInv.data[3] ^= 1;
    assert.throws(() => key.sign(digest(hooked)), INCONSISTENT);
    key.qInv.data[3] ^= 1;
    signs(2);
  });

  describe('in loadKey', () => {
    const { stock: forge } = PAIRS[0];

    it('are checked once for the same object, and for the same key parsed again', () => {
      const key = keyOf(forge);
      assert.equal(loadKey(key), loadKey(key));
      assert.equal(loadKey(keyOf(forge)), loadKey(key));
    });

    it('are told apart by any limb of any number', () => {
      const key = keyOf(forge);
      loadKey(key);
      for (const name of ['n', 'e', 'd', 'p', 'q', 'dP', 'dQ', 'qInv']) {
        for (const limb of [0, key[name].t >> 1, key[name].t - 1]) {
          const changed = keyOf(forge);
          loadKey(changed);
          changed[name].data[limb] ^= changed[name].data[limb] === 2 ? 4 : 2;
          assert.throws(() => loadKey(changed), INCONSISTENT, `${name}[${limb}]`);
        }
      }
    });

    it('are kept by the key cache, and beyond that only as long as their object', () => {
      const numbers = craftNumbers(128, 128);
      const kept = keyFromNumbers(forge, numbers);
      const first = loadKey(kept);
      assert.equal(loadKey(keyFromNumbers(forge, numbers)), first);
      emptyKeyCache();
      assert.notEqual(loadKey(keyFromNumbers(forge, numbers)), first);
      assert.equal(loadKey(kept), first);
    });

    it('may be made of the integers of jsbn', () => {
      const expected = loadKey(keyFromNumbers(forge, good)).publicKey;
      for (const narrow of [false, true]) {
        const { BigInteger } = loadFresh('jsbn', { narrow });
        const [n, e, d] = [good.n, good.e, good.d].map((value) => new BigInteger(value.toString(16), 16));
        assert.ok(loadKey({ n, e, d }).publicKey.equals(expected));
      }
    });

    it('get an error that names a bad number and does not show it', () => {
      const cases = [
        [{ d: good.d }, 'ERR_RSA_INVALID_ARG_TYPE', /key\.d must be a BigInteger/],
        [{ dP: keyOf(forge).dP.negate() }, 'ERR_RSA_KEY_MALFORMED', /key\.dP is negative/],
        [{ e: Object.assign(keyOf(forge).e, { data: [2 ** 30] }) }, 'ERR_RSA_KEY_MALFORMED', /key\.e is not/],
      ];
      for (const [change, code, message] of cases) {
        const load = () => loadKey({ ...keyOf(forge), ...change });
        assert.throws(load, { code, message });
        assert.throws(load, (error) => !/[0-9a-f]{20}/.test(inspect(error)));
      }
      assert.throws(() => loadKey(keyFromNumbers(forge, pick(good, 'n e'))), { code: 'ERR_RSA_KEY_NOT_PRIVATE' });
    });
  });
});
