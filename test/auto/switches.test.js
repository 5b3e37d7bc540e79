const assert = require('node:assert/strict');
const { info } = require('forge-rsa-simd');
const { testPem } = require('../support/keys.js');
const { runNode, skip } = require('../support/run.js');
const { SIGN, reportOf, underFlag } = require('./support.js');

const BY_FORGE = `require('node-forge').pki.privateKeyFromPem(process.env.KEY).sign('a', 'NONE')`;
const BAD = {
  BACKEND: ['fastest', /BACKEND must be one of auto/],
  THREADS: ['many', /THREADS must be an integer from 1 to 256/],
  KEY_CACHE: ['1.5 GB', /KEY_CACHE must be an integer from 0/],
  HOOK_KEYGEN: ['never', /HOOK_KEYGEN must be one of/],
};
const HARMLESS = [
  ['REPORT', '30', /REPORT must be one of 0, 1, or a period/],
  ['REPORT', '1ms', /REPORT must be one of 0, 1, or a period/],
  ['REPORT', '3 fortnights', /REPORT must be one of 0, 1, or a period/],
  ['HOOKS', 'crypto,https', /HOOKS must be a list out of forge,crypto,webcrypto,tls.*; got "https"/],
];

describe("the flag's switches", () => {
  before(function () {
    if (info().backend === 'js') skip(this, 'there is no addon');
  });

  it('install only the hooks that are named', () => {
    const installed = (HOOKS) => Object.keys(reportOf(SIGN, { HOOKS }).hooks).join();
    assert.deepEqual([' TLS, forge', 'crypto'].map(installed), ['forge,tls', 'crypto']);
    assert.deepEqual(['', ',', '1'].map(installed), Array(3).fill('forge,crypto,webcrypto,tls,jsbn'));
  });

  for (const HOOKS of ['none', 'Off', '0']) {
    it(`turn everything off with HOOKS=${HOOKS}`, () => {
      const program = `${SIGN}; ${BY_FORGE};
        assert.deepEqual(process.report.getReport().sharedObjects.filter((file) => file.endsWith('.node')), []);
        assert.deepEqual(Object.getOwnPropertySymbols(require('node:module')), []);`;
      const { hooks, stats, keyCache, stderr } = reportOf(program, { HOOKS });
      assert.deepEqual([hooks, stats.operations, keyCache.misses, stderr], [{}, 0, 0, '']);
    });
  }

  const lacking = ['avxifma', 'ifma512', 'avx2'].find((name) => !info().available.includes(name));
  const unusable = [
    ...Object.entries(BAD).map(([name, rest]) => [name, ...rest]),
    ...(lacking ? [['BACKEND', lacking, /which this CPU lacks/]] : []),
  ];
  for (const [name, value, cause] of unusable) {
    it(`leave all RSA where it was for ${name}=${value}, with one warning, while the API throws`, () => {
      const { backend, stats, keyCache, stderr } = reportOf(`${SIGN}; ${SIGN}; ${BY_FORGE}`, { [name]: value });
      assert.deepEqual([backend, stats.operations], ['none', 0]);
      assert.equal(stderr.split('[FORGE_RSA_SIMD_BAD_SETTING]').length, 2, stderr);
      assert.match(stderr, cause);
      if (name === 'KEY_CACHE') assert.equal(keyCache.entries, 0);
      const env = { [`FORGE_RSA_SIMD_${name}`]: value, KEY: testPem() };
      const direct = runNode(['-e', `require('forge-rsa-simd').signSync(process.env.KEY, 'a')`], { env });
      assert.equal(direct.status, 1);
      assert.match(direct.stderr, cause);
    });
  }

  for (const [name, value, cause] of [...HARMLESS, ['REQUIRE', 'please', /REQUIRE must be one of/]]) {
    it(`warn once of ${name}=${value}, and serve the program`, () => {
      const { hooks, stderr } = reportOf(SIGN, { [name]: value });
      assert.equal(hooks.crypto.took, 1);
      assert.equal(stderr.split('[FORGE_RSA_SIMD_BAD_SETTING]').length, 2, stderr);
      assert.match(stderr, cause);
    });
  }

  const slow = ['js', 'scalar'].map((name) => ['BACKEND', name, RegExp(`SIMD back end, but the back end is ${name}`)]);
  for (const [name, value, cause] of [
    ...slow,
    ['PREBUILD', 'docs', /not found in the folder/],
    ...unusable,
    ...HARMLESS,
  ]) {
    it(`fail before the program starts for REQUIRE=1 and ${name}=${value}`, () => {
      const { status, stdout, stderr } = underFlag('console.log("started")', { REQUIRE: '1', [name]: value });
      assert.deepEqual([status, stdout], [1, '']);
      assert.match(stderr, cause);
    });
  }

  it('serve the program with REQUIRE=1 where there is a SIMD back end', function () {
    if (info().lanes < 2) skip(this, 'this CPU has no SIMD back end');
    const { hooks, stderr } = reportOf(SIGN, { REQUIRE: '1' });
    assert.deepEqual([hooks.crypto.took, stderr], [1, '']);
  });
});
