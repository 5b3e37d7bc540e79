const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { buildSync } = require('esbuild');
const { root, runNode, skip } = require('../support/run.js');

const GLIBC_BINARY = 'prebuilds/linux-x64/forge-rsa-simd.glibc.node';
const REPORT = `
  const { info, modPow } = require(process.cwd() + '/dist/index.js');
  console.log(JSON.stringify({ ...info(), power: String(modPow(3n, 5n, 7n)) }));`;

const pretend = (name, value) => `Object.defineProperty(process, '${name}', { value: ${JSON.stringify(value)} });`;

/** Runs the package in a new process, checks that it works on `js`, and returns the reason. */
function reasonFor({ setUp = '', flags = [], cwd = root }) {
  const env = { FORGE_RSA_SIMD_BACKEND: '' };
  const { status, stdout, stderr } = runNode([...flags, '-e', setUp + REPORT], { cwd, env });
  assert.equal(status, 0, stderr);
  const { backend, available, reason, power } = JSON.parse(stdout);
  assert.deepEqual({ backend, available, power }, { backend: 'js', available: ['js'], power: '5' });
  return reason;
}

describe('the addon loader', () => {
  it('names another CPU', () => {
    assert.match(reasonFor({ setUp: pretend('arch', 'riscv64') }), /this Node is for riscv64; use an x86-64 Node/);
  });

  for (const [key, name] of Object.entries({ bun: 'Bun', deno: 'Deno', electron: 'Electron' })) {
    it(`loads nothing under ${name}`, () => {
      const reason = reasonFor({ setUp: `process.versions.${key} = '1';` });
      assert.match(reason, new RegExp(`${name} does not have; run the program with Node`));
    });
  }

  it('loads nothing in FIPS mode', () => {
    assert.match(reasonFor({ setUp: 'require("node:crypto").getFips = () => 1;' }), /FIPS mode/);
  });

  it('loads nothing into a Windows program that is not node.exe', () => {
    const setUp = pretend('arch', 'x64') + pretend('platform', 'win32') + pretend('execPath', 'app.exe');
    assert.match(reasonFor({ setUp }), /this program is app\.exe; run it as node\.exe/);
  });

  describe('with the glibc binary', () => {
    let copy;

    before(function () {
      const isGlibc = process.platform === 'linux' && process.report.getReport().header.glibcVersionRuntime;
      if (!isGlibc || process.arch !== 'x64') return skip(this, 'this is not x86-64 Linux with glibc');
      copy = fs.mkdtempSync(path.join(os.tmpdir(), 'a copy '));
      for (const entry of ['package.json', 'dist']) {
        fs.cpSync(path.join(root, entry), path.join(copy, entry), { recursive: true });
      }
      fs.cpSync(path.join(root, 'node_modules/node-gyp-build'), path.join(copy, 'node_modules/node-gyp-build'), {
        recursive: true,
      });
    });

    after(() => copy && fs.rmSync(copy, { recursive: true }));

    const binary = () => fs.readFileSync(path.join(root, GLIBC_BINARY), 'latin1');

    /** The reason given by a copy of the package whose only binary is this one. */
    function reasonWith(contents, name = GLIBC_BINARY) {
      const file = path.join(copy, name);
      fs.mkdirSync(path.dirname(file), { recursive: true });
      fs.writeFileSync(file, contents, 'latin1');
      try {
        return reasonFor({ cwd: copy });
      } finally {
        fs.rmSync(file);
      }
    }

    it('says to build from source on a system with no prebuild', () => {
      const reason = reasonFor({ setUp: `${pretend('platform', 'freebsd')} os.platform = () => 'freebsd';` });
      assert.match(reason, /no addon for freebsd; build it from source/);
    });

    it('says to bundle differently or reinstall when the binary is missing', () => {
      assert.match(reasonFor({ cwd: copy }), /not found.*mark forge-rsa-simd as external.*reinstall/);
    });

    it("does not take an application's addon for its own", () => {
      assert.match(reasonWith(binary(), 'build/Release/other.node'), /not found/);
    });

    /** The files of this package's binaries that a program has loaded, after it has made a TLS server. */
    function loadedBy(entry, env) {
      const program = `require(${JSON.stringify(entry)}).createServer();
        JSON.stringify(process.report.getReport().sharedObjects.filter((file) => file.endsWith('.node')).sort())`;
      const { stdout, stderr } = runNode(['-p', program], { cwd: copy, env });
      return JSON.parse(stdout || assert.fail(stderr));
    }

    function place(name, from = GLIBC_BINARY) {
      fs.cpSync(path.join(root, from), path.join(copy, name));
      return path.join(fs.realpathSync(copy), name);
    }

    afterEach(() => {
      for (const name of ['build', 'prebuilds', 'app'])
        fs.rmSync(path.join(copy, name), { recursive: true, force: true });
    });

    it("takes node-gyp-build's choice: a local build first, and else the most specific prebuild", () => {
      place(GLIBC_BINARY);
      const specific = place('prebuilds/linux-x64/forge-rsa-simd.node.napi.glibc.node');
      const built = place('build/Release/forge_rsa_simd.node');
      assert.deepEqual(
        [loadedBy('./dist/tls'), loadedBy('./dist/tls', { PREBUILDS_ONLY: '1' })],
        [[built], [specific]],
      );
    });

    it('loads its own binary where npm was told to install for another platform', () => {
      const own = place(GLIBC_BINARY);
      place('prebuilds/win32-x64/forge-rsa-simd.node');
      assert.deepEqual(loadedBy('./dist/tls', { npm_config_platform: 'win32' }), [own]);
    });

    it('loads its own binary where a tool that prunes node_modules has taken package.json away', () => {
      const own = place(GLIBC_BINARY);
      fs.rmSync(path.join(copy, 'package.json'));
      try {
        assert.deepEqual(loadedBy('./dist/tls'), [own]);
      } finally {
        place('package.json', 'package.json');
      }
    });

    it('loads nothing from above a bundle, but all from the folder that FORGE_RSA_SIMD_PREBUILD names', () => {
      const addon = place('app/build/Release/forge_rsa_simd.node');
      const tls = place('app/prebuilds/linux-x64/tls/tls.glibc.node', 'prebuilds/linux-x64/tls/tls.glibc.node');
      fs.writeFileSync(path.join(copy, 'app/package.json'), '{ "name": "other" }');
      for (const folder of ['app/a/b', 'app/a/b/c', 'app/a/b/c/d']) {
        const outfile = path.join(copy, folder, 'bundle.js');
        buildSync({ entryPoints: [path.join(root, 'dist/tls/index.js')], bundle: true, platform: 'node', outfile });
        assert.deepEqual(loadedBy(outfile), []);
        assert.deepEqual(loadedBy(outfile, { FORGE_RSA_SIMD_PREBUILD: 'app' }), [addon, tls]);
      }
    });

    it('says so where that folder has no addon', () => {
      assert.match(
        reasonFor({ setUp: `process.env.FORGE_RSA_SIMD_PREBUILD = 'docs';` }),
        /not found in the folder that FORGE_RSA_SIMD_PREBUILD/,
      );
    });

    it('says to reinstall when the file is not a binary', () => {
      assert.match(reasonWith('text '.repeat(100)), /invalid ELF header\); reinstall/);
    });

    it('names the glibc that it needs', () => {
      const reason = reasonWith(binary().replaceAll('GLIBC_2.14', 'GLIBC_9.99'));
      assert.match(reason, /GLIBC_9\.99.*; use a system with glibc 2\.28 or later/);
    });

    it('falls back at load when Node lacks an OpenSSL function', () => {
      const reason = reasonWith(binary().replaceAll('RAND_priv_bytes', 'RAND_no_such_fn'));
      assert.match(reason, /RAND_no_such_fn.*; use a Node that exports OpenSSL 3/);
    });

    it('names the flag that forbids addons', () => {
      assert.match(reasonFor({ flags: ['--no-addons'] }), /drop --no-addons/);
    });

    const permission = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const mayRead = (...entries) => entries.map((entry) => `--allow-fs-read=${path.join(root, entry)}`);

    it('names the flags that the permission model needs', () => {
      assert.match(reasonFor({ flags: [permission, '--allow-fs-read=*'] }), /pass --allow-addons/);
      const flags = [permission, '--allow-addons', ...mayRead('dist/*', 'package.json')];
      assert.match(reasonFor({ flags }), /whole folder to --allow-fs-read/);
    });

    it('loads both addons where the permission model limits reads to the project', () => {
      const program = `require('./dist/tls').createServer().batching.enabled && require('./dist').info().available.at(-2)`;
      const { stdout, stderr } = runNode([permission, '--allow-addons', ...mayRead('*'), '-p', program]);
      assert.equal(stdout, 'scalar\n', stderr);
    });
  });
});
