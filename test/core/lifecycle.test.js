const assert = require('node:assert/strict');
const path = require('node:path');
const { testPem } = require('../support/keys');
const { runNode, skip } = require('../support/run');

const SCENARIOS = {
  'keeps the process alive until its calls end, and no longer': 'signs',
  'lets the process exit in mid-batch': 'exitsInMidBatch',
  'lets the process exit while a worker thread signs': 'exitsWhileAWorkerSigns',
  'leaves no thread behind a worker that is terminated in mid-batch': 'terminatesWorkers',
  'loads in several workers at once': 'loadsInSeveralWorkers',
  'runs under node:cluster': 'runsUnderCluster',
  'finishes the calls of a key that is collected while they are queued': 'collectsQueuedKeys',
  'works beside a second installed copy': 'loadsTwoCopies',
  'never wakes a thread while it is idle': 'sleepsWhenIdle',
};

describe('the engine', () => {
  for (const [behaviour, scenario] of Object.entries(SCENARIOS)) {
    it(behaviour, function () {
      if (scenario === 'sleepsWhenIdle' && process.platform !== 'linux') skip(this, 'it reads /proc');
      const program = path.join(__dirname, 'programs', 'lifecycle.js');
      const { status, stdout, stderr } = runNode(['--expose-gc', program, scenario], { env: { TEST_KEY: testPem() } });
      assert.deepEqual({ status, stdout, stderr }, { status: 0, stdout: 'ok\n', stderr: '' });
    });
  }
});
