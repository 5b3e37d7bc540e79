const assert = require('node:assert/strict');
const { info } = require('forge-rsa-simd');
const { runNode } = require('../support/run.js');

describe('examples/demo.js @slow', () => {
  it('prints the back end, the lanes filled and each speed, and verifies its signatures', () => {
    const { status, stdout, stderr } = runNode(['examples/demo.js'], { env: { BENCH_SECONDS: '0.03' } });
    assert.equal(status, 0, stderr);
    assert.match(stdout, new RegExp(`^Back end: ${info().backend},`));
    for (const row of ['node -r', 'stock forge', 'hooked forge', 'node:crypto', 'signAsync', 'generateKeyPairSync']) {
      assert.match(stdout, new RegExp(`^${row}.* \\d+\\.\\d\\dx$`, 'm'));
    }
    assert.match(stdout, info().lanes > 1 ? /Lanes filled: [\d.]+%/ : /Lanes filled: none/);
    assert.match(stdout, /All [\d,]+ signatures verified with node:crypto/);
  });

  it('fails on a wrong signature', () => {
    const spoil = `require('node-forge').pki.rsa.encrypt = () => 'x'.repeat(256); require('./examples/demo.js');`;
    const { status, stderr } = runNode(['-e', spoil], { env: { BENCH_SECONDS: '0.03' } });
    assert.equal(status, 1);
    assert.match(stderr, /made a wrong signature/);
  });
});
