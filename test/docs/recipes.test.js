// The recipes of docs/deployment.md, taken from that page. Docker and Lambda are not run: their settings are, in a folder
// that is laid out as theirs would be.
const assert = require('node:assert/strict');
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { info } = require('forge-rsa-simd');
const { cachedPackage } = require('../../scripts/cached-package.js');
const { SIGN, installCopy, reportsUntil, scratchFolder, signersIn } = require('../auto/support.js');
const { testPem } = require('../support/keys.js');
const { root, runNode, skip } = require('../support/run.js');

const page = fs.readFileSync(path.join(root, 'docs/deployment.md'), 'utf8');

/** The first block of code under a heading. */
const recipe = (heading) => page.slice(page.indexOf(`\n### ${heading}\n`)).match(/^```\w+\n(.*?)^```/ms)[1];
const variablesIn = (text) =>
  Object.fromEntries(Array.from(text.matchAll(/\b([A-Z_]{5,})=(?:"(.*?)"|(\S+))/g), (m) => [m[1], m[2] ?? m[3]]));

describe('the recipe', () => {
  const folder = scratchFolder();
  const KEY = testPem();

  before(function () {
    if (info().lanes < 2 || process.platform === 'win32') skip(this, 'it needs a SIMD back end and a POSIX shell');
  });

  it('for Docker serves the program, and a child in another folder', () => {
    installCopy(folder());
    fs.writeFileSync(
      path.join(folder(), 'server.js'),
      `${SIGN};
      if (!process.send) require('node:child_process').fork(__filename, { cwd: '/' });`,
    );
    const env = variablesIn(recipe('Docker').replaceAll('/app', folder()));
    const { status, stderr } = runNode(['server.js'], { cwd: folder(), env: { ...env, KEY } });
    assert.equal(status, 0, stderr);
    assert.equal(signersIn(stderr.trim().split('\n').map(JSON.parse)).size, 2);
  });

  it("for a Lambda layer serves a bundle's own libraries, and its calls of the package", () => {
    const [task, layer] = ['task', 'opt/nodejs'].map((name) => path.join(folder(), name));
    installCopy(layer);
    fs.mkdirSync(task);
    fs.writeFileSync(
      path.join(task, 'handler.js'),
      `exports.handler = () => {
      require('jsonwebtoken').sign({}, process.env.KEY, { algorithm: 'RS256' });
      require('forge-rsa-simd').signSync(process.env.KEY, 'a');
      return require('forge-rsa-simd').report();
    };`,
    );
    const text = recipe('AWS Lambda').replaceAll('/opt', path.join(folder(), 'opt'));
    const tools = { PATH: `${root}/node_modules/.bin:${process.env.PATH}`, NODE_PATH: `${root}/node_modules` };
    execFileSync('sh', ['-c', text.match(/^esbuild .*/m)[0]], { cwd: task, env: tools, stdio: 'pipe' });
    // Lambda's runtime sets NODE_PATH.
    const env = { ...variablesIn(text), KEY, NODE_PATH: path.join(layer, 'node_modules') };
    const { stdout, stderr } = runNode(['-p', `JSON.stringify(require('./index.js').handler())`], { cwd: task, env });
    const { backend, hooks, stats } = JSON.parse(stdout);
    assert.deepEqual([backend, hooks.crypto.took, stats.operations, stderr], [info().available[0], 1, 2, '']);
  });

  it("for pm2 serves each instance, whose report reaches pm2's log @slow", async () => {
    installCopy(folder());
    fs.writeFileSync(path.join(folder(), 'server.js'), `${SIGN}; setInterval(() => {}, 1000);`);
    const config = recipe('pm2').replace("'30s'", "'50ms'").replace("'max'", '2');
    fs.writeFileSync(path.join(folder(), 'ecosystem.config.js'), config);
    const runtime = path.join(cachedPackage('pm2', '7.0.4'), 'bin/pm2-runtime');
    // These keep pm2 from asking its makers' server for a newer version.
    const offline = { PM2_DISABLE_VERSION_CHECK: '1', PM2_DISCRETE_MODE: '1' };
    const env = { ...process.env, ...offline, KEY, PM2_HOME: path.join(folder(), 'pm2') };
    const pm2 = spawn(process.execPath, [runtime, '--raw', 'ecosystem.config.js'], {
      cwd: folder(),
      env,
      timeout: 60000,
    });
    const exited = once(pm2, 'exit');
    const reports = await reportsUntil(pm2.stderr, (all) => signersIn(all).size === 2).finally(
      () => pm2.kill() && exited,
    );
    assert.ok(!signersIn(reports).has(pm2.pid));
  });
});
