// RS256 at 2048 bits: the issuer, `sign` and hooked jose against jose, fast-jwt and jsonwebtoken, each at its best.
const crypto = require('node:crypto');
const fastJwt = require('fast-jwt');
const jsonwebtoken = require('jsonwebtoken');
const { createIssuer, sign } = require('forge-rsa-simd/jwt');
const { install } = require('forge-rsa-simd/webcrypto');
const { testKey } = require('../test/support/keys.js');
const { alternate, closedLoop, measure, median, pluck, printMachine, printTable, ratios, spread, syncLoop } =
  require('./harness.js');

const IN_FLIGHT = 256;
const [issuer, audience, keyid, lifetime] = ['https://issuer.example', 'https://api.example', 'key-1', 3600];
const claimsOf = (index) => ({ sub: `user-${index}`, scope: 'read write', tenant: 'example' });

/** Each returns a token for an index. Every library gets its key parsed once, in the form that it takes fastest. */
async function createSigners() {
  const jose = await import('jose');
  const key = testKey();
  const pem = key.export({ type: 'pkcs8', format: 'pem' });
  const cryptoKey = await jose.importPKCS8(pem, 'RS256');
  const options = { algorithm: 'RS256', keyid, issuer, audience, expiresIn: lifetime };
  const ours = createIssuer({ key, ...options });
  const fast = fastJwt.createSigner({
    key: pem,
    algorithm: 'RS256',
    kid: keyid,
    iss: issuer,
    aud: audience,
    expiresIn: 1000 * lifetime,
  });
  const signers = {
    jose(index) {
      const iat = Math.floor(Date.now() / 1000);
      const claims = Object.assign(claimsOf(index), { iat, exp: iat + lifetime, aud: audience, iss: issuer });
      return new jose.SignJWT(claims).setProtectedHeader({ alg: 'RS256', typ: 'JWT', kid: keyid }).sign(cryptoKey);
    },
    fastJwt: (index) => fast(claimsOf(index)),
    jsonwebtoken: (index) => jsonwebtoken.sign(claimsOf(index), key, options),
    issue: (index) => ours.issue(claimsOf(index)),
    sign: (index) => sign(claimsOf(index), key, options),
    signPem: (index) => sign(claimsOf(index), pem, options),
  };
  for (const signer of Object.values(signers)) {
    await jose.jwtVerify(await signer(0), crypto.createPublicKey(key), { issuer, audience, subject: 'user-0' });
  }
  return { signers, ours };
}

async function issueMany(ours, count) {
  let issued = 0;
  for await (const _ of ours.issueMany(Array.from({ length: count }, (_, index) => claimsOf(index)))) issued++;
  return issued;
}

async function main() {
  const { signers, ours } = await createSigners();
  const together = (signer, inFlight = IN_FLIGHT) => measure(() => closedLoop(inFlight, signer));
  const hooked = (inFlight) => {
    const undo = install();
    return together(signers.jose, inFlight).finally(undo);
  };
  const peers = {
    'jose, 1 in flight': () => together(signers.jose, 1),
    'jose, 16 in flight': () => together(signers.jose, 16),
    [`jose, ${IN_FLIGHT} in flight`]: () => together(signers.jose),
    'fast-jwt': () => measure(() => syncLoop(signers.fastJwt)),
    jsonwebtoken: () => measure(() => syncLoop(signers.jsonwebtoken)),
  };
  const samples = await alternate({
    ...peers,
    issueMany: () => measure(() => issueMany(ours, 4000)),
    [`issue, ${IN_FLIGHT} in flight`]: () => together(signers.issue),
    'issue, 16 in flight': () => together(signers.issue, 16),
    'issue, 1 in flight': () => together(signers.issue, 1),
    [`sign with a KeyObject, ${IN_FLIGHT} in flight`]: () => together(signers.sign),
    [`sign with PEM, ${IN_FLIGHT} in flight`]: () => together(signers.signPem),
    [`hooked jose, ${IN_FLIGHT} in flight`]: () => hooked(IN_FLIGHT),
    'hooked jose, 16 in flight': () => hooked(16),
    'hooked jose, 1 in flight': () => hooked(1),
  });

  const rate = (name, field = 'perCpuSecond') => median(pluck(samples[name], field));
  const fastest = (names) => names.reduce((best, name) => (rate(name) > rate(best) ? name : best));
  const bestPeer = fastest(Object.keys(peers));
  const bestJose = fastest(Object.keys(peers).filter((name) => name.startsWith('jose')));
  printMachine();
  printTable(
    'RS256 tokens with a 2048-bit key; ratios are per CPU-second',
    Object.keys(samples).map((name) => ({
      Signer: name,
      'Per second': rate(name, 'perSecond').toFixed(0),
      'Per CPU-second': rate(name).toFixed(0),
      [`To the fastest peer (${bestPeer})`]: spread(ratios(samples[name], samples[bestPeer], 'perCpuSecond')),
      [`To stock ${bestJose}`]: spread(ratios(samples[name], samples[bestJose], 'perCpuSecond')),
    })),
  );
}

main();
