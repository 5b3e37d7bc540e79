const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { scratchFolder } = require('../auto/support.js');
const { root, skip } = require('../support/run.js');

describe('scripts/make-native @slow', () => {
  const folder = scratchFolder();

  for (const [profile, compiler] of [
    ['valgrind', 'g++'],
    ['fuzz', 'clang++-19'],
  ]) {
    it(`shares ${compiler}'s objects between checkouts, and needs nothing of one that is gone`, function () {
      const missing = ['ccache', compiler].find((program) => spawnSync(program, ['--version']).error);
      if (missing) skip(this, `${missing} is not installed`);
      const env = { ...process.env, CCACHE_DIR: path.join(folder(), `cache-${profile}`) };

      // Builds one object in a checkout of its own, which is then deleted.
      const buildIn = (name, source) => {
        const checkout = path.join(folder(), name);
        for (const part of ['native', 'scripts/make-native'])
          fs.cpSync(path.join(root, part), path.join(checkout, part), { recursive: true });
        const object = `build/native/${profile}/engine/system/${source}.o`;
        const make = path.join(checkout, 'scripts/make-native');
        const { status, stderr } = spawnSync(make, [profile, `../${object}`], { env, encoding: 'utf8' });
        assert.equal(status, 0, stderr);
        const bytes = fs.readFileSync(path.join(checkout, object));
        fs.rmSync(checkout, { recursive: true });
        return bytes;
      };
      const misses = () =>
        /^cache_miss\t(\d+)$/m.exec(spawnSync('ccache', ['--print-stats'], { env, encoding: 'utf8' }).stdout)[1];

      assert.ok(!buildIn('first', 'cpu').includes(folder()), 'the object names the checkout that built it');
      const before = misses();
      buildIn('second', 'cpu');
      assert.equal(misses(), before);
      // This one is in no cache, so the compiler runs, with whatever the first checkout left there.
      buildIn('third', 'traces');
      assert.notEqual(misses(), before);
    });
  }
});
