// `node ifma.js FIXTURES` runs a batch on each IFMA back end, and one call alone. It does little, as it is meant for an emulated CPU.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const { configure, info, signMany, signSync, stats } = require('forge-rsa-simd');

const { keys } = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'));

async function main() {
  assert.equal(info().backend, 'ifma512', info().reason);
  for (const backend of ['ifma512', 'ifma256']) {
    // This runs the known answers of every size class.
    configure({ backend });
    const messages = Array.from({ length: info().lanes / 2 }, (_, i) => Buffer.from(`message ${i}`));
    const signatures = await signMany(keys[2048], messages);
    for (const [i, message] of messages.entries())
      assert.ok(crypto.verify('sha256', message, keys[2048], signatures[i]));
  }
  configure({ backend: 'ifma512' });
  assert.ok(crypto.verify('sha256', Buffer.from('alone'), keys[2048], signSync(keys[2048], 'alone')));
  const { batches, scalarOperations, vectorOperations, faults } = stats();
  assert.deepEqual([batches, scalarOperations, vectorOperations, faults], [2, 1, 1, 0]);
  console.log('passed on ifma512, ifma256');
}

main();
