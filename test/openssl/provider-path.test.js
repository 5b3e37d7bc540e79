const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { providerPath } = require('forge-rsa-simd/tls');
const { root, runNode, skip } = require('../support/run.js');
const { whyNoModule } = require('./support/module.js');

/** The code and message that providerPath throws after `setUp` has run. */
function failure(setUp) {
  const call = "try { require('forge-rsa-simd/tls').providerPath() } catch (e) { console.log(e.code, e.message) }";
  return runNode(['-e', `${setUp}; ${call}`]).stdout;
}

const pretend = (platform, arch) =>
  `Object.defineProperties(process, { platform: { value: '${platform}' }, arch: { value: '${arch}' } })`;

describe('providerPath', () => {
  it('names the platform that has no module', () => {
    assert.match(failure(pretend('darwin', 'arm64')), /^ERR_RSA_PROVIDER_UNAVAILABLE .* darwin-arm64: it needs x86-64/);
    const musl = `${pretend('linux', 'x64')}; const read = fs.readFileSync;
      fs.readFileSync = (file, ...rest) => file === '/proc/self/maps' ? '/lib/ld-musl-x86_64.so.1' : read(file, ...rest)`;
    assert.match(failure(musl), /^ERR_RSA_PROVIDER_UNAVAILABLE .* linux-x64-musl: it needs .* glibc/);
  });

  describe('where there is a module', () => {
    beforeEach(function () {
      const obstacle = whyNoModule();
      if (obstacle) skip(this, obstacle);
    });

    it('gives its absolute path', () => {
      assert.equal(providerPath(), path.join(root, 'prebuilds', 'linux-x64', 'openssl', 'forge-rsa-simd.so'));
      assert.ok(fs.statSync(providerPath()).isFile());
    });

    it('says how to get back one that was removed', () => {
      assert.match(failure('fs.existsSync = () => false'), /^ERR_RSA_PROVIDER_UNAVAILABLE .* reinstall the package/);
    });

    it("gives one that exports only its entry point, and needs nothing of Node's", function () {
      const { error, stdout } = spawnSync('nm', ['--dynamic', providerPath()], { encoding: 'utf8' });
      if (error) skip(this, 'nm is not installed');
      assert.deepEqual(stdout.match(/(?<=^[0-9a-f]+ . ).*/gm), ['OSSL_provider_init']);
      assert.doesNotMatch(stdout, / (napi_|uv_|node_|_ZN4node|_ZN2v8)/);
    });
  });
});
