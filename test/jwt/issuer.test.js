const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { inspect } = require('node:util');
const fastJwt = require('fast-jwt');
const jsonwebtoken = require('jsonwebtoken');
const { createIssuer } = require('forge-rsa-simd/jwt');
const { testKey, testPem } = require('../support/keys.js');
const { ALGORITHMS, claimsOf, headerOf, publicPem, withSettings } = require('./support.js');

describe('jwt createIssuer', () => {
  let jose;
  before(async () => {
    jose = await import('jose');
  });

  const verifyWithJwks = (token, issuer) => jose.jwtVerify(token, jose.createLocalJWKSet(issuer.jwks()));

  for (const algorithm of ALGORITHMS) {
    it(`issues ${algorithm} tokens that jose, jsonwebtoken and fast-jwt verify, with non-ASCII claims and kid`, async () => {
      const options = { algorithm, keyid: 'clé-鍵', issuer: 'https://é.example', audience: 'api', expiresIn: '1h' };
      const issuer = createIssuer({ key: testPem(), ...options });
      const claims = { sub: 'Zoë', name: '山田 🔑', iat: Math.floor(Date.now() / 1000) };
      const token = await issuer.issue(claims);
      const expected = { ...claims, exp: claims.iat + 3600, aud: 'api', iss: options.issuer };

      const { payload, protectedHeader } = await verifyWithJwks(token, issuer);
      assert.deepEqual(protectedHeader, { alg: algorithm, typ: 'JWT', kid: 'clé-鍵' });
      assert.deepEqual(payload, expected);
      assert.deepEqual(jsonwebtoken.verify(token, publicPem(), { algorithms: [algorithm] }), expected);
      assert.deepEqual(fastJwt.createVerifier({ key: publicPem(), algorithms: [algorithm] })(token), expected);
    });
  }

  it('gives the same RS256 token on the js back end', async () => {
    const issue = () => createIssuer({ key: testKey() }).issue({ iat: 1 });
    assert.equal(await withSettings({ backend: 'js' }, issue), await issue());
  });

  it('publishes only the public key, named by its RFC 7638 thumbprint', async () => {
    const issuer = createIssuer({ key: testKey(), keyid: undefined });
    const { n, e, d } = testKey().export({ format: 'jwk' });
    const kid = await jose.calculateJwkThumbprint({ kty: 'RSA', n, e });
    issuer.jwks().keys[0].kid = 'edited';
    assert.deepEqual(issuer.jwks(), { keys: [{ kty: 'RSA', use: 'sig', alg: 'RS256', kid, n, e }] });
    assert.equal(headerOf(await issuer.issue({})).kid, kid);
    assert.ok(!inspect(issuer, { showHidden: true, depth: null }).includes(d));
  });

  it('publishes the kid and alg that a custom header sets', async () => {
    const issuer = createIssuer({ key: testKey(), header: { kid: 'other', alg: 'PS384', typ: 'at+jwt' } });
    const { protectedHeader } = await verifyWithJwks(await issuer.issue({}), issuer);
    assert.deepEqual(protectedHeader, { alg: 'PS384', typ: 'at+jwt', kid: 'other' });
  });

  it("follows an RSA-PSS key's restrictions", async () => {
    const pssKey = (restrictions) =>
      crypto.generateKeyPairSync('rsa-pss', {
        modulusLength: 2048,
        ...restrictions,
        publicKeyEncoding: { type: 'spki', format: 'pem' },
        privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
      }).privateKey;
    const key = pssKey({ hashAlgorithm: 'sha384', mgf1HashAlgorithm: 'sha384', saltLength: 20 });
    const issuer = createIssuer({ key });
    assert.equal((await verifyWithJwks(await issuer.issue({}), issuer)).protectedHeader.alg, 'PS384');
    const otherMask = pssKey({ hashAlgorithm: 'sha256', mgf1HashAlgorithm: 'sha1' });
    for (const options of [{ key, algorithm: 'RS384' }, { key, algorithm: 'PS256' }, { key: otherMask }]) {
      assert.throws(() => createIssuer(options), { code: 'ERR_RSA_KEY_RESTRICTED' });
    }
  });

  it('refuses bad options when it is created', () => {
    const refuses = (options, message) => assert.throws(() => createIssuer({ key: testKey(), ...options }), message);
    refuses({ expiresin: 60 }, /unknown option "expiresin"/);
    refuses({ jwtid: 'same' }, /unknown option "jwtid"/);
    refuses({ expiresIn: 'soon' }, /"expiresIn" should be/);
    refuses({ algorithm: 'ES256' }, /"algorithm" must be/);
    refuses({ header: { big: 1n } }, /"header" cannot be written/);
    refuses({ key: undefined }, { code: 'ERR_RSA_INVALID_ARG_TYPE' });
    refuses({ key: testKey(1024) }, { code: 'ERR_RSA_KEY_TOO_SMALL' });
    assert.equal(createIssuer({ key: testKey(1024), allowInsecureKeySizes: true }).jwks().keys.length, 1);
  });

  it('rejects bad claims, and claims that its options set too', async () => {
    const issuer = createIssuer({ key: testKey(), issuer: 'me', expiresIn: 60 });
    for (const claims of [undefined, 'text', [], { nbf: '1' }, { nbf: Number.NaN }, { iss: 'you' }, { exp: 1 }]) {
      await assert.rejects(issuer.issue(claims), { code: 'ERR_RSA_JWT_INVALID_CLAIMS' });
    }
  });

  it('reads options and claims at the call, changes neither, and keeps an iat of 0', async () => {
    const audience = ['a'];
    const issuer = createIssuer({ key: testKey(), audience, expiresIn: 60 });
    audience.push('b');
    const claims = { iat: 0, sub: 'before' };
    const token = issuer.issue(claims);
    claims.sub = 'after';
    assert.deepEqual(claimsOf(await token), { iat: 0, sub: 'before', exp: 60, aud: ['a'] });
    assert.deepEqual(claims, { iat: 0, sub: 'after' });
  });

  it('rejects issue on a full queue or an abort', async () => {
    const issuer = createIssuer({ key: testKey() });
    await withSettings({ maxQueue: 1 }, async () => {
      const [first, second] = [issuer.issue({}), issuer.issue({})];
      await assert.rejects(second, { code: 'ERR_RSA_QUEUE_FULL' });
      await first;
    });
    await assert.rejects(issuer.issue({}, { signal: AbortSignal.abort() }), { name: 'AbortError' });
  });
});

describe("an issuer's keyidFrom", () => {
  const key = () => ({ ...testKey().export({ format: 'jwk' }), kid: 'published' });
  const kidsOf = async (keyidFrom) => {
    const issuer = createIssuer({ key: key(), keyidFrom });
    return [headerOf(await issuer.issue({})).kid, issuer.jwks().keys[0].kid];
  };

  it("keeps the thumbprint by default, and can take the key's own kid or leave it out of tokens", async () => {
    const [{ kid }] = createIssuer({ key: testKey() }).jwks().keys;
    const kids = await Promise.all([undefined, 'thumbprint', 'key', 'none'].map(kidsOf));
    assert.deepEqual(kids, [
      [kid, kid],
      [kid, kid],
      ['published', 'published'],
      [undefined, kid],
    ]);
  });

  it('refuses an unknown source, a second source, and a key with no kid', () => {
    for (const options of [
      { keyidFrom: 'own' },
      { keyidFrom: 'none', keyid: 'k' },
      { keyidFrom: 'key', key: testKey() },
    ]) {
      assert.throws(() => createIssuer({ key: key(), ...options }), {
        code: 'ERR_RSA_JWT_INVALID_OPTION',
        message: /keyidFrom/,
      });
    }
  });
});
