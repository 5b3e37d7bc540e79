const assert = require('node:assert/strict');
const { runNode } = require('../support/run.js');
const { assertFails, outputOf } = require('./support.js');

describe('the command', () => {
  it('prints its commands, their options and its version', () => {
    assert.match(outputOf(['--help']), /jwt .*\n +jwks .*\n +info .*\n +bench /);
    assert.match(outputOf(['jwt', '-h']), /^Usage: forge-rsa-simd jwt .*--expires-in SPAN/s);
    assert.equal(outputOf(['help', 'info']), outputOf(['info', '--help']));
    assert.equal(outputOf(['--version']), `${require('../../package.json').version}\n`);
  });

  it('refuses a missing or unknown command', () => {
    for (const args of [[], ['constructor']]) assertFails(args, 2, /jwt, jwks, info, bench/);
  });

  it('prints the CPU flags, the back end and why', () => {
    const json = outputOf(['info', '--json']);
    const { cpuFlags, backend, reason } = JSON.parse(json);
    assert.deepEqual(JSON.parse(json), JSON.parse(runNode(['-p', "JSON.stringify(require('.').info())"]).stdout));
    const output = outputOf(['info']);
    for (const fact of [...cpuFlags, backend, reason]) assert.ok(output.includes(fact), fact);
    assertFails(['info'], 1, /FORGE_RSA_SIMD_BACKEND must be/, { env: { FORGE_RSA_SIMD_BACKEND: 'abacus' } });
  });

  it('measures each way of signing against its peer @slow', () => {
    const output = outputOf(['bench', '--seconds', '1']);
    for (const task of ['sign, one', 'RS256 tokens', 'WebCrypto', 'node-forge']) {
      assert.match(output, new RegExp(`^${task}.* [\\d,]+ +[\\d,]+ +[\\d.]+x \\([\\d.]+ to [\\d.]+\\)$`, 'm'));
    }
    assertFails(['bench', '--bits', '100'], 2, /--bits must be/);
  });

  it('is the only part that loads the CSV parser', () => {
    const program = `for (const entry of ['', '/jwt', '/webcrypto']) require('forge-rsa-simd' + entry);
      console.log(Object.keys(require.cache).join('\\n'));`;
    const loaded = runNode(['-e', program]).stdout;
    assert.match(loaded, /issuer\.js/);
    assert.doesNotMatch(loaded, /csv-parse/);
  });
});
