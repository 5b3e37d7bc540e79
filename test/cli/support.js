const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { root, runNode } = require('../support/run.js');

const COMMAND = path.join(root, require('../../package.json').bin['forge-rsa-simd']);

const runCommand = (args, options) => runNode([COMMAND, ...args], options);

/** The output of a run that must succeed in silence. */
function outputOf(args, options) {
  const { status, stdout, stderr } = runCommand(args, options);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  return stdout;
}

/** Asserts a failure with one line of explanation, and returns the result. */
function assertFails(args, status, message, options) {
  const result = runCommand(args, options);
  assert.match(result.stderr, /^forge-rsa-simd: .*\n$/);
  assert.match(result.stderr, message);
  assert.equal(result.status, status);
  return result;
}

/** Call it in a `describe`. Returns the function that saves a file for that suite, and returns the file's path. */
function useScratchFolder() {
  let folder;
  before(() => {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'forge-rsa-simd-'));
  });
  after(() => fs.rmSync(folder, { recursive: true }));
  return (name, content) => {
    fs.writeFileSync(path.join(folder, name), content);
    return path.join(folder, name);
  };
}

module.exports = { assertFails, COMMAND, outputOf, runCommand, useScratchFolder };
