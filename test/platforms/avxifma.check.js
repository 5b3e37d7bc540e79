// The shipped VEX code, with its two IFMA instructions emulated.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { info } = require('forge-rsa-simd');
const { evexInstructions, leaksOfAvxCode } = require('../../scripts/prebuilds/isolation.js');
const { avxIfmaEnv, make } = require('../support/native.js');
const { runNode, skip } = require('../support/run.js');

describe('a CPU with AVX-IFMA and no AVX-512', function () {
  this.timeout(0);
  let env;

  before(function () {
    if (!info().available.includes('avx2')) skip(this, 'the emulator needs AVX2');
    env = { ...avxIfmaEnv(), FORGE_RSA_SIMD_BACKEND: '' };
  });

  it('gets avxifma, with the pair kernel for lone calls', () => {
    const program = `const { generateKeyPairSync, info, signSync, stats } = require('forge-rsa-simd');
      signSync(generateKeyPairSync().privateKey, 'a');
      [info().available, info().reason, stats().vectorOperations, stats().faults].join(' / ')`;
    const { stdout, stderr } = runNode(['-p', program], { env });
    assert.match(stdout, /^avxifma,avx2,scalar,js \/ this CPU has avx2, fma, avx_ifma;.* \/ 1 \/ 0\n$/, stderr);
  });

  it('meets no EVEX instruction, which the build would refuse', () => {
    const objectOf = (name) => `build/native/release/kernel/backends/${name}.o`;
    for (const name of ['avxifma', 'ifma256']) make(`../${objectOf(name)}`);
    assert.deepEqual(evexInstructions(objectOf('avxifma')), []);
    const evex = evexInstructions(objectOf('ifma256'));
    assert.ok(evex.some((text) => text.includes('vpmadd52luq')));
    assert.match(leaksOfAvxCode([{ name: 'planted', evex }]).join(), /^planted holds AVX-512/);
  });

  it('needs no assembler that knows its instructions', () => {
    const input = `#include "kernel/isa/avxifma.h"
      using Isa = frs::kernel::avxifma::Isa;
      Isa::Uint both(Isa::Uint a, Isa::Uint b) { return Isa::madd52hi(Isa::madd52lo(a, a, b), a, b); }`;
    const flags = '-std=c++17 -O2 -mavx2 -Inative -S -xc++ - -o -'.split(' ');
    const assembly = execFileSync('g++', flags, { input, encoding: 'utf8' });
    assert.match(assembly, /ymm/);
    assert.doesNotMatch(assembly, /vpmadd52/);
  });

  it('passes the tests of the operations', () => {
    const files = ['sign', 'decrypt', 'verify', 'mod-pow', 'private-operation'].map(
      (name) => `test/core/${name}.test.js`,
    );
    const mocha = [require.resolve('mocha/bin/mocha.js'), '--grep', '^(?!.*@slow).* on avxifma', ...files];
    const { status, stdout, stderr } = runNode(mocha, { env, timeout: 0 });
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout, /\d\d passing/);
  });
});
