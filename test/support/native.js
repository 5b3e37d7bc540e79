const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { root } = require('./run');

/** Builds a target of native/Makefile, and returns its path. */
function make(target, profile = 'release') {
  execFileSync(path.join(root, 'scripts', 'make-native'), [profile, target], { stdio: ['ignore', 2, 2] });
  return path.join(root, 'build', 'native', profile, target);
}

/** The environment in which the package loads a test addon whose best back end goes wrong in the named way. */
const sabotagedEnv = (how) => ({ FORGE_RSA_SIMD_PREBUILD: make('sabotaged'), SABOTAGE: how });

module.exports = { make, sabotagedEnv };
