const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { skip } = require('./skips');

const root = path.join(__dirname, '..', '..');

/** Runs this Node in the package's root, where `require('forge-rsa-simd')` finds the package itself. */
function runNode(args, { env, ...options } = {}) {
  const defaults = { cwd: root, encoding: 'utf8', timeout: 100000, maxBuffer: 2 ** 28 };
  // No test trusts the developer's own authorities, and reading a bundle of them doubles Node's time to start.
  const all = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...env };
  return spawnSync(process.execPath, args, { ...defaults, ...options, env: all });
}

/** A published test vector file from the folder that TEST_VECTORS names, or undefined. None is in the repository. */
function readVectors(name) {
  const folder = process.env.TEST_VECTORS;
  return folder ? JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8')) : undefined;
}

module.exports = { readVectors, root, runNode, skip };
