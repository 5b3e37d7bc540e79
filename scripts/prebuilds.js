// Keeps prebuilds/ in step with native/.
//
//   node scripts/prebuilds.js                  rebuilds the binaries whose sources have changed
//   node scripts/prebuilds.js --check          fails if any has, and builds nothing
//   node scripts/prebuilds.js --reproduce      builds them again, and fails if the recorded toolchain gives other bytes
//   node scripts/prebuilds.js --from-source    builds for this machine with its own compiler
//
// Another toolchain gives other bytes, so --reproduce then only builds. With REPRODUCE=strict, as for a release, it fails.
// Further arguments pick binaries by system (glibc, musl, mingw) or by a part of their path.
const fs = require('node:fs');
const path = require('node:path');
const { isDeepStrictEqual, parseArgs } = require('node:util');
const { isCurrent, readRecord, shippedBinaries, store } = require('./prebuilds/binaries.js');
const { compile } = require('./prebuilds/compile.js');
const { hostToolchain, shippingToolchain } = require('./prebuilds/toolchains.js');

const root = path.join(__dirname, '..');

function check(binary) {
  if (!isCurrent(binary)) throw new Error('does not match its sources: run "npm run build" and commit prebuilds/');
}

async function build(binary, toolchain) {
  store(binary, await compile(root, binary.component, toolchain), toolchain.versions);
  console.log(`prebuilds/${binary.name}: built`);
}

async function update(binary) {
  if (!isCurrent(binary)) await build(binary, shippingToolchain(binary.system));
}

async function reproduce(binary) {
  check(binary);
  const toolchain = shippingToolchain(binary.system);
  const recorded = readRecord(binary).toolchain;
  const isSame = isDeepStrictEqual(toolchain.versions, recorded);
  const difference = `it was made by ${recorded?.join(', ')}, and this is ${toolchain.versions.join(', ')}`;
  if (!isSame && process.env.REPRODUCE === 'strict') throw new Error(`cannot be compared: ${difference}`);
  const bytes = await compile(root, binary.component, toolchain);
  if (!isSame) {
    console.log(`prebuilds/${binary.name}: builds; bytes not compared, as ${difference}`);
  } else if (bytes.equals(fs.readFileSync(binary.file))) {
    console.log(`prebuilds/${binary.name}: reproduced byte for byte`);
  } else {
    throw new Error('differs from what its sources give: delete it, run "npm run build" and commit prebuilds/');
  }
}

/** A system that has no shipped binary gets the core addon. */
function binariesFor(system) {
  const shipped = shippedBinaries(root);
  if (shipped.some((binary) => binary.system === system)) return shipped.filter((binary) => binary.system === system);
  const name = `${process.platform}-x64/forge-rsa-simd${system === 'musl' ? '.musl' : ''}.node`;
  const core = shipped.find(({ component }) => component === '');
  return [{ ...core, name, file: path.join(root, 'prebuilds', name), system }];
}

function plan(flags) {
  if (flags['from-source']) {
    const toolchain = hostToolchain();
    return { binaries: binariesFor(toolchain.system), action: (binary) => build(binary, toolchain) };
  }
  if (flags.reproduce) return { binaries: shippedBinaries(root), action: reproduce };
  return { binaries: shippedBinaries(root), action: flags.check ? check : update };
}

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

async function main() {
  const flag = { type: 'boolean' };
  const options = { check: flag, reproduce: flag, 'from-source': flag };
  const { values, positionals: words } = parseArgs({ options, allowPositionals: true });
  const { binaries, action } = plan(values);
  const isPicked = ({ system, name }) => words.some((word) => system === word || name.includes(word));
  const picked = words.length > 0 ? binaries.filter(isPicked) : binaries;
  if (picked.length === 0) throw new Error(`no binary matches ${words.join(' or ')}`);
  for (const binary of picked) {
    try {
      await action(binary);
    } catch (error) {
      fail(`prebuilds/${binary.name}: ${error.message}`);
    }
  }
}

main().catch((error) => fail(error.message));
