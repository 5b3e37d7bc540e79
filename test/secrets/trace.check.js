// The shipped binary is checked by its instructions. valgrind cannot run its AVX-512 code, and runs another build of avx2.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { info } = require('forge-rsa-simd');
const { avxIfmaEnv, sabotagedEnv } = require('../support/native');
const { root, runNode, skip } = require('../support/run');
const { disassemble } = require('./decode');

/** Instructions whose memory accesses follow the contents of a vector or mask register. */
function dataDependentAccesses(file) {
  const isSuspect = ({ text }) => /gather|scatter|maskmov/.test(text) || (text.includes('{%k') && text.includes('('));
  return disassemble(file)
    .filter(isSuspect)
    .map(({ text }) => text);
}

function compareTraces(backend, workload, env) {
  const { stdout, stderr } = runNode([path.join(__dirname, 'compare-traces.js'), backend, workload], {
    env,
    timeout: 0,
  });
  return stdout.trim() + stderr;
}

describe('the shipped binary', function () {
  this.timeout(0);

  it('has no gather and no masked load or store', () => {
    assert.deepEqual(dataDependentAccesses(require('node-gyp-build').path(root)), []);
  });

  it('would be caught with either', () => {
    const planted = [
      'vpgatherqq (%rax,%zmm1,8),%zmm0{%k1}',
      'vpblendmq (%rax),%zmm1,%zmm0{%k1}',
      'vpmaskmovq (%rax),%ymm1,%ymm0',
    ];
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'planted-'));
    execFileSync('as', ['-o', path.join(folder, 'planted.o')], { input: `${planted.join('\n')}\n` });
    assert.deepEqual(dataDependentAccesses(path.join(folder, 'planted.o')), planted);
    fs.rmSync(folder, { recursive: true });
  });

  const WORKLOADS = {
    ifma512: ['sign:2048', 'generate:1024', 'power:512', 'power:1536', 'power:2048', 'power:3072', 'power:4096'],
    ifma256: ['sign:1024', 'power:1024', 'power:2048'],
    // Every size runs the same tile routines.
    avx512: ['sign:1024', 'generate:1024', 'power:1024', 'power:2048'],
    avx2: ['sign:1024', 'generate:1024', 'power:1024', 'power:1536'],
  };
  // Unpadding is the same code on every back end, so the best one stands for all.
  WORKLOADS[info().available[0]]?.push('oaep:512', 'pkcs1:512', 'oaep:512:lone', 'pkcs1:512:lone', 'short:1024');
  for (const backend of ['ifma512', 'avx512', 'avx2']) {
    WORKLOADS[backend].push('sign:1024:lone', 'power:1024:lone', 'power:1536:lone', 'power:2048:lone');
  }

  it('has a back end on this CPU whose trace is compared', () => {
    assert.ok(
      info().available.some((backend) => backend in WORKLOADS),
      'every comparison would be skipped',
    );
  });

  for (const [backend, workloads] of Object.entries(WORKLOADS)) {
    for (const workload of workloads) {
      it(`follows one trace for different secrets in ${workload} on ${backend}`, function () {
        if (!info().available.includes(backend)) skip(this, `this CPU lacks ${backend}`);
        assert.equal(compareTraces(backend, workload), 'same');
      });
    }
  }

  for (const workload of ['sign:512', 'power:1024', 'short:1024']) {
    it(`follows one trace for different secrets in ${workload} on avxifma, with its multiplications emulated`, function () {
      if (!info().available.includes('avx2')) skip(this, 'the emulator needs AVX2');
      assert.equal(compareTraces('avxifma', workload, avxIfmaEnv()), 'same');
    });
  }

  for (const [leak, finding] of Object.entries({ branch: /^a branch differs/, address: /^an address differs/ })) {
    it(`would be caught with a secret ${leak}`, function () {
      const [best] = info().available;
      if (best === 'scalar') skip(this, 'this CPU has no SIMD back end');
      assert.match(compareTraces(best, 'sign:512', sabotagedEnv(leak)), finding);
    });
  }
});
