// Which binaries the package ships, and whether each matches its sources.
//
// A folder of native/ with a binding.gyp and a prebuild.json is one component. That file lists its `sources`, names its
// glibc binary below prebuilds/linux-x64 (`file`), and may name binaries for `otherSystems` below prebuilds/.
// Beside each binary, a .json file records the digests of its sources and of itself, and the toolchain that built it.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const sha256 = (data) => createHash('sha256').update(data).digest('hex');
const readJson = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));

/** Leaves out build output, and what editors and file managers leave behind. */
const isSource = (file) => !/^(build|\..*|.*~|Thumbs\.db)$/.test(path.basename(file));

function filesBelow(entry) {
  if (!fs.statSync(entry).isDirectory()) return [entry];
  const names = fs.readdirSync(entry).filter(isSource);
  return names.sort().flatMap((name) => filesBelow(path.join(entry, name)));
}

function digestOfSources(root, entries) {
  const shared = ['common.gypi', 'compat'].map((name) => path.join(root, 'native', name));
  const lines = [...new Set([...shared, ...entries].flatMap(filesBelow))].map(
    (file) => `${sha256(fs.readFileSync(file))} ${path.relative(root, file).replaceAll(path.sep, '/')}`,
  );
  // Its headers are compiled in.
  const { version } = readJson(path.join(root, 'package-lock.json')).packages['node_modules/node-addon-api'];
  return sha256([...lines, `node-addon-api ${version}`].join('\n'));
}

/** `name` is a binary's path below prebuilds/, `component` its folder below native/, and `sources` their digest. */
function shippedBinaries(root) {
  const native = path.join(root, 'native');
  const manifests = filesBelow(native).filter((file) => path.basename(file) === 'prebuild.json');
  return manifests.flatMap((manifest) => {
    const { sources: entries, file, otherSystems } = readJson(manifest);
    const folder = path.dirname(manifest);
    const sources = digestOfSources(
      root,
      entries.map((entry) => path.join(folder, entry)),
    );
    return Object.entries({ glibc: `linux-x64/${file}`, ...otherSystems }).map(([system, name]) => ({
      name,
      file: path.join(root, 'prebuilds', name),
      system,
      component: path.relative(native, folder),
      sources,
    }));
  });
}

function readRecord({ file }) {
  try {
    return readJson(`${file}.json`);
  } catch {
    return {};
  }
}

function isCurrent(binary) {
  const record = readRecord(binary);
  if (record.sources !== binary.sources || !fs.existsSync(binary.file)) return false;
  return record.binary === sha256(fs.readFileSync(binary.file));
}

function store({ file, sources }, bytes, toolchain) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  // A running process may have the old file mapped.
  fs.rmSync(file, { force: true });
  fs.writeFileSync(file, bytes, { mode: 0o755 });
  fs.writeFileSync(`${file}.json`, `${JSON.stringify({ sources, binary: sha256(bytes), toolchain }, null, 2)}\n`);
}

module.exports = { filesBelow, isCurrent, isSource, readRecord, shippedBinaries, store };
