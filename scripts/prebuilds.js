// Keeps prebuilds/ in step with native/.
//
//   node scripts/prebuilds.js            rebuilds the binaries whose sources have changed
//   node scripts/prebuilds.js --check    fails if any has, and builds nothing
//
// A folder with a binding.gyp and a prebuild.json is one binary. Beside each binary, a .json file records the digests
// of its sources and of the binary itself.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { promisify } = require('node:util');

const root = path.join(__dirname, '..');
const native = path.join(root, 'native');
const out = path.join(root, 'prebuilds', 'linux-x64');

const sha256 = (data) => createHash('sha256').update(data).digest('hex');

function filesBelow(entry) {
  if (!fs.statSync(entry).isDirectory()) return [entry];
  const names = fs.readdirSync(entry).filter((name) => name !== 'build');
  return names.sort().flatMap((name) => filesBelow(path.join(entry, name)));
}

function components() {
  return filesBelow(native)
    .filter((file) => path.basename(file) === 'prebuild.json')
    .map((file) => {
      const { sources, file: name } = JSON.parse(fs.readFileSync(file, 'utf8'));
      const folder = path.dirname(file);
      const lines = [...sources, path.relative(folder, path.join(native, 'compat'))]
        .flatMap((source) => filesBelow(path.join(folder, source)))
        .map((source) => `${sha256(fs.readFileSync(source))} ${path.relative(native, source)}\n`);
      return { folder, binary: path.join(out, name), sources: sha256(lines.join('')) };
    });
}

const recordOf = ({ binary, sources }) =>
  `${JSON.stringify({ sources, binary: sha256(fs.readFileSync(binary)) }, null, 2)}\n`;

function isCurrent(component) {
  const record = `${component.binary}.json`;
  return [component.binary, record].every(fs.existsSync) && fs.readFileSync(record, 'utf8') === recordOf(component);
}

async function build(component) {
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'prebuild-'));
  process.env.JOBS ??= 'max';
  await promisify(require('prebuildify'))({
    cwd: component.folder,
    out: scratch,
    name: 'built',
    napi: true,
    strip: true,
    targets: [{ runtime: 'node', target: '20.19.0' }],
  });
  fs.mkdirSync(path.dirname(component.binary), { recursive: true });
  fs.rmSync(component.binary, { force: true });
  fs.copyFileSync(path.join(scratch, 'prebuilds', 'linux-x64', 'built.node'), component.binary);
  fs.writeFileSync(`${component.binary}.json`, recordOf(component));
  fs.rmSync(scratch, { recursive: true });
}

async function main() {
  for (const component of components().filter((each) => !isCurrent(each))) {
    const name = path.relative(root, component.binary);
    if (process.argv.includes('--check')) {
      console.error(`${name} does not match its sources: run "npm run build" and commit prebuilds/`);
      process.exitCode = 1;
    } else {
      await build(component);
      console.log(`built ${name}`);
    }
  }
}

main();
