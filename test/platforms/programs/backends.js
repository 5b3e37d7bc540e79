// `node backends.js FIXTURES [AVAILABLE]` runs real batches on every back end of this machine against node:crypto, and
// forces the others. AVAILABLE is the comma-separated list that it must have, best first.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const { configure, generateKeyPairSync, info, modPowMany, sign, signMany, stats } = require('forge-rsa-simd');

const SIMD = ['ifma512', 'ifma256', 'avx512', 'avxifma', 'avx2'];
const { keys } = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'));
const expected = process.argv[3]?.split(',');
const messages = Array.from({ length: 7 }, (_, i) => Buffer.from(`message ${i}`));

async function signsCorrectly(pem) {
  const signatures = await signMany(pem, messages);
  const publicKey = crypto.createPublicKey(pem);
  for (const [i, message] of messages.entries()) assert.ok(crypto.verify('sha256', message, publicKey, signatures[i]));
}

async function raisesToPowers() {
  const random = () => BigInt(`0x${crypto.randomBytes(128).toString('hex')}`) | 1n;
  const powers = Array.from({ length: 8 }, () => ({ base: random(), exponent: 37n, modulus: random() }));
  const wanted = powers.map(({ base, exponent, modulus }) => base ** exponent % modulus);
  assert.deepEqual(await modPowMany(powers), wanted);
}

async function main() {
  const { backend: chosen, available, reason } = info();
  assert.ok(available.includes('scalar'), reason);
  if (expected) assert.deepEqual(available, expected);
  assert.equal(chosen, available[0], reason);
  await signsCorrectly(keys[2048]);

  for (const backend of SIMD.filter((name) => !available.includes(name))) {
    const message = new RegExp(`^${backend} needs .*, which this CPU lacks`);
    assert.throws(() => configure({ backend }), { code: 'ERR_RSA_BACKEND_UNAVAILABLE', message });
    assert.equal(info().backend, chosen);
  }
  for (const backend of available) {
    configure({ backend });
    for (const pem of Object.values(keys)) {
      const { batches } = stats();
      await signsCorrectly(pem);
      assert.equal(stats().batches > batches, SIMD.includes(backend), `whether ${backend} ran batches`);
    }
    assert.deepEqual(await sign(keys[2048], messages[0]), crypto.sign('sha256', messages[0], keys[2048]));
    await raisesToPowers();
    if (SIMD.includes(backend)) await signsCorrectly(generateKeyPairSync({ modulusLength: 1024 }).privateKey);
  }
  assert.equal(stats().faults, 0);
  console.log(`Node ${process.version} on ${process.platform} chose ${chosen}; passed on ${available.join(', ')}`);
}

main();
