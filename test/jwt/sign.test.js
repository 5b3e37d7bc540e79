const assert = require('node:assert/strict');
const vm = require('node:vm');
const fc = require('fast-check');
const jsonwebtoken = require('jsonwebtoken');
const { sign } = require('forge-rsa-simd/jwt');
const { testKey, testPem } = require('../support/keys.js');
const { ALGORITHMS, claimsOf, headerOf, publicPem } = require('./support.js');

const iat = 1700000000;
const theirs = (payload, options, key = testKey()) =>
  jsonwebtoken.sign(payload, key, { algorithm: 'RS256', ...options });

describe('jwt sign', () => {
  it("gives jsonwebtoken's exact token", async () => {
    const cases = [
      [{ iat }, {}],
      [{ name: 'Zoë 山田 🔑', iat, nested: { list: [1, null], when: new Date(0), gone: undefined } }, { keyid: 'k' }],
      [{ iat }, { jwtid: 'j', subject: 's', issuer: 'i', audience: ['a', 'b'], expiresIn: '2 days', notBefore: -5 }],
      [{ iat: iat + 0.5 }, { expiresIn: '1500', notBefore: 1 }],
      [
        { iat, aud: undefined, z: 1 },
        { audience: 'a', noTimestamp: true, expiresIn: 0 },
      ],
      [{ iat }, { header: { typ: 'at+jwt', x5t: 'x' }, keyid: '' }],
      [{ iat }, { header: { alg: 'RS512', typ: undefined } }],
      [
        { iat, name: 'Zoë' },
        { encoding: 'latin1', algorithm: 'RS384' },
      ],
      [Object.assign(Object.create(null), { iat }), { allowInvalidAsymmetricKeyTypes: true }],
      [vm.runInNewContext(`({ iat: ${iat} })`), {}],
      ['tëxt', { keyid: 'k' }],
      ['', {}],
      [Buffer.from('bÿtes'), {}],
      [Buffer.from('bÿtes'), { encoding: 'latin1' }],
      [12, {}],
    ];
    for (const [payload, options] of cases) {
      assert.equal(await sign(payload, testKey(), options), theirs(payload, options));
    }
  });

  it('agrees with jsonwebtoken on random payloads and options, in tokens and in refusals', async () => {
    const odd = fc.constantFrom(undefined, null, true, 1.5, 60, '', 'text', '10m', ['a'], {});
    const mostly = (usual) => fc.oneof({ arbitrary: usual, weight: 16 }, odd);
    const span = mostly(fc.oneof(fc.integer(), fc.constantFrom('1h', '-2d', '2.5 hrs', '100', '1y')));
    const ascii = mostly(fc.string());
    const some = (model) => fc.record(model, { requiredKeys: [] });
    const payloads = fc.oneof(some({ data: fc.jsonValue() }), some({ exp: mostly(fc.nat()), sub: ascii }));
    const options = some({
      expiresIn: span,
      notBefore: span,
      audience: ascii,
      issuer: ascii,
      subject: ascii,
      jwtid: ascii,
      keyid: ascii,
      noTimestamp: mostly(fc.boolean()),
    });
    const outcomes = { signed: 0, refused: 0 };
    const property = fc.asyncProperty(payloads, options, async (claims, given) => {
      const payload = { ...claims, iat };
      const expected = await (async () => theirs(payload, given))().catch(() => 'refused');
      assert.equal(await sign(payload, testKey(), given).catch((error) => error.code && 'refused'), expected);
      outcomes[expected === 'refused' ? 'refused' : 'signed']++;
    });
    await fc.assert(property, { seed: 7519, numRuns: 500 });
    assert.ok(outcomes.signed > 50 && outcomes.refused > 50, JSON.stringify(outcomes));
  });

  it("refuses what jsonwebtoken refuses, with a code and jsonwebtoken's message", async () => {
    const cases = {
      ERR_RSA_JWT_INVALID_CLAIMS: [
        ...[undefined, null, [], new Map(), new (class User {})(), { exp: '1' }, { nbf: null }, { iat: undefined }].map(
          (payload) => [payload, {}],
        ),
        [{ exp: 1 }, { expiresIn: 1 }],
        [{ nbf: 1 }, { notBefore: 1 }],
        [{ aud: 'a' }, { audience: 'a' }],
        [{ iss: 'a' }, { issuer: 'a' }],
        [{ sub: 'a' }, { subject: 'a' }],
        [{ jti: 'a' }, { jwtid: 'a' }],
      ],
      ERR_RSA_JWT_INVALID_OPTION: [
        ...[
          { expiresIn: 1.5 },
          { expiresIn: 'soon' },
          { expiresIn: undefined },
          { notBefore: '' },
          { audience: 1 },
          { algorithm: 'RS1' },
          { header: 'x' },
          { encoding: 1 },
          { issuer: 1 },
          { keyid: 1 },
          { noTimestamp: 'yes' },
          { expiresin: 60 },
        ].map((options) => [{}, options]),
        ['text', { expiresIn: 1, issuer: 'i' }],
      ],
    };
    for (const [code, list] of Object.entries(cases)) {
      for (const [payload, options] of list) {
        const error = await sign(payload, testKey(), options).then(assert.fail, (caught) => caught);
        assert.equal(error.code, code, error.message);
        assert.throws(
          () => theirs(payload, options),
          ({ message }) => error.message.startsWith(message),
        );
      }
    }
  });

  it('refuses algorithms that are not RSA, also in the header', async () => {
    for (const options of [{ algorithm: 'HS256' }, { algorithm: 'none' }, { header: { alg: 'none' } }]) {
      await assert.rejects(sign({}, testKey(), options), { code: 'ERR_RSA_JWT_INVALID_OPTION', message: /RS256/ });
    }
  });

  it('refuses a payload that JSON cannot hold', async () => {
    const circular = {};
    circular.self = circular;
    for (const payload of [circular, { id: 1n }, () => {}]) {
      await assert.rejects(sign(payload, testKey()), { code: 'ERR_RSA_JWT_INVALID_CLAIMS', message: /JSON/ });
    }
  });

  it('signs with each algorithm, and with RS256 and the current time by default', async () => {
    for (const algorithm of ALGORITHMS) {
      const token = await sign({ iat }, testPem(), { algorithm });
      assert.deepEqual(jsonwebtoken.verify(token, publicPem(), { algorithms: [algorithm] }), { iat });
    }
    const start = Math.floor(Date.now() / 1000);
    const token = await sign({}, testPem());
    assert.deepEqual(headerOf(token), { alg: 'RS256', typ: 'JWT' });
    assert.ok(claimsOf(token).iat >= start && claimsOf(token).iat <= Date.now() / 1000);
  });

  it('writes the header as UTF-8, and keeps binary payloads and awkward claim names', async () => {
    assert.equal(headerOf(await sign({}, testKey(), { keyid: 'ключ-é' })).kid, 'ключ-é');
    assert.equal((await sign(Buffer.of(0xff, 0xfe), testKey())).split('.')[1], '__4');
    const claims = JSON.parse('{"__proto__":{"exp":1},"constructor":"c"}');
    assert.deepEqual(claimsOf(await sign(claims, testKey(), { noTimestamp: true })), claims);
  });

  it("changes the caller's payload only with mutatePayload", async () => {
    const payload = { iat };
    await sign(payload, testKey(), { expiresIn: 60 });
    assert.deepEqual(payload, { iat });
    await sign(payload, testKey(), { expiresIn: 60, mutatePayload: true });
    assert.deepEqual(payload, { iat, exp: iat + 60 });
  });

  it('refuses a key under 2048 bits unless the caller opts in', async () => {
    await assert.rejects(sign({}, testKey(1024)), { code: 'ERR_RSA_KEY_TOO_SMALL', message: /allowInsecureKeySizes/ });
    const options = { allowInsecureKeySizes: true };
    assert.equal(await sign({ iat }, testKey(1024), options), theirs({ iat }, options, testKey(1024)));
  });

  it('takes { key, passphrase }', async () => {
    const key = testKey().export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'secret' });
    assert.equal(await sign({ iat }, { key, passphrase: 'secret' }), theirs({ iat }));
  });

  it('calls a callback, with or without options', async () => {
    const viaCallback = (...args) => new Promise((resolve) => sign(...args, (...results) => resolve(results)));
    assert.deepEqual(await viaCallback({ iat }, testKey()), [null, theirs({ iat })]);
    const [error] = await viaCallback({ iat }, testKey(), { issuer: 1 });
    assert.equal(error.code, 'ERR_RSA_JWT_INVALID_OPTION');
  });
});
