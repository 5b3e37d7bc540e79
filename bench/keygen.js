// CPU time per generated key, against crypto.generateKeyPairSync. The arguments are sizes and back ends.
//
// The time of one key is a matter of luck, so each turn is a mean over many, and the figure is the ratio of the means.
const crypto = require('node:crypto');
const { configure, generateKeyPairSync, info } = require('forge-rsa-simd');
const { alternate, measure, printMachine, printTable, ratios, spread } = require('./harness.js');

// Keys per turn: for node:crypto, and for each back end.
const KEYS = { 2048: [30, 100], 3072: [12, 40], 4096: [8, 25] };

function turn(count, generate) {
  return measure(() => {
    for (let i = 0; i < count; i++) generate();
    return count;
  });
}

const meanMs = (samples) => samples.reduce((sum, { perCpuSecond }) => sum + 1e3 / perCpuSecond, 0) / samples.length;

async function main(words) {
  printMachine();
  const pick = (all, usual) =>
    all.some((each) => words.includes(each)) ? all.filter((each) => words.includes(each)) : usual;
  const simd = info().available.filter((name) => !['scalar', 'js'].includes(name));
  const backends = pick(
    simd,
    simd.filter((name) => name !== 'ifma256'),
  );
  const rows = [];
  for (const modulusLength of pick(Object.keys(KEYS), ['2048', '4096']).map(Number)) {
    const [few, many] = KEYS[modulusLength];
    const contenders = { node: () => turn(few, () => crypto.generateKeyPairSync('rsa', { modulusLength })) };
    for (const backend of backends) {
      contenders[backend] = () => {
        configure({ backend });
        return turn(many, () => generateKeyPairSync({ modulusLength }));
      };
    }
    const samples = await alternate(contenders);
    for (const backend of backends) {
      rows.push({
        bits: modulusLength,
        backend,
        keys: `${many * samples.node.length} / ${few * samples.node.length}`,
        'mean ms': `${meanMs(samples[backend]).toFixed(1)} / ${meanMs(samples.node).toFixed(1)}`,
        'ratio of the means': (meanMs(samples.node) / meanMs(samples[backend])).toFixed(1),
        'by round': spread(ratios(samples[backend], samples.node, 'perCpuSecond'), 1),
      });
    }
  }
  printTable('generateKeyPairSync, as this package / node:crypto', rows);
}

main(process.argv.slice(2));
