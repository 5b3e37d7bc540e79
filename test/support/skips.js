// Why tests were skipped, summed up once at the end of a run. The reasons go through a file, as tests may run in
// several processes.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

/** Skips the running mocha test, or from a hook its suite. */
function skip(context, why) {
  fs.appendFileSync(process.env.TEST_SKIPS, `${why}\n`);
  context.skip();
}

function mochaGlobalSetup() {
  process.env.TEST_SKIPS = path.join(fs.mkdtempSync(path.join(os.tmpdir(), 'skips-')), 'reasons');
  fs.writeFileSync(process.env.TEST_SKIPS, '');
}

function mochaGlobalTeardown() {
  const reasons = fs.readFileSync(process.env.TEST_SKIPS, 'utf8').split('\n').filter(Boolean);
  fs.rmSync(path.dirname(process.env.TEST_SKIPS), { recursive: true });
  if (reasons.length > 0) console.log('  Tests and suites skipped:');
  for (const why of new Set(reasons)) console.log(`    ${reasons.filter((each) => each === why).length}: ${why}`);
}

module.exports = { mochaGlobalSetup, mochaGlobalTeardown, skip };
