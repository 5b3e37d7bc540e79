// The folders are layers, and no include or import goes up or round in a circle.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('./support/run.js');

/** For each source file below `folder`, what the first group of `pattern` finds in it. */
function referencesIn(folder, pattern) {
  const files = fs
    .readdirSync(path.join(root, folder), { recursive: true })
    .filter((file) => /\.(ts|cc|h)$/.test(file));
  const read = (file) => fs.readFileSync(path.join(root, folder, file), 'utf8');
  return files.map((file) => [
    file.replaceAll(path.sep, '/'),
    Array.from(read(file).matchAll(pattern), (match) => match[1]),
  ]);
}

describe('the layers', () => {
  it('of the engine include only those below', () => {
    const layers = ['system', 'numbers', 'powers', 'rsa', 'keygen', 'dispatch', 'jobs', 'scheduling'];
    assert.deepEqual(fs.readdirSync(path.join(root, 'native/engine')).sort(), layers.toSorted());
    for (const [file, used] of referencesIn('native/engine', /#include "engine\/(\w+)/g)) {
      for (const layer of used)
        assert.ok(layers.indexOf(layer) <= layers.indexOf(path.dirname(file)), `${file} includes ${layer}`);
    }
  });

  it('of the core import only those below, and few of its files are loose', () => {
    const rooms = ['system', 'cache', 'schemes', 'key', 'implementations', 'scheduling', 'reading', 'operations'];
    const entries = fs.readdirSync(path.join(root, 'lib/core'));
    assert.deepEqual(entries.filter((name) => !name.endsWith('.ts')).sort(), rooms.toSorted());
    assert.ok(entries.length - rooms.length <= 8);
    // A loose file is below every room.
    const levelOf = (file) => rooms.indexOf(file.split('/')[0]);
    for (const [file, used] of referencesIn('lib/core', /'(\.[^']+)\.js'/g)) {
      for (const name of used) {
        assert.ok(levelOf(path.posix.join(file, '..', name)) <= levelOf(file), `${file} imports ${name}`);
      }
    }
  });

  it('of lib import nothing in a circle, not even a type, and neither the core nor lib/hooks imports an adapter', () => {
    const imports = new Map(
      referencesIn('lib', /from '(\.[^']+)\.js'/g).map(([file, used]) => [
        file,
        used.map((name) => path.posix.join(file, '..', `${name}.ts`)),
      ]),
    );
    const cleared = new Set();
    const visit = (file, trail) => {
      assert.ok(!trail.includes(file), [...trail.slice(trail.indexOf(file)), file].join(' imports '));
      if (cleared.has(file)) return;
      for (const used of imports.get(file)) {
        assert.ok(!file.startsWith('core/') || used.startsWith('core/'), `${file} imports ${used}`);
        assert.ok(!file.startsWith('hooks/') || /^(core|hooks)\//.test(used), `${file} imports ${used}`);
        visit(used, [...trail, file]);
      }
      cleared.add(file);
    };
    for (const file of imports.keys()) visit(file, []);
  });
});
