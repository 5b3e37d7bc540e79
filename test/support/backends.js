const { configure, info, stats } = require('forge-rsa-simd');
const { skip } = require('./run');

const DEFAULTS = {
  backend: process.env.FORGE_RSA_SIMD_BACKEND || 'auto',
  threads: info().threads,
  maxQueue: 65536,
  maxDelayMs: 0,
};

function resetSettings() {
  configure(DEFAULTS);
}

/** Describes `tests(backend)` once for each back end, with it forced. Those that this CPU lacks are skipped. */
function eachBackend(title, tests, backends = ['ifma512', 'ifma256', 'avx512', 'avxifma', 'avx2', 'scalar', 'js']) {
  for (const backend of backends) {
    describe(`${title} on ${backend}`, () => {
      before(function () {
        if (!info().available.includes(backend)) skip(this, `${backend} is not available here`);
      });
      beforeEach(() => configure({ ...DEFAULTS, backend }));
      after(resetSettings);
      tests(backend);
    });
  }
}

/** Runs `work`, and returns its result and how much each counter of `stats()` grew. */
async function counted(work) {
  const before = stats();
  const result = await work();
  return {
    result,
    ...Object.fromEntries(Object.entries(stats()).map(([name, value]) => [name, value - before[name]])),
  };
}

module.exports = { counted, eachBackend, resetSettings };
