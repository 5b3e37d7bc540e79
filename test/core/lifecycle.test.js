const path = require('node:path');
const { skip } = require('../support/run');
const { assertScenario } = require('../support/scenarios');

const SCENARIOS = {
  'keeps the process alive until its calls end, and no longer': 'signs',
  'lets the process exit in mid-batch': 'exitsInMidBatch',
  'lets the process exit while a worker thread signs': 'exitsWhileAWorkerSigns',
  'leaves no thread behind a worker that is terminated in mid-batch @slow': 'terminatesWorkers',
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
      assertScenario(path.join(__dirname, 'programs', 'lifecycle.js'), scenario);
    });
  }
});
