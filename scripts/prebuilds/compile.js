const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { promisify } = require('node:util');
const { isSource } = require('./binaries.js');
const { leaksOfAvxCode, readObjects } = require('./isolation.js');
const { OLDEST_NODE } = require('./toolchains.js');

async function withEnvironment(variables, action) {
  const before = process.env;
  process.env = { ...before, ...variables };
  try {
    return await action();
  } finally {
    process.env = before;
  }
}

/** Builds a component and returns its bytes. Each build has a new folder, so a path that leaks into them shows. */
async function compile(root, component, { system, environment }) {
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'prebuild-'));
  try {
    fs.cpSync(path.join(root, 'native'), path.join(scratch, 'native'), { recursive: true, filter: isSource });
    fs.symlinkSync(path.join(root, 'node_modules'), path.join(scratch, 'node_modules'));
    const cwd = path.join(scratch, 'native', component);
    const variables = {
      JOBS: process.env.JOBS ?? 'max',
      MAKEFLAGS: '--silent',
      // Compilers take fewer page faults with huge pages.
      GLIBC_TUNABLES: 'glibc.malloc.hugetlb=1',
      npm_config_loglevel: 'warn',
      GYP_DEFINES: `system=${system}`,
      ...environment(scratch),
    };
    await withEnvironment(variables, () =>
      promisify(require('prebuildify'))({
        cwd,
        out: scratch,
        name: 'built',
        napi: true,
        // The MinGW linker strips its own output.
        strip: system !== 'mingw',
        targets: [{ runtime: 'node', target: OLDEST_NODE }],
      }),
    );
    const leaks = leaksOfAvxCode(readObjects(path.join(cwd, 'build'), system));
    if (leaks.length > 0) throw new Error(`AVX code could run on a CPU without it:\n${leaks.join('\n')}`);
    return fs.readFileSync(path.join(scratch, 'prebuilds', `${process.platform}-x64`, 'built.node'));
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

module.exports = { compile };
