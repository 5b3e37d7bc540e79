const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { testPem } = require('../support/keys.js');
const { root, runNode } = require('../support/run.js');

const AUTO = require.resolve('forge-rsa-simd/auto');
const SIGN = `require('node:crypto').sign('sha256', Buffer.of(1), process.env.KEY)`;

/** Runs source text under the flag. `settings` has the package's variables, without their prefix. */
function underFlag(source, settings = {}) {
  const variables = Object.entries(settings).map(([name, value]) => [`FORGE_RSA_SIMD_${name}`, value]);
  return runNode(['-r', AUTO, '-e', source], { env: { KEY: testPem(), ...Object.fromEntries(variables) } });
}

/** The same for a program that must succeed. Gives `report()` at its end, and its standard error. */
function reportOf(source, settings) {
  const print = `process.on('exit', () => console.log(JSON.stringify(require('forge-rsa-simd').report())));`;
  const { status, stdout, stderr } = underFlag(print + source, settings);
  assert.equal(status, 0, stderr);
  return { ...JSON.parse(stdout), stderr };
}

/** Gives each test of the suite a new folder, and returns the function that names it. */
function scratchFolder() {
  let folder;
  beforeEach(() => {
    folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'auto-')));
  });
  afterEach(() => fs.rmSync(folder, { recursive: true, maxRetries: 5 }));
  return () => folder;
}

/** Puts a copy of the package, with what it depends on, into the `node_modules` of a folder. */
function installCopy(folder) {
  const copy = (from, to) =>
    fs.cpSync(path.join(root, from), path.join(folder, 'node_modules', to), { recursive: true });
  for (const entry of ['package.json', 'dist', 'prebuilds']) copy(entry, `forge-rsa-simd/${entry}`);
  for (const name of ['ms', 'node-gyp-build']) copy(`node_modules/${name}`, name);
  return path.join(folder, 'node_modules/forge-rsa-simd');
}

/** Reads a child's stream until the reports on it satisfy `isEnough`, and gives them. */
async function reportsUntil(stream, isEnough) {
  const reports = [];
  for await (const line of require('node:readline').createInterface({ input: stream })) {
    if (line.startsWith('{') && reports.push(JSON.parse(line)) && isEnough(reports)) return reports;
  }
  assert.fail(`the stream ended after ${JSON.stringify(reports)}`);
}

/** The processes whose hook of node:crypto has taken a call. */
const signersIn = (reports) => new Set(reports.filter(({ hooks }) => hooks.crypto.took > 0).map(({ pid }) => pid));

module.exports = { AUTO, SIGN, installCopy, reportOf, reportsUntil, scratchFolder, signersIn, underFlag };
