// Every `js` block of the manual is a whole program. Each runs in a folder with a key, a certificate and the package.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { makeCertificate } = require('../support/certificates');
const { testPem } = require('../support/keys');
const { root, runNode } = require('../support/run');

const pages = ['README.md', 'SECURITY.md', ...fs.readdirSync(path.join(root, 'docs')).map((name) => `docs/${name}`)]
  .filter((name) => name.endsWith('.md'))
  .map((name) => ({ name, text: fs.readFileSync(path.join(root, name), 'utf8') }));

describe('the manual', () => {
  let folder;

  before(() => {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'manual-'));
    fs.writeFileSync(path.join(folder, 'key.pem'), testPem());
    fs.writeFileSync(path.join(folder, 'cert.pem'), makeCertificate().cert);
    const link = (target, name) => fs.symlinkSync(target, path.join(folder, 'node_modules', name), 'junction');
    fs.mkdirSync(path.join(folder, 'node_modules'));
    link(root, 'forge-rsa-simd');
    for (const name of fs.readdirSync(path.join(root, 'node_modules'))) {
      if (!name.startsWith('.')) link(path.join(root, 'node_modules', name), name);
    }
  });

  after(() => fs.rmSync(folder, { recursive: true }));

  for (const { name, text } of pages) {
    for (const { 1: source, index } of text.matchAll(/^```js\n(.*?)^```$/gms)) {
      it(`has a working example at ${name}:${text.slice(0, index).split('\n').length}`, () => {
        const file = /^import /m.test(source) ? 'example.mjs' : 'example.cjs';
        fs.writeFileSync(path.join(folder, file), source);
        const { status, stderr } = runNode([file], { cwd: folder });
        assert.equal(status, 0, stderr);
      });
    }
  }

  it('links only to files and headings that exist', () => {
    const anchorsOf = (file) =>
      Array.from(fs.readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm), ([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    for (const { name, text } of pages) {
      for (const [link, target, anchor] of text
        .replace(/^```.*?^```/gms, '')
        .matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)) {
        const file = path.join(root, target ? path.join(path.dirname(name), target) : name);
        assert.ok(fs.existsSync(file) && (!anchor || anchorsOf(file).includes(anchor)), `${name}: ${link}`);
      }
    }
  });
});
