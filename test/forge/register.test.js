const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { buildSync } = require('esbuild');
const { testPem } = require('../support/keys.js');
const { root, runNode, skip } = require('../support/run.js');

const REQUIRE = ['-r', 'forge-rsa-simd/register'];
const IMPORT = ['--import', 'forge-rsa-simd/register'];

// Prints how many operations a signature takes in the engine: 1 when hooked, 3 with only modPow, 0 with neither.
const PROBE = `
  const crypto = require('node:crypto');
  const { stats } = require('forge-rsa-simd');
  const jwk = crypto.createPrivateKey(process.env.PEM).export({ format: 'jwk' });
  module.exports = (rsa, { BigInteger }) => {
    const number = (name) => new BigInteger(Buffer.from(jwk[name], 'base64url').toString('hex'), 16);
    const key = rsa.setPrivateKey(...['n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qi'].map(number));
    const before = stats().operations;
    const signature = Buffer.from(key.sign('text', 'NONE'), 'latin1');
    if (!signature.equals(crypto.privateEncrypt(process.env.PEM, Buffer.from('text')))) throw new Error('wrong');
    require('node:fs').writeSync(1, stats().operations - before + ' ');
  };`;

describe('forge-rsa-simd/register', () => {
  let folder;

  function write(file, text) {
    fs.mkdirSync(path.dirname(path.join(folder, file)), { recursive: true });
    fs.writeFileSync(path.join(folder, file), text);
  }

  function copy(from, to, entries) {
    for (const entry of entries) {
      fs.cpSync(path.join(root, from, entry), path.join(folder, to, entry), { recursive: true, dereference: true });
    }
  }

  function makeProject(name) {
    copy('.', `${name}/node_modules/forge-rsa-simd`, ['package.json', 'dist', 'prebuilds']);
    for (const each of ['ms', 'node-gyp-build']) copy('node_modules', `${name}/node_modules`, [each]);
    write(`${name}/probe.cjs`, PROBE);
  }

  const addForge = (version, to) => copy(`node_modules/${version}`, to, ['package.json', 'lib']);

  /** Runs a program, and returns what it printed. Any warning fails it. */
  function run(flags, file, source, { project = 'app', env } = {}) {
    write(`${project}/${file}`, source);
    const options = { cwd: path.join(folder, project), env: { PEM: testPem(1024), ...env } };
    const { status, stdout, stderr } = runNode([...flags, file], options);
    assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
    return stdout.trim();
  }

  before(() => {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'register-'));
    makeProject('app');
    makeProject('bare');
    addForge('node-forge', 'app/node_modules/node-forge');
    addForge('node-forge-0.10', 'app/node_modules/alias');
    addForge('node-forge-1.3.1', 'app/node_modules/library/node_modules/node-forge');
    write('app/node_modules/library/index.js', `exports.forge = require('node-forge');`);
    addForge('node-forge', 'app/vendor');
    addForge('node-forge-1.3.1', 'bare/vendor');
  });
  after(() => fs.rmSync(folder, { recursive: true }));

  const LOAD_CJS = `
    const copies = [require('node-forge'), require('alias'), require('library').forge, require('./vendor')];`;
  const LOAD_ESM = `
    import peer from 'node-forge';
    import alias from 'alias';
    import { forge as nested } from 'library';
    const copies = [peer, alias, nested, (await import('./vendor/lib/index.js')).default];`;
  const PROBE_CJS = `for (const { rsa, jsbn } of copies) require('./probe.cjs')(rsa, jsbn);`;
  const PROBE_ESM = `import probe from './probe.cjs'; for (const { rsa, jsbn } of copies) probe(rsa, jsbn);`;
  const ALL = '1 1 1 1';

  it('is what hooks forge in these programs', () => {
    assert.equal(run([], 'main.cjs', LOAD_CJS + PROBE_CJS), '0 0 0 0');
  });

  for (const flags of [REQUIRE, IMPORT]) {
    it(`reaches direct, aliased, nested and vendored copies under ${flags[0]}, by require and by import`, () => {
      assert.equal(run(flags, 'main.cjs', LOAD_CJS + PROBE_CJS), ALL);
      assert.equal(run(flags, 'main.mjs', LOAD_ESM + PROBE_ESM), ALL);
    });
  }

  it('works from NODE_OPTIONS', () => {
    assert.equal(run([], 'main.cjs', LOAD_CJS + PROBE_CJS, { env: { NODE_OPTIONS: REQUIRE.join(' ') } }), ALL);
  });

  it('reaches copies loaded before and after a program loads it', () => {
    assert.equal(run([], 'main.cjs', `${LOAD_CJS} require('forge-rsa-simd/register'); ${PROBE_CJS}`), ALL);
    assert.equal(run([], 'main.mjs', `${LOAD_ESM} await import('forge-rsa-simd/register'); ${PROBE_ESM}`), ALL);
    assert.equal(run([], 'main.mjs', `import 'forge-rsa-simd/register'; ${LOAD_ESM} ${PROBE_ESM}`), ALL);
  });

  it('reaches deep requires and imports, before and after', () => {
    const deep = `const copies = [{ rsa: require('alias/lib/rsa'), jsbn: require('alias/lib/jsbn') }];`;
    assert.equal(run(REQUIRE, 'main.cjs', deep + PROBE_CJS), '1');
    assert.equal(run([], 'main.cjs', `${deep} require('forge-rsa-simd/register'); ${PROBE_CJS}`), '1');
    const imports = `import rsa from 'alias/lib/rsa.js'; import jsbn from 'alias/lib/jsbn.js';`;
    assert.equal(run(IMPORT, 'main.mjs', `${imports} const copies = [{ rsa, jsbn }]; ${PROBE_ESM}`), '1');
  });

  it('hooks modPow in a copy that loads nothing but its BigInteger', () => {
    const source = `
      const { BigInteger } = require('alias/lib/jsbn');
      const prime = new BigInteger((2n ** 521n - 1n).toString(16), 16);
      const three = new BigInteger('3').modPow(prime, prime);
      console.log(three.toString(), require('forge-rsa-simd').stats().operations);`;
    assert.equal(run(REQUIRE, 'main.cjs', source), '3 1');
  });

  it('reaches a copy that is loaded again after the module cache is emptied', () => {
    const source = `
      const first = require('alias');
      for (const file of Object.keys(require.cache)) if (file.includes('alias')) delete require.cache[file];
      const copies = [...new Set([first, require('alias')])];`;
    assert.equal(run(REQUIRE, 'main.cjs', source + PROBE_CJS), '1 1');
  });

  it('reaches worker threads', () => {
    write('app/worker.cjs', LOAD_CJS + PROBE_CJS);
    assert.equal(run(REQUIRE, 'main.cjs', `new (require('node:worker_threads').Worker)('./worker.cjs');`), ALL);
  });

  it('reaches copies under a loader that supplies the source of CommonJS files @slow', () => {
    write(
      'app/loader.mjs',
      `import { readFileSync } from 'node:fs';
      export async function load(url, context, next) {
        const loaded = await next(url, context);
        return loaded.format === 'commonjs' ? { ...loaded, source: readFileSync(new URL(url)) } : loaded;
      }`,
    );
    write('app/use-loader.mjs', `import { register } from 'node:module'; register('./loader.mjs', import.meta.url);`);
    const flags = [...REQUIRE, '--no-warnings', '--import', './use-loader.mjs'];
    assert.equal(run(flags, 'main.mjs', LOAD_ESM + PROBE_ESM), ALL);
  });

  it('reaches copies under a synchronous loader', function () {
    if (require('node:module').registerHooks === undefined) skip(this, 'this Node has no module.registerHooks');
    const load = '(url, context, next) => ({ ...next(url, context) })';
    write('app/hooks.cjs', `require('node:module').registerHooks({ load: ${load} });`);
    const flags = [...REQUIRE, '-r', './hooks.cjs'];
    assert.equal(run(flags, 'main.cjs', LOAD_CJS + PROBE_CJS), ALL);
    assert.equal(run(flags, 'main.mjs', LOAD_ESM + PROBE_ESM), ALL);
  });

  it('reaches forge built into one file, and forge in the same bundle', () => {
    const bundle = (contents) => {
      const stdin = { contents, resolveDir: path.join(folder, 'app') };
      return buildSync({ stdin, bundle: true, platform: 'node', write: false }).outputFiles[0].text;
    };
    write('app/single.cjs', bundle(`module.exports = require('alias');`));
    assert.equal(run(REQUIRE, 'main.cjs', `const copies = [require('./single.cjs')]; ${PROBE_CJS}`), '1');
    const app = `require('forge-rsa-simd/register'); const copies = [require('node-forge')]; ${PROBE_CJS}`;
    assert.equal(run([], 'bundle.cjs', bundle(app)), '1');
  });

  it('can be undone through install', () => {
    const source = `
      const copies = [require('node-forge')];
      require('forge-rsa-simd/forge').install(copies[0])();
      require('node:fs').writeFileSync('again.cjs', 'module.exports = require("node-forge");');
      require('./again.cjs');`;
    assert.equal(run(REQUIRE, 'main.cjs', source + PROBE_CJS), '0');
  });

  it('does not disturb other modules, whatever they export or are called', () => {
    write('app/other/rsa.js', `module.exports = new Proxy({}, new Proxy({}, { get() { throw new Error('trap'); } }));`);
    write('app/other/jsbn.js', `module.exports = { get jsbn() { throw new Error('getter'); } };`);
    write('app/other/forge.js', `require('./rsa.js'); require('./jsbn.js'); module.exports = null;`);
    write('app/other/broken.js', `throw new Error('its own');`);
    const source = `
      require('./other/forge.js');
      try { require('./other/broken.js'); } catch (error) { console.log(error.message); }`;
    assert.equal(run(REQUIRE, 'main.cjs', source), 'its own');
  });

  it('loads neither forge nor the core into a program that does not load forge', () => {
    const source = `console.log(Object.keys(require.cache).map((file) => require('node:path').basename(file)).sort().join(' '));`;
    assert.equal(run(REQUIRE, 'main.cjs', source), 'copies.js intrinsics.js main.cjs modules.js patch.js register.js');
  });

  it('hooks the parts of forge that are required after its RSA', () => {
    const source = `
      const crypto = require('node:crypto'), { hash } = crypto;
      crypto.hash = (name, ...rest) => (console.log(name), hash(name, ...rest));
      require('alias/lib/rsa');
      require('alias/lib/sha512').create().digest();`;
    assert.equal(run(REQUIRE, 'main.cjs', source), 'sha512');
  });

  it('does nothing where forge is absent, and still reaches a copy that only the program can find', () => {
    const project = 'bare';
    for (const flags of [REQUIRE, IMPORT])
      assert.equal(run(flags, 'main.mjs', `console.log('ran');`, { project }), 'ran');
    assert.equal(run(REQUIRE, 'main.cjs', `const copies = [require('./vendor')]; ${PROBE_CJS}`, { project }), '1');
    const missing = `try { require('forge-rsa-simd/forge').install(); } catch (error) { console.log(error.message); }`;
    assert.match(run([], 'main.cjs', missing, { project }), /Cannot find module 'node-forge'/);
  });
});
