// What the counts behind report() cost. That is far below the noise between two processes, so the counting of one call is
// timed by itself, beside the cheapest signature that there is: one in a full batch.
const { loadKey, sign } = require('forge-rsa-simd');
const { Shelf } = require('../dist/core/cache/key-cache.js');
const { enterPlace, leavePlaces } = require('../dist/core/scheduling/places.js');
const { count, reportOn } = require('../dist/hooks/report.js');
const { testKey } = require('../test/support/keys.js');
const { alternate, closedLoop, measure, printMachine, printTable, spread, syncLoop } = require('./harness.js');

const shelf = new Shelf('private');
const REPEATS = 1000;

/** More than any one call does: it counts as taken and as left, and the cache's look-up is timed with its count. */
function countCalls() {
  for (let i = 0; i < REPEATS; i++) {
    shelf.get('key');
    enterPlace();
    count('crypto');
    count('crypto', 'a reason');
    leavePlaces(1);
  }
}

async function main() {
  printMachine();
  reportOn('crypto');
  shelf.set('key', true, 1);
  const key = loadKey(testKey());
  const { counting, signing } = await alternate({
    counting: async () => 1e9 / (await measure(() => REPEATS * syncLoop(countCalls))).perCpuSecond,
    signing: async () => 1e9 / (await measure(() => closedLoop(256, () => sign(key, 'text')))).perCpuSecond,
  });
  const share = counting.map((time, round) => (100 * time) / signing[round]);
  printTable('CPU time, at RSA-2048', [
    { 'counting, ns': spread(counting, 0), 'a signature, ns': spread(signing, 0), '%': spread(share, 3) },
  ]);
}

main();
