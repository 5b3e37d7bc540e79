// What the flag adds to loading 1,000 small modules, at each of which the forge and jsbn hooks look.
// With BENCH_PEER=FOLDER, the other process has the flag of that release.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { alternate, printMachine, printTable, spread } = require('./harness.js');

const COUNT = 1000;
const MAIN = `const start = performance.now();
  for (let i = 0; i < ${COUNT}; i++) require('./' + i + '.js');
  console.log(performance.now() - start);`;

async function main() {
  printMachine();
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'modules-'));
  fs.writeFileSync(path.join(folder, 'main.js'), MAIN);
  for (let i = 0; i < COUNT; i++) {
    const source = i % 2 ? `module.exports = class C${i} { run() { return ${i}; } };` : `exports.run = () => ${i};`;
    fs.writeFileSync(path.join(folder, `${i}.js`), source);
  }
  const run = (preload) => () =>
    Number(execFileSync(process.execPath, [...(preload ? ['-r', preload] : []), 'main.js'], { cwd: folder }));
  const { BENCH_PEER: other, BENCH_ROUNDS: rounds = 101 } = process.env;
  const contenders = {
    peer: run(other && path.resolve(other, 'dist/auto.js')),
    ours: run(require.resolve('forge-rsa-simd/auto')),
  };
  const { peer, ours } = await alternate(contenders, Number(rounds));
  fs.rmSync(folder, { recursive: true });
  const ratio = spread(
    ours.map((time, round) => time / peer[round]),
    3,
  );
  printTable(`The time to load ${COUNT} modules`, [{ 'peer ms': spread(peer, 1), 'ours ms': spread(ours, 1), ratio }]);
}

main();
