// Tests that need a process of their own. Each is a function of a program, which must end by itself.
const assert = require('node:assert/strict');
const { testPem } = require('./keys');
const { runNode } = require('./run');

/** Runs `node PROGRAM SCENARIO` with a key in TEST_KEY. It must print "ok" and nothing else. */
function assertScenario(program, scenario, env) {
  const options = { env: { TEST_KEY: testPem(), ...env } };
  const { status, stdout, stderr } = runNode(['--expose-gc', program, scenario], options);
  assert.deepEqual({ status, stdout, stderr }, { status: 0, stdout: 'ok\n', stderr: '' });
}

module.exports = { assertScenario };
