const path = require('node:path');
const { assertScenario } = require('../support/scenarios');

const program = path.join(__dirname, 'programs', 'loading.js');

describe('the package', () => {
  for (const [behaviour, scenario] of Object.entries({
    'loads many times in one thread, with calls in flight, on one set of workers': 'reloads',
    'does so where the addon is loaded again too': 'reloadsWithTheAddon',
    'does so in a worker thread that is then terminated': 'reloadsInAWorker',
    'gives each load its own settings, and counters from zero': 'keepsLoadsApart',
    'replaces the hooks of an earlier load': 'replacesHooks',
    'leaves the engine once FIPS mode is turned on': 'followsFips',
    "reports what a caller's tick throws, and goes on": 'survivesAThrowingTick',
  })) {
    it(behaviour, () => assertScenario(program, scenario));
  }

  for (const backend of ['auto', 'js']) {
    for (const [behaviour, scenario] of Object.entries({
      "works where it was loaded under sinon's fake timers": 'loadsUnderSinon',
      "works where it was loaded under node:test's mock timers": 'loadsUnderMockTimers',
      "keeps each caller's AsyncLocalStorage store, and frees the first one's": 'freesStores',
    })) {
      it(`${behaviour}, on ${backend}`, () =>
        assertScenario(program, scenario, { FORGE_RSA_SIMD_BACKEND: backend, NODE_NO_WARNINGS: '1' }));
    }
  }
});
