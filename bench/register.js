// The CPU time that each preload adds to the start of a program.
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { testPem } = require('../test/support/keys.js');
const { alternate, printMachine, printTable, spread } = require('./harness.js');

const REPORT =
  'const { user, system } = process.cpuUsage(); require("node:fs").writeSync(1, String((user + system) / 1e3))';

async function main() {
  printMachine();
  // Reading a bundle of extra authorities would double the plain time.
  const env = { ...process.env, KEY: testPem(), NODE_EXTRA_CA_CERTS: undefined };
  const rows = [];
  for (const [preload, program, source] of [
    ['register', 'never loads forge', ''],
    ['register', 'loads forge', 'require("node-forge");'],
    ['auto', 'is empty', ''],
    ['auto', 'loads node:https and node:crypto', 'require("node:https"); require("node:crypto");'],
    ['auto', 'signs once', 'require("node:crypto").sign("sha256", Buffer.of(1), process.env.KEY);'],
  ]) {
    const run = (flags) => () =>
      Number(
        execFileSync(process.execPath, [...flags, '-e', source + REPORT], { cwd: path.join(__dirname, '..'), env }),
      );
    const { plain, hooked } = await alternate({ plain: run([]), hooked: run(['-r', `forge-rsa-simd/${preload}`]) }, 31);
    rows.push({
      preload,
      program,
      'plain ms': spread(plain, 1),
      'added ms': spread(
        hooked.map((ms, round) => ms - plain[round]),
        1,
      ),
      ratio: spread(hooked.map((ms, round) => ms / plain[round])),
    });
  }
  printTable('The cost of a preload', rows);
}

main();
