// Fails if prebuilds/ has a file that no source accounts for, or a Linux binary asks too much of its system.
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { filesBelow, shippedBinaries } = require('./prebuilds/binaries.js');

/** What RHEL 8 and Debian 10 have: glibc 2.28 and the runtime of GCC 8. The provider also needs OpenSSL 3.0. */
const NEWEST = { GLIBC: '2.28', GLIBCXX: '3.4.25', CXXABI: '1.3.11', GCC: '7.0.0', OPENSSL: '3.0.0' };
const LIBRARIES = /^(libc|libm|libdl|libpthread|ld-linux-x86-64|libstdc\+\+|libgcc_s|libcrypto|libssl)\.so/;

const readelf = (file, option) =>
  execFileSync('readelf', ['--wide', option, file], { encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' } });

/** A version without a number, such as GLIBC_PRIVATE, counts as too new. */
function isTooNew(version) {
  const [, family, number] = version.match(/^([A-Z]+)_([\d.]+)$/) ?? [];
  return !(family in NEWEST) || number.localeCompare(NEWEST[family], 'en', { numeric: true }) > 0;
}

function versionFaults(file) {
  const symbols = readelf(file, '--dyn-syms').match(/\S+@\S+/g) ?? [];
  const needs = readelf(file, '--version-info').match(/(?<=Name: )\S+(?= +Flags:)/g) ?? [];
  return needs.filter(isTooNew).map((version) => {
    const users = symbols.filter((symbol) => symbol.endsWith(`@${version}`)).map((symbol) => symbol.split('@')[0]);
    return `needs ${version} for ${users.join(', ')}: see native/compat/glibc.h`;
  });
}

function linkFaults(file) {
  const dynamic = readelf(file, '--dynamic');
  const libraries = dynamic.match(/(?<=Shared library: \[)[^\]]+/g) ?? [];
  return [
    ...libraries.filter((name) => !LIBRARIES.test(name)).map((name) => `needs ${name}`),
    ...(/\bBIND_NOW\b/.test(dynamic) ? [] : ['binds lazily, so a missing symbol would be a crash']),
    ...(/GNU_STACK.* RW /.test(readelf(file, '--segments')) ? [] : ['asks for an executable stack']),
  ];
}

function main() {
  const root = path.join(__dirname, '..');
  const binaries = shippedBinaries(root);
  const known = binaries.flatMap(({ file }) => [file, `${file}.json`]);
  const strays = filesBelow(path.join(root, 'prebuilds')).filter((file) => !known.includes(file));
  const faults = strays.map((file) => `${path.relative(root, file)}: is not built from native/`);
  const linux = binaries.filter(({ system }) => system !== 'mingw');
  for (const { name, file, system } of linux) {
    const found = [...linkFaults(file), ...(system === 'glibc' ? versionFaults(file) : [])];
    faults.push(...found.map((fault) => `prebuilds/${name}: ${fault}`));
  }
  if (faults.length > 0) process.exitCode = 1;
  console.log(faults.join('\n') || `${linux.length} Linux binaries need nothing newer than glibc ${NEWEST.GLIBC}`);
}

if (require.main === module) main();

module.exports = { linkFaults, versionFaults };
