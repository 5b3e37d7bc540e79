const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { configure, info } = require('forge-rsa-simd');
const { usableCpus } = require('../../dist/core/system/cpu-count');
const { resetSettings } = require('../support/backends');
const { runNode, skip } = require('../support/run');

const infoWith = (env) => runNode(['-p', 'JSON.stringify(require("forge-rsa-simd").info())'], { env });

describe('settings', () => {
  afterEach(resetSettings);

  it('picks the best back end for the flags of this CPU', function () {
    if (process.platform !== 'linux' || process.arch !== 'x64')
      skip(this, 'it reads the flags as x86-64 Linux gives them');
    configure({ backend: 'auto' });
    const flags = fs.readFileSync('/proc/cpuinfo', 'latin1').split(/\s+/);
    const { backend, cpuFlags } = info();
    for (const flag of ['avx2', 'fma', 'avx512f', 'avx512vl', 'avx512dq'])
      assert.equal(cpuFlags.includes(flag), flags.includes(flag));
    if (flags.includes('avx512ifma')) assert.equal(backend, 'ifma512');
    else if (flags.includes('avx512f')) assert.match(backend, /^(avx|ifma)512$/);
    else assert.match(backend, /^(avx2|scalar)$/);
  });

  it('changes only the settings that are given', () => {
    configure({ backend: 'js' });
    configure({ threads: 3 });
    const { backend, lanes, threads } = info();
    assert.deepEqual({ backend, lanes, threads }, { backend: 'js', lanes: 1, threads: 3 });
  });

  it('changes nothing where one setting is wrong', () => {
    const before = info();
    const wrong = [
      { backend: 'neon' },
      { maxQueue: 0 },
      { maxDelayMs: -1 },
      { maxDelayMs: Number.NaN },
      { threads: 1.5 },
      { thread: 1 },
    ];
    for (const options of wrong) {
      const message = new RegExp(Object.keys(options)[0]);
      assert.throws(() => configure({ backend: 'js', threads: 7, ...options }), {
        code: 'ERR_RSA_INVALID_ARG_VALUE',
        message,
      });
    }
    assert.throws(() => configure({ threads: '2' }), { code: 'ERR_RSA_INVALID_ARG_TYPE' });
    assert.throws(() => configure(), { code: 'ERR_RSA_INVALID_ARG_TYPE' });
    assert.deepEqual(info(), before);
  });

  it('takes its defaults from the environment', () => {
    const { backend, threads } = JSON.parse(
      infoWith({ FORGE_RSA_SIMD_BACKEND: ' JS\r', FORGE_RSA_SIMD_THREADS: '5 ' }).stdout,
    );
    assert.deepEqual([backend, threads], ['js', 5]);
  });

  it('names an environment variable that is wrong', () => {
    assert.match(infoWith({ FORGE_RSA_SIMD_BACKEND: 'neon' }).stderr, /FORGE_RSA_SIMD_BACKEND must be one of auto/);
    assert.match(infoWith({ FORGE_RSA_SIMD_THREADS: 'two' }).stderr, /FORGE_RSA_SIMD_THREADS must be an integer/);
  });

  it('shares one state between require and import', async () => {
    (await import('forge-rsa-simd')).configure({ threads: 6 });
    assert.equal(info().threads, 6);
  });

  it('counts the CPU quota of its cgroup or of any above it, under cgroup v1 and v2', () => {
    const withFiles = (files) => {
      const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'cgroup-'));
      for (const [name, text] of Object.entries(files)) {
        fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
        fs.writeFileSync(path.join(folder, name), text);
      }
      const cpus = usableCpus(folder, path.join(folder, 'membership'));
      fs.rmSync(folder, { recursive: true });
      return cpus;
    };
    assert.equal(withFiles({ 'cpu.max': '150000 100000\n' }), 1);
    assert.equal(withFiles({ 'cpu/cpu.cfs_quota_us': '20000\n', 'cpu/cpu.cfs_period_us': '100000\n' }), 1);
    assert.equal(withFiles({ 'cpu.max': 'max 100000\n' }), os.availableParallelism());
    assert.equal(
      withFiles({ 'cpu/cpu.cfs_quota_us': '-1\n', 'cpu/cpu.cfs_period_us': '100000\n' }),
      os.availableParallelism(),
    );
    const nested = { membership: '0::/a.slice/b.service\n', 'cpu.max': 'max 100000\n' };
    for (const group of ['a.slice', 'a.slice/b.service']) {
      assert.equal(withFiles({ ...nested, [`${group}/cpu.max`]: '100000 100000\n' }), 1);
    }
    assert.equal(withFiles({ ...nested, 'other.slice/cpu.max': '100000 100000\n' }), os.availableParallelism());
    const version1 = { 'cpu/a/cpu.cfs_quota_us': '50000\n', 'cpu/a/cpu.cfs_period_us': '100000\n' };
    assert.equal(withFiles({ ...version1, membership: '5:cpuset:/x\n4:cpu,cpuacct:/a/b\n' }), 1);
    assert.equal(withFiles({}), os.availableParallelism());
  });
});
