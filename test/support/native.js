const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { root } = require('./run');

/** Builds a target of native/Makefile, and returns its path. */
function make(target, profile = 'release') {
  execFileSync(path.join(root, 'scripts', 'make-native'), [profile, target], { stdio: ['ignore', 2, 2] });
  return path.join(root, 'build', 'native', profile, target);
}

/** The environment in which the package loads a test addon whose best back end goes wrong in the named way. */
const sabotagedEnv = (how) => ({ FORGE_RSA_SIMD_PREBUILD: make('sabotaged'), SABOTAGE: how });

/**
 * The environment in which the shipped addon meets a CPU with AVX-IFMA and no AVX-512. Only its CPUID instructions are
 * changed, to an opcode that the emulator answers.
 */
function avxIfmaEnv() {
  const emulator = make('avxifma-emulator');
  const shipped = path.join(root, 'prebuilds/linux-x64/forge-rsa-simd.glibc.node');
  const bytes = fs.readFileSync(shipped);
  const listing = execFileSync('objdump', ['-d', shipped], { encoding: 'latin1', maxBuffer: 2 ** 30 });
  for (const [, address] of listing.matchAll(/^ *([0-9a-f]+):\t0f a2 +\tcpuid/gm)) {
    const at = Number.parseInt(address, 16);
    assert.equal(bytes.readUInt16BE(at), 0x0fa2, 'addresses are not offsets in this file');
    bytes[at + 1] = 0x04;
  }
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'avxifma-'));
  process.on('exit', () => fs.rmSync(folder, { recursive: true }));
  fs.mkdirSync(path.join(folder, 'build/Release'), { recursive: true });
  fs.writeFileSync(path.join(folder, 'build/Release/forge_rsa_simd.node'), bytes);
  return { FORGE_RSA_SIMD_PREBUILD: folder, LD_PRELOAD: emulator };
}

module.exports = { avxIfmaEnv, make, sabotagedEnv };
