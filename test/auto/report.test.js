const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');
const { text } = require('node:stream/consumers');
const { buildSync } = require('esbuild');
const { info } = require('forge-rsa-simd');
const { testPem } = require('../support/keys.js');
const { root, runNode, skip } = require('../support/run.js');
const {
  AUTO,
  SIGN,
  installCopy,
  reportOf,
  reportsUntil,
  scratchFolder,
  signersIn,
  underFlag,
} = require('./support.js');

describe('the report', () => {
  const folder = scratchFolder();
  const [backend] = info().available;

  before(function () {
    if (backend === 'js') skip(this, 'there is no addon');
  });

  const MIXED = `${SIGN}; ${SIGN}; ${SIGN};
    crypto.createPrivateKey(process.env.KEY);
    crypto.sign(null, Buffer.of(1), crypto.generateKeyPairSync('ed25519').privateKey);
    crypto.generateKeyPairSync('rsa', { modulusLength: 512 });
    require('node-forge').pki.privateKeyFromPem(process.env.KEY).sign('a', 'NONE');`;

  it('counts operations by hook, and the key cache apart, with no variable set', () => {
    const { hooks, keyCache, stats, ...rest } = reportOf(MIXED);
    assert.deepEqual(rest, { backend, stderr: '' });
    assert.deepEqual(hooks.crypto, {
      took: 3,
      left: { 'the engine makes no such key, or hookKeyGeneration is off': 1 },
    });
    assert.deepEqual(
      [hooks.forge, hooks.tls],
      [1, 0].map((took) => ({ took, left: {} })),
    );
    // The hook keeps a key from its second use, and forge's is kept from its first.
    assert.deepEqual([keyCache, stats.operations], [{ hits: 2, misses: 3, entries: 2 }, 4]);
  });

  for (const REPORT of ['1', ' Yes', 'on', 'true']) {
    it(`is printed at exit with "${REPORT}"`, () => {
      assert.deepEqual(underFlag(MIXED, { REPORT }).stderr.replace(/\d+:/, 'N:').split('\n'), [
        'forge-rsa-simd in process N:',
        '  forge: took 1, left 0 to forge',
        '  crypto: took 3, left 1 to Node',
        '    1: the engine makes no such key, or hookKeyGeneration is off',
        '  webcrypto: took 0, left 0 to Node',
        '  tls: took 0, left 0 to Node',
        '  jsbn: took 0, left 0 to jsbn',
        '  key cache: 2 hits, 3 misses, 2 keys',
        `  back end ${backend}: 4 operations, 0% of them batched, 0 faults`,
        '',
      ]);
    });
  }

  it('says that nothing was taken on js, where only the cache serves', () => {
    const { hooks, keyCache, backend: named } = reportOf(`for (let i = 0; i < 5; i++) ${SIGN}`, { BACKEND: 'js' });
    const left = { 'the back end is js: it was asked for by name': 5 };
    assert.deepEqual([named, hooks.crypto, keyCache.hits], ['js', { took: 0, left }, 3]);
  });

  it('counts no call with a parsed key of another type as left', () => {
    const program = `const { privateKey } = crypto.generateKeyPairSync('ec', { namedCurve: 'P-256' });
      crypto.sign('sha256', Buffer.of(1), privateKey);
      crypto.sign('sha256', Buffer.of(1), { key: privateKey }, () => {});
      crypto.createSign('sha256').sign(privateKey);`;
    for (const BACKEND of ['auto', 'js'])
      assert.deepEqual(reportOf(`{ const crypto = require('node:crypto'); ${program} }`, { BACKEND }).hooks.crypto, {
        took: 0,
        left: {},
      });
  });

  it('gives the share that was batched, also to a program that only calls the API', function () {
    if (info().lanes < 4) skip(this, 'this CPU has no batches');
    const program = `const { signMany, signSync } = require('forge-rsa-simd');
      for (let i = 0; i < 12; i++) signSync(process.env.KEY, 'alone');
      signMany(process.env.KEY, Array(4).fill('together'));`;
    const env = { KEY: testPem(), FORGE_RSA_SIMD_REPORT: '1', FORGE_RSA_SIMD_BACKEND: backend };
    assert.match(runNode(['-e', program], { env }).stderr, /: 16 operations, 25% of them batched/);
  });

  it('covers the thread, whichever copy of the package asks', () => {
    const program = `const [first, second] = ['forge-rsa-simd', ${JSON.stringify(installCopy(folder()))}].map(require);
      ${SIGN};
      second.signSync(process.env.KEY, 'a');
      second.configure({ backend: 'js' });
      second.signSync(process.env.KEY, 'a');
      const pending = second.sign(process.env.KEY, 'a');
      assert.deepEqual([first.report().stats.queued, first.stats().queued], [1, 0]);
      pending.then(() => setImmediate(() => assert.deepEqual(second.report(), first.report())));`;
    const { hooks, stats, backend: named } = reportOf(program);
    // What the second copy gives to node:crypto meets the first one's hook there.
    assert.deepEqual([named, hooks.crypto.took, stats.operations, stats.queued], [backend, 3, 6, 0]);
  });

  it('is of one thread only', () => {
    const { hooks, stats } = reportOf(`new worker_threads.Worker(${JSON.stringify(SIGN)}, { eval: true })`);
    assert.deepEqual([hooks.crypto.took, stats.operations], [0, 0]);
  });

  it('comes from each worker of a cluster that SIGTERM ends, and each has one thread', async () => {
    const env = { ...process.env, KEY: testPem(), FORGE_RSA_SIMD_REPORT: '50ms', FORGE_RSA_SIMD_THREADS: '' };
    const primary = spawn(process.execPath, ['-r', AUTO, path.join(__dirname, 'programs/cluster.js')], {
      env,
      timeout: 60000,
    });
    const output = text(primary.stdout);
    const reports = await reportsUntil(primary.stderr, (all) => signersIn(all).size === 2).finally(() =>
      primary.kill(),
    );
    assert.deepEqual(await once(primary, 'exit'), [null, 'SIGTERM']);
    assert.deepEqual(Object.keys(reports[0]), ['pid', 'threadId', 'backend', 'hooks', 'keyCache', 'stats']);
    assert.ok(reports.every((report) => report.backend === backend));
    assert.match(await output, /^primary \d+\nworker 1\nworker 1\n$/);
  });

  it('keeps no process alive with a period, and then gives its one line at exit', () => {
    const { status, stderr } = underFlag(SIGN, { REPORT: '1h' });
    assert.deepEqual([status, JSON.parse(stderr).hooks.crypto.took], [0, 1]);
  });

  it('does not end a program whose standard error is closed', async () => {
    const env = { ...process.env, FORGE_RSA_SIMD_REPORT: '10ms' };
    const child = spawn(process.execPath, ['-r', AUTO, '-e', 'setTimeout(() => {}, 200)'], { env });
    child.stderr.destroy();
    assert.deepEqual(await once(child, 'exit'), [0, null]);
  });

  it('says once that a bundled copy runs on js, but only under the flag', () => {
    const contents = `const { info, signSync } = require('forge-rsa-simd'); info(); signSync(process.env.KEY, 'a');`;
    const outfile = path.join(folder(), 'bundle.js');
    buildSync({ stdin: { contents, resolveDir: root }, bundle: true, platform: 'node', outfile });
    const load = `require(${JSON.stringify(outfile)})`;
    assert.equal(underFlag(load).stderr.match(/FORGE_RSA_SIMD_BUNDLED.*mark the package as external/g).length, 1);
    assert.equal(runNode(['-e', load], { env: { KEY: testPem() } }).stderr, '');
  });
});
