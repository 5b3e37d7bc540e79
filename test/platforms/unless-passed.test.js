const assert = require('node:assert/strict');
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { scratchFolder } = require('../auto/support.js');
const { root, skip } = require('../support/run.js');

describe('.ci/unless-passed', () => {
  const folder = scratchFolder();

  it('runs a check again after a failure, for other sources, and for a release', function () {
    if (spawnSync('dpkg-query', ['--version']).error) skip(this, 'the checks need Debian');
    const cwd = path.join(folder(), 'project');
    fs.mkdirSync(path.join(cwd, 'native'), { recursive: true });
    execFileSync('git', ['init', '-q'], { cwd });
    const attempt = (source, env) => {
      fs.writeFileSync(path.join(cwd, 'native/a.h'), source);
      const options = {
        cwd,
        encoding: 'utf8',
        env: { ...process.env, XDG_CACHE_HOME: folder(), REPRODUCE: '', ...env },
      };
      const { status, stdout } = spawnSync(
        path.join(root, '.ci/unless-passed'),
        ['sh', '-c', 'printf ran; grep -q good native/a.h'],
        options,
      );
      return `${stdout === 'ran' ? 'ran' : 'remembered'} ${status}`;
    };
    assert.deepEqual(
      [
        attempt('bad'),
        attempt('bad'),
        attempt('good'),
        attempt('good'),
        attempt('good too'),
        attempt('good', { REPRODUCE: 'strict' }),
      ],
      ['ran 1', 'ran 1', 'ran 0', 'remembered 0', 'ran 0', 'ran 0'],
    );
  });
});
