const assert = require('node:assert/strict');
const { runNode } = require('../support/run');

describe('the undo of a hook beneath OpenSSL', () => {
  it('does not throw for a setting that went bad after the hook came', () => {
    const program = `
      const undo = require('forge-rsa-simd/crypto').install();
      const hooked = crypto.sign;
      process.env.FORGE_RSA_SIMD_THREADS = 'many';
      undo();
      crypto.sign !== hooked`;
    const { stdout, stderr } = runNode(['-p', `const crypto = require('node:crypto'); ${program}`]);
    assert.equal(stdout, 'true\n', stderr);
  });
});
