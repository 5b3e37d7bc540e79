// Makes allowed and forbidden calls through every way in, and prints their outcomes and what the engine did.
const crypto = require('node:crypto');
const { once } = require('node:events');
const tls = require('node:tls');
const { promisify } = require('node:util');

const { KEY, SHORT_KEY, CERT, SHA1_SIGNATURE } = process.env;
const DATA = Buffer.from('message');
const { subtle } = crypto;

/** Eight at once, so that they would be gathered. */
async function outcomesOf(call) {
  const show = (result) => (typeof result === 'object' ? Buffer.from(result).toString('hex') : result);
  const settled = await Promise.allSettled(Array.from({ length: 8 }, async () => call()));
  return settled.map(({ value, reason }) => (reason ? `refused: ${reason.code} ${reason.message}` : show(value)));
}

async function main() {
  if (process.argv[2] === 'late') {
    for (let i = 0; i < 3; i++) crypto.sign('sha1', DATA, SHORT_KEY);
    crypto.setFips(true);
  }
  const engine = require('forge-rsa-simd');
  const before = engine.stats().operations;
  const name = 'RSASSA-PKCS1-v1_5';
  const exported = (pem, type) =>
    crypto[type === 'spki' ? 'createPublicKey' : 'createPrivateKey'](pem).export({ type, format: 'der' });
  const keyFor = (type, hash, usage) => subtle.importKey(type, exported(KEY, type), { name, hash }, false, [usage]);
  const [verifying, withSha1, withSha256] = await Promise.all([
    keyFor('spki', 'SHA-1', 'verify'),
    keyFor('pkcs8', 'SHA-1', 'sign'),
    keyFor('pkcs8', 'SHA-256', 'sign'),
  ]);
  const signature = Buffer.from(SHA1_SIGNATURE, 'hex');
  const server = tls.createServer({ key: KEY, cert: CERT }, (socket) => socket.end('hello'));
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const outcomes = {
    sign: await outcomesOf(() => promisify(crypto.sign)('sha256', DATA, KEY)),
    verifySha1: await outcomesOf(() => promisify(crypto.verify)('sha1', DATA, KEY, signature)),
    signSha1: await outcomesOf(() => crypto.sign('sha1', DATA, KEY)),
    shortKey: await outcomesOf(() => crypto.sign('sha256', DATA, SHORT_KEY)),
    shortNewKey: await outcomesOf(() => typeof crypto.generateKeyPairSync('rsa', { modulusLength: 1024 })),
    subtleSign: await outcomesOf(() => subtle.sign(name, withSha256, DATA)),
    subtleVerifySha1: await outcomesOf(() => subtle.verify(name, verifying, signature, DATA)),
    subtleSignSha1: await outcomesOf(() => subtle.sign(name, withSha1, DATA)),
    tls: await outcomesOf(async () =>
      String(await tls.connect({ host: '127.0.0.1', port: server.address().port, ca: CERT }).toArray()),
    ),
  };
  server.close();
  const operations = engine.stats().operations - before;
  const own = {
    sign: await outcomesOf(() => engine.sign(KEY, DATA)),
    signSha1: await outcomesOf(() => engine.sign(KEY, DATA, { hash: 'sha1' })),
    shortKey: await outcomesOf(() => engine.signSync(SHORT_KEY, DATA)),
    digest: await outcomesOf(() => engine.sign(KEY, crypto.hash('sha256', DATA, 'buffer'), { prehashed: true })),
    sha1Digest: await outcomesOf(() => engine.sign(KEY, Buffer.alloc(20), { prehashed: true, hash: 'sha1' })),
  };
  const forge = require('node-forge');
  outcomes.forge = await outcomesOf(() =>
    forge.pki.privateKeyFromPem(KEY).sign(forge.md.sha256.create().update('text')),
  );
  const { batches } = engine.stats();
  console.log(JSON.stringify({ outcomes, own, operations, batches, fips: crypto.getFips(), ...engine.info() }));
}

main();
