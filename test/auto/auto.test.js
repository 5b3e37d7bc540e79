const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { info } = require('forge-rsa-simd');
const { makeCertificate, newKey } = require('../support/certificates.js');
const { root, runNode, skip } = require('../support/run.js');
const libraries = require('./libraries.js');

const AUTO = 'forge-rsa-simd/auto';
const { key, cert } = makeCertificate();
const SIGN = `require('node:crypto').sign('sha256', Buffer.of(1), process.env.KEY)`;
const OPERATIONS = `require(${JSON.stringify(root)}).stats().operations`;

function run(args, env) {
  const { status, stdout, stderr } = runNode(args, { env: { KEY: key, CERT: cert, ...env } });
  assert.equal(status, 0, stderr);
  return { stdout: stdout.trim(), stderr };
}

describe('the preload', () => {
  before(function () {
    if (info().backend === 'js') skip(this, 'there is no addon');
  });

  for (const name of Object.keys(libraries)) {
    it(`serves ${name} unchanged`, () => {
      const program = `(async () => {
        const job = await require('./test/auto/libraries.js')[process.argv[1]]({ key: process.env.KEY, cert: process.env.CERT });
        await job();
        const before = ${OPERATIONS};
        console.log(await job(), ${OPERATIONS} - before);
      })()`;
      const [token, operations] = run(['-r', AUTO, '-e', program, name]).stdout.split(' ');
      // A lone verification stays Node's.
      assert.equal(operations, name.includes('verifying') ? '0' : '1');
      const [signed, signature] = token.split(/\.(?=[^.]*$)/);
      if (signature) assert.ok(crypto.verify('sha256', Buffer.from(signed), key, Buffer.from(signature, 'base64url')));
    });
  }

  it('works by -r, --import, NODE_OPTIONS and a first import', () => {
    const program = `${SIGN}; console.log(${OPERATIONS})`;
    const module = `import '${AUTO}'; import { sign } from 'node:crypto'; import { stats } from 'forge-rsa-simd';
      sign('sha256', Buffer.of(1), process.env.KEY); console.log(stats().operations)`;
    const runs = [
      run(['-r', AUTO, '-e', program]),
      run(['--import', AUTO, '-e', program]),
      run(['-e', program], { NODE_OPTIONS: `-r ${AUTO}` }),
      run(['--input-type=module', '-e', module]),
    ];
    assert.deepEqual(runs, Array(4).fill({ stdout: '1', stderr: '' }));
  });

  it('waits for a built-in module, however the program comes by it', () => {
    const isHooked = (name, target) => `Symbol.for('forge-rsa-simd.undo.${name}') in ${target}`;
    const programs = [
      `!process.moduleLoadList.some((name) => /^NativeModule (cry.to|tls)$/.test(name))`,
      isHooked('crypto', `(await import('node:crypto')).default`),
      isHooked('crypto', `process.getBuiltinModule('crypto')`),
      isHooked('webcrypto', 'globalThis.crypto.subtle'),
      isHooked('tls', `(await import('node:https'), process.getBuiltinModule('tls').TLSSocket.prototype)`),
    ];
    for (const program of programs) {
      assert.equal(run(['-r', AUTO, '--input-type=module', '-e', `console.log(${program})`]).stdout, 'true', program);
    }
    assert.equal(run(['-r', AUTO, '-p', `typeof require('_tls_wrap').TLSSocket`]).stdout, 'function');
    // As in a test runner, whose list is a copy.
    const copied = `Object.defineProperty(process, 'moduleLoadList', { value: [] }); require('${AUTO}');`;
    assert.equal(run(['-p', copied + isHooked('tls', `require('node:tls').TLSSocket.prototype`)]).stdout, 'true');
  });

  const firsts = [
    ...Object.keys(require('../../package.json').exports).map((entry) => `require('forge-rsa-simd${entry.slice(1)}')`),
    `require('node-forge/lib/jsbn')`,
    `require('node-forge')`,
  ];
  for (const first of firsts) {
    it(`installs every hook where a program begins with ${first}`, () => {
      // Node loads node:crypto ahead of a program from -e that has that word in it.
      const program = `${first};
        const [isHooked, module] = [(name, target) => Symbol.for('forge-rsa-simd.undo.' + name) in target, 'cry' + 'pto'];
        [isHooked(module, require(module)), isHooked('web' + module, require(module).subtle),
          isHooked('tls', require('tls').TLSSocket.prototype)].join()`;
      assert.equal(run(['-r', AUTO, '-p', program]).stdout, 'true,true,true');
    });
  }

  it('shares its modules and its settings with the program, which may still set the variables', () => {
    const program = `const undo = require('node:crypto')[Symbol.for('forge-rsa-simd.undo.crypto')];
      process.env.FORGE_RSA_SIMD_BACKEND = 'js';
      const counts = [(${SIGN}, ${OPERATIONS})];
      require('forge-rsa-simd').configure({ backend: 'auto' });
      counts.push((${SIGN}, ${OPERATIONS}));
      import('forge-rsa-simd/crypto').then(({ install }) => console.log(counts, install() === undo));`;
    assert.equal(run(['-r', AUTO, '-e', program]).stdout, '[ 0, 1 ] true');
  });

  it('works in workers and in a cluster', () => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'auto-'));
    const file = path.join(folder, 'app.js');
    fs.writeFileSync(
      file,
      `const cluster = require('node:cluster'), { Worker, isMainThread } = require('node:worker_threads');
      if (cluster.isPrimary && isMainThread) new Worker(__filename).on('exit', () => cluster.fork());
      else ${SIGN}, require('node:fs').writeSync(1, ${OPERATIONS} + ' '), cluster.worker?.disconnect();`,
    );
    try {
      assert.equal(run(['-r', AUTO, file]).stdout, '1 1');
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  });

  it('loads neither the core nor the TLS addon for a program that does no RSA', () => {
    const ec = makeCertificate({ key: newKey() });
    const program = `(async () => {
      const { KEY: key, CERT: cert } = process.env;
      crypto.verify('sha256', Buffer.of(1), cert, crypto.createSign('sha256').update(Buffer.of(1)).sign(key));
      await crypto.subtle.sign('HMAC', await crypto.subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, false, ['sign']), Buffer.of(1));
      crypto.generateKeyPairSync('ed25519');
      const server = tls.createServer({ key, cert }, (socket) => socket.end());
      await events.once(server.listen(0, '127.0.0.1'), 'listening');
      await tls.connect({ host: '127.0.0.1', port: server.address().port, ca: cert }).toArray();
      server.close();
      const addons = process.report.getReport().sharedObjects.filter((file) => /tls.*\\.node$/.test(file));
      console.log(JSON.stringify([addons, Object.keys(require.cache).filter((file) => file.endsWith('settings.js'))]));
    })()`;
    assert.equal(run(['-r', AUTO, '-e', program], { KEY: ec.key, CERT: ec.cert }).stdout, '[[],[]]');
  });

  it('reaches a child in another folder, and a worker after chdir, where it is named by its path', () => {
    const check = `${SIGN}; require('node:fs').writeSync(1, ${OPERATIONS} + ' ')`;
    const program = `child_process.spawnSync(process.execPath, ['-e', process.env.CHECK], { cwd: os.tmpdir(), stdio: 'inherit' });
      process.chdir(os.tmpdir());
      new worker_threads.Worker(process.env.CHECK, { eval: true });`;
    const NODE_OPTIONS = `--require ${JSON.stringify(require.resolve(AUTO))}`;
    assert.equal(run(['-e', program], { CHECK: check, NODE_OPTIONS }).stdout, '1 1');
  });
});
