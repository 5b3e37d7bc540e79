// The recipes of docs/forge.md and docs/platforms.md, under the real tools, in a project that has installed the package.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { nodeFileTrace } = require('@vercel/nft');
const { buildSync } = require('esbuild');
const { info } = require('forge-rsa-simd');
const { makeCertificate } = require('../support/certificates.js');
const { testPem } = require('../support/keys.js');
const { root, runNode } = require('../support/run.js');

// It fails unless forge is hooked, calls are batched, and no earlier test file has left threads behind.
const CHECK = `
  const pem = process.env.PEM;
  if (engine.info().backend !== process.env.BACKEND) throw new Error(engine.info().reason);
  forge.pki.privateKeyFromPem(pem).sign('text', 'NONE');
  if (engine.stats().operations !== 1) throw new Error('forge is not hooked');
  await engine.sign(pem, 'text');
  await engine.signMany(pem, Array(40).fill('text'));
  const tasks = process.platform === 'linux' ? fs.readdirSync('/proc/self/task') : [];
  const threads = tasks.filter((id) => fs.readFileSync('/proc/self/task/' + id + '/comm', 'utf8').startsWith('forge-rsa'));
  if (threads.length > engine.info().threads) throw new Error(threads.length + ' threads');`;
const REQUIRES = `const fs = require('node:fs'), forge = require('node-forge'), engine = require('forge-rsa-simd');`;
const IMPORTS = `import fs from 'node:fs'; import forge from 'node-forge'; import * as engine from 'forge-rsa-simd';`;
const PROGRAM = `${REQUIRES} (async () => { ${CHECK} })();`;

describe('in a project of its own @slow', () => {
  const [backend] = info().available;
  let folder;

  const write = (file, text) => fs.writeFileSync(path.join(folder, file), text);
  const run = (args, cwd = folder) =>
    runNode(args, { cwd, env: { PEM: testPem(), BACKEND: backend, FORGE_RSA_SIMD_BACKEND: backend, NO_COLOR: '1' } });

  function assertPasses(args, pattern = /^/, cwd = folder) {
    const { status, stdout, stderr } = run(args, cwd);
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout + stderr, pattern);
    return stdout + stderr;
  }

  beforeEach(() => {
    folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'project-')));
    const copy = (from, to) =>
      fs.cpSync(path.join(root, from), path.join(folder, 'node_modules', to), { recursive: true });
    for (const entry of ['package.json', 'dist', 'prebuilds']) copy(entry, `forge-rsa-simd/${entry}`);
    for (const name of ['node-forge', 'ms', 'node-gyp-build']) copy(`node_modules/${name}`, name);
    write('package.json', '{}');
  });
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  describe('Jest', () => {
    const jest = [path.join(root, 'node_modules/jest/bin/jest.js'), '--no-cache'];
    beforeEach(() => {
      for (const name of 'abcde') {
        write(`${name}.test.js`, `${REQUIRES} test('signs', async () => { ${CHECK} });`);
      }
    });

    for (const mode of ['--runInBand', '--maxWorkers=2']) {
      it(`runs many files with forge hooked, under ${mode}`, () => {
        write('jest.config.js', `module.exports = { setupFiles: ['forge-rsa-simd/register'] };`);
        assert.doesNotMatch(assertPasses([...jest, mode], /Tests: +5 passed/), /did not exit|failed to exit/);
      });
    }

    it('works with fake timers from the start, and reports no open handle', () => {
      const config = { setupFiles: ['forge-rsa-simd/register'], fakeTimers: { enableGlobally: true } };
      write('jest.config.json', JSON.stringify(config));
      assert.doesNotMatch(assertPasses([...jest, '--detectOpenHandles'], /Tests: +5 passed/), /open handle/);
    });

    it('leaves hooks that one file has installed working in the next, which has no structuredClone', () => {
      for (const name of 'cde') fs.rmSync(path.join(folder, `${name}.test.js`));
      // Jest runs the longer file first.
      write('a.test.js', `require('forge-rsa-simd/auto'); test('hooks', () => {});`.padEnd(9999));
      write(
        'b.test.js',
        `const crypto = require('node:crypto'), tls = require('node:tls'), { once } = require('node:events');
        delete globalThis.structuredClone;
        test('signs', async () => {
          expect(Symbol.for('forge-rsa-simd.undo.crypto') in crypto).toBe(true);
          const sign = () => require('node:util').promisify(crypto.sign)('sha256', Buffer.of(1), crypto.createPrivateKey(process.env.PEM));
          expect(new Set((await Promise.all([sign(), sign(), sign(), sign()])).map(String)).size).toBe(1);
          const cert = ${JSON.stringify(makeCertificate().cert)};
          const server = tls.createServer({ key: process.env.PEM, cert }, (socket) => socket.end());
          await once(server.listen(0, '127.0.0.1'), 'listening');
          for (const _ of 'abc') await tls.connect({ host: '127.0.0.1', port: server.address().port, ca: cert }).toArray();
          server.close();
        });`,
      );
      assert.doesNotMatch(assertPasses([...jest, '--runInBand'], /Tests: +2 passed/), /torn down/);
    });

    it('needs that setting', () => {
      assert.match(run(['-r', 'forge-rsa-simd/register', ...jest, '--runInBand']).stderr, /forge is not hooked/);
    });
  });

  for (const pool of ['forks', 'threads', 'vmThreads']) {
    it(`Vitest runs many files with forge hooked, in its ${pool} pool`, () => {
      for (const name of 'abc') write(`${name}.test.mjs`, `${IMPORTS} test('signs', async () => { ${CHECK} });`);
      const test = { setupFiles: ['forge-rsa-simd/register'], globals: true, pool, fileParallelism: false };
      write('vitest.config.mjs', `export default ${JSON.stringify({ test })};`);
      assertPasses([path.join(root, 'node_modules/vitest/vitest.mjs'), 'run'], /Tests +3 passed/);
    });
  }

  describe('a bundle that leaves the package outside', () => {
    const bundle = (contents, external) => {
      const stdin = { contents, resolveDir: folder };
      buildSync({ stdin, bundle: true, platform: 'node', external, outfile: path.join(folder, 'bundle.js') });
    };

    it('is hooked by register where it leaves forge outside too', () => {
      bundle(`require('forge-rsa-simd/register'); ${PROGRAM}`, ['forge-rsa-simd', 'node-forge']);
      assertPasses(['bundle.js']);
    });

    it('is hooked by install where it holds forge', () => {
      bundle(`require('forge-rsa-simd/forge').install(require('node-forge')); ${PROGRAM}`, ['forge-rsa-simd']);
      assertPasses(['bundle.js']);
    });
  });

  it('@vercel/nft finds every file that the package needs', async () => {
    const tls = `const { batching } = require('forge-rsa-simd/tls').createServer({});
      if (batching.enabled !== (process.platform === 'linux')) throw new Error(batching.reason);`;
    write('app.js', `require('forge-rsa-simd/register'); ${tls} ${PROGRAM}`);
    const { fileList } = await nodeFileTrace([path.join(folder, 'app.js')], { base: folder });
    const standalone = fs.mkdtempSync(path.join(os.tmpdir(), 'standalone-'));
    try {
      for (const file of fileList) fs.cpSync(path.join(folder, file), path.join(standalone, file));
      assertPasses(['app.js'], /^$/, standalone);
    } finally {
      fs.rmSync(standalone, { recursive: true });
    }
  });
});
