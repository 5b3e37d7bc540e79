const assert = require('node:assert/strict');
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { linkFaults, versionFaults } = require('../../scripts/audit-binaries.js');
const { isCurrent, shippedBinaries, store } = require('../../scripts/prebuilds/binaries.js');
const { leaksOfAvxCode, readObjects } = require('../../scripts/prebuilds/isolation.js');
const { root, runNode, skip } = require('../support/run.js');

describe('prebuilds', () => {
  let folder;

  beforeEach(() => {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'a checkout '));
  });

  afterEach(() => fs.rmSync(folder, { recursive: true }));

  function write(name, contents) {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, contents);
    return file;
  }

  it('hold no kernel that is built with an instruction set for which dispatch does not ask', () => {
    const read = (name) => fs.readFileSync(path.join(root, 'native', name), 'utf8');
    const kernels = [...read('kernel/kernels.gypi').matchAll(/'target_name': '(\w+)'.*?'cflags': \[(.*?)\]/gs)];
    const backends = read('engine/dispatch/backends.cc').toLowerCase().split('\n');
    assert.equal(kernels.length, backends.filter((line) => line.includes('kernel,')).length);
    for (const [, name, flags] of kernels) {
      const asked = backends.find((line) => line.includes(`"${name}"`)).split(/\W+/);
      for (const [, set] of flags.matchAll(/-m(\w+)/g)) assert.ok(asked.includes(`k${set}`), `${name} needs ${set}`);
    }
  });

  describe('and their sources', () => {
    const lock = (version) => JSON.stringify({ packages: { 'node_modules/node-addon-api': { version } } });
    const allCurrent = () => shippedBinaries(folder).every(isCurrent);

    function runScript(...args) {
      fs.cpSync(path.join(root, 'scripts'), path.join(folder, 'scripts'), { recursive: true });
      return runNode(['scripts/prebuilds.js', ...args], { cwd: folder, env: { PATH: '' } });
    }

    beforeEach(() => {
      write('package-lock.json', lock('8.0.0'));
      write('native/prebuild.json', JSON.stringify({ sources: ['engine'], file: 'a.node' }));
      for (const name of ['common.gypi', 'compat/glibc.h', 'engine/a.cc']) write(`native/${name}`, name);
      store(shippedBinaries(folder)[0], Buffer.from('binary'), ['compiler']);
    });

    const changes = {
      'a source changes': ['native/engine/a.cc', 'changed'],
      'a source is added': ['native/engine/deeper/b.h', ''],
      'the shared flags change': ['native/common.gypi', 'changed'],
      'the compatibility code changes': ['native/compat/glibc.h', 'changed'],
      'node-addon-api changes': ['package-lock.json', lock('8.0.1')],
      'the binary changes': ['prebuilds/linux-x64/a.node', 'changed'],
      'the record is damaged': ['prebuilds/linux-x64/a.node.json', '<<<<<<<'],
    };
    for (const [name, change] of Object.entries(changes)) {
      it(`no longer match when ${name}`, () => {
        assert.equal(allCurrent(), true);
        write(...change);
        assert.equal(allCurrent(), false);
      });
    }

    it('still match beside build output and files of editors', () => {
      for (const name of ['build/a.o', '.DS_Store', '.a.cc.swp', 'a.cc~']) write(`native/engine/${name}`, 'litter');
      assert.equal(allCurrent(), true);
    });

    it('need no compiler to build while they match', () => {
      const { status, stdout, stderr } = runScript();
      assert.deepEqual({ status, stdout, stderr }, { status: 0, stdout: '', stderr: '' });
    });

    it('fail the check by name when they do not', () => {
      write('native/engine/a.cc', 'changed');
      const { status, stderr } = runScript('--check');
      assert.equal(status, 1);
      assert.match(stderr, /linux-x64\/a\.node: does not match its sources/);
    });

    it('fail a strict reproduction where the toolchain is another', function () {
      const isGlibc = process.arch === 'x64' && process.report.getReport().header.glibcVersionRuntime;
      if (!isGlibc || spawnSync('g++', ['--version']).error) skip(this, 'it needs g++ on x86-64 with glibc');
      fs.cpSync(path.join(root, 'scripts'), path.join(folder, 'scripts'), { recursive: true });
      const { status, stderr } = runNode(['scripts/prebuilds.js', '--reproduce'], {
        cwd: folder,
        env: { REPRODUCE: 'strict' },
      });
      assert.equal(status, 1);
      assert.match(stderr, /a\.node: cannot be compared: it was made by compiler, and this is g\+\+/);
    });

    it('name the missing toolchain, and keep the old binary', () => {
      write('native/engine/a.cc', 'changed');
      const { status, stderr } = runScript();
      assert.equal(status, 1);
      assert.match(stderr, /apt-get install make g\+\+/);
      assert.equal(fs.readFileSync(path.join(folder, 'prebuilds/linux-x64/a.node'), 'utf8'), 'binary');
    });
  });

  describe('are audited', () => {
    before(function () {
      const glibc = process.report.getReport().header.glibcVersionRuntime ?? '0';
      const isRecent = glibc.localeCompare('2.34', 'en', { numeric: true }) >= 0;
      if (!isRecent || process.arch !== 'x64' || spawnSync('g++', ['--version']).error) {
        skip(this, 'it needs g++ on x86-64 with glibc 2.34 or later');
      }
    });

    function library(source, ...flags) {
      const file = path.join(folder, 'library.so');
      execFileSync('g++', ['-shared', '-fPIC', ...flags, write('library.cc', source), '-o', file]);
      return file;
    }

    /** Lays an object out as gyp's makefiles do. */
    function object(name, source, ...flags) {
      const command = ['-c', ...flags, write(`${name}.cc`, source), '-o', write(`Release/${name}.o`, '')];
      execFileSync('g++', command);
      write(`Release/.deps/Release/${name}.o.d`, `cmd := g++ ${command.join(' ')}`);
    }

    const leaks = () => leaksOfAvxCode(readObjects(folder));

    it('for symbols newer than glibc 2.28, which native/compat avoids', () => {
      const source = '#include <pthread.h>\nint f(pthread_t thread) { return pthread_join(thread, 0); }';
      assert.match(versionFaults(library(source)).join(), /^needs GLIBC_2\.34 for pthread_join:/);
      assert.deepEqual(versionFaults(library(source, '-include', path.join(root, 'native/compat/glibc.h'))), []);
    });

    it('for lazy binding and an executable stack', () => {
      assert.match(linkFaults(library('', '-Wl,-z,lazy,-z,execstack')).join(), /binds lazily.*executable stack/);
      assert.deepEqual(linkFaults(library('', '-Wl,-z,now')), []);
    });

    it('for an instruction that the flags of its object do not allow', () => {
      const source = 'void f() { asm("vextracti64x2 $1, %ymm17, %xmm0"); }';
      object('kernel', source, '-mavx512vl', '-mavx512dq');
      assert.deepEqual(leaks(), []);
      object('kernel', source, '-mavx512vl');
      assert.match(leaks().join(), /kernel.o holds an instruction beyond its flags: vextracti64x2/);
    });

    it('for an inline function that an AVX object shares', () => {
      const twice = 'inline int twice(int x) { return 2 * x; }';
      object('kernel', `${twice} int (*table)(int) = twice;`, '-mavx2');
      object('engine', 'extern int (*table)(int); int f() { return table(1); }');
      assert.deepEqual(leaks(), []);
      object('addon', `${twice} int g() { return twice(1); }`);
      assert.deepEqual(leaks(), ['Release/kernel.o shares _Z5twicei with Release/addon.o']);
    });

    it('for AVX code that runs at load', () => {
      object('kernel', 'int compute(); int value = compute();', '-mavx512f');
      assert.deepEqual(leaks(), ['Release/kernel.o runs an initialiser at load']);
    });
  });
});
