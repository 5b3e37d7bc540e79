// `node entry-points.js FIXTURES [REASON]` does one real job through each entry point. With REASON, a pattern for
// `info().reason`, the back end must be `js`; without it, a native one.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const https = require('node:https');
require('forge-rsa-simd/register');
const core = require('forge-rsa-simd');
const nodeCrypto = require('forge-rsa-simd/crypto');
const { signAsync } = require('forge-rsa-simd/forge');
const { createIssuer } = require('forge-rsa-simd/jwt');
const { createHttpsServer } = require('forge-rsa-simd/tls');
const webcrypto = require('forge-rsa-simd/webcrypto');
const forge = require('node-forge');

const { keys, cert } = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'));
const reasonPattern = process.argv[3];
const HAS_TLS_ADDON = ['linux', 'win32'].includes(process.platform);
const pem = keys[2048];
const data = Buffer.from('message');
const signature = crypto.sign('sha256', data, pem);
const digest = () => forge.md.sha256.create().update('message');

/** Jobs that this package computes on every back end. */
const JOBS = {
  async sign() {
    assert.deepEqual(await core.signMany(pem, Array(8).fill(data)), Array(8).fill(signature));
    const pss = { key: pem, padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
    assert.ok(crypto.verify('sha256', data, pss, await core.sign(pem, data, { padding: 'pss', saltLength: 32 })));
  },
  async verify() {
    const verdicts = [data, 'another'].map((message) => core.verify(cert, message, signature));
    assert.deepEqual([...(await Promise.all(verdicts)), core.verifySync(pem, data, signature)], [true, false, true]);
  },
  async privateOperation() {
    const block = Buffer.alloc(256, 7);
    const encrypted = crypto.publicEncrypt({ key: pem, padding: crypto.constants.RSA_NO_PADDING }, block);
    assert.deepEqual(await core.privateOperation(pem, encrypted), block);
  },
  async decrypt() {
    assert.deepEqual(await core.decrypt(pem, crypto.publicEncrypt(pem, data)), data);
  },
  async modPow() {
    const modulus = 2n ** 1279n - 1n;
    assert.deepEqual(await core.modPowMany([{ base: 3n, exponent: modulus - 1n, modulus }]), [1n]);
  },
  register() {
    const key = forge.pki.privateKeyFromPem(pem);
    assert.equal(key.sign(digest()), signature.toString('latin1'));
    assert.equal(key.decrypt(forge.pki.setRsaPublicKey(key.n, key.e).encrypt('secret')), 'secret');
  },
  async forge() {
    assert.equal(await signAsync(forge.pki.privateKeyFromPem(pem), digest()), signature.toString('latin1'));
  },
  async jwt() {
    const [header, claims, signed] = (await createIssuer({ key: pem }).issue({ sub: 'a' })).split('.');
    assert.ok(crypto.verify('sha256', Buffer.from(`${header}.${claims}`), pem, Buffer.from(signed, 'base64url')));
  },
};

/** Jobs that are left to the runtime on `js`. */
const NATIVE_JOBS = {
  crypto() {
    const undo = nodeCrypto.install();
    assert.deepEqual(crypto.createSign('sha256').update(data).sign(pem), signature);
    undo();
  },
  async webcrypto() {
    const undo = webcrypto.install();
    const algorithm = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
    const der = crypto.createPrivateKey(pem).export({ type: 'pkcs8', format: 'der' });
    const key = await crypto.subtle.importKey('pkcs8', der, algorithm, false, ['sign']);
    assert.deepEqual(Buffer.from(await crypto.subtle.sign(algorithm, key, data)), signature);
    undo();
  },
  async tls() {
    const server = createHttpsServer({ key: pem, cert }, (_, response) => response.end('served'));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    assert.equal(server.batching.enabled, reasonPattern === undefined && HAS_TLS_ADDON, server.batching.reason);
    const get = async () => {
      const request = https.get({ host: '127.0.0.1', port: server.address().port, ca: cert, agent: false });
      const [response] = await once(request, 'response');
      assert.equal((await response.toArray()).join(''), 'served');
    };
    await Promise.all(Array.from({ length: 40 }, get));
    server.close();
  },
};

async function main() {
  const { backend, reason } = core.info();
  assert.equal(backend === 'js', reasonPattern !== undefined, reason);
  if (backend === 'js') {
    assert.match(reason, new RegExp(reasonPattern));
    assert.throws(() => core.configure({ backend: 'scalar' }), { code: 'ERR_RSA_BACKEND_UNAVAILABLE' });
  }
  for (const [name, job] of Object.entries({ ...JOBS, ...NATIVE_JOBS })) {
    const before = core.stats().operations;
    await job();
    const counts = name in JOBS || (backend !== 'js' && (name !== 'tls' || HAS_TLS_ADDON));
    if (counts) assert.ok(core.stats().operations > before, `${name} did not go through the package`);
  }
  // Last, as it has no undo.
  require('forge-rsa-simd/auto');
  const before = core.stats().operations;
  assert.deepEqual(crypto.sign('sha256', data, pem), signature);
  assert.equal(core.stats().operations - before, backend === 'js' ? 0 : 1);
  console.log(`every entry point works on ${backend} (${reason})`);
}

main();
