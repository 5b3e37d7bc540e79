const assert = require('node:assert/strict');
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { makeCertificate } = require('../support/certificates.js');
const { skip } = require('../support/run.js');
const { batchingBackend, moduleEnv, modulePath, simdBackends, whyNoModule } = require('./support/module.js');

const SOURCE = path.join(__dirname, 'support', 'host.cc');
// AddressSanitizer prints these when OpenSSL switches to an async job's stack.
const ASAN_STACK_NOTICES =
  /^==\d+==WARNING: ASan (is ignoring requested __asan_handle_no_return.*\n.*\n.*|doesn't fully support makecontext.*)\n/gm;

describe('the provider module in a host of its own @slow', () => {
  let folder;
  let obstacle;
  const file = (name) => path.join(folder, name);
  const link = (name, ...libraries) =>
    execFileSync('c++', [file('host.o'), ...libraries, '-pthread', '-o', file(name)]);

  function run(scenario, program = 'host') {
    fs.rmSync(file('stats.json'), { force: true });
    const env = moduleEnv({ FORGE_RSA_SIMD_STATS: file('stats.json'), FORGE_RSA_SIMD_BACKEND: batchingBackend() });
    return spawnSync(file(program), [modulePath(), file('site.pem'), scenario], { env, encoding: 'utf8' });
  }

  /** Runs a scenario of host.cc, and compares some of the counters afterwards. */
  function passes(scenario, expected) {
    const { status, stderr } = run(scenario);
    assert.equal(status, 0, stderr);
    const stats = JSON.parse(fs.readFileSync(file('stats.json'), 'utf8'));
    assert.deepEqual(stats, { ...stats, ...expected });
  }

  before(() => {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'provider-host-'));
    obstacle = whyNoModule();
    if (obstacle) return;
    if (
      spawnSync('c++', ['-E', '-x', 'c++', '-o', os.devNull, '-'], { input: '#include <openssl/ssl.h>' }).status !== 0
    ) {
      obstacle = 'a C++ compiler and the OpenSSL headers are not installed';
      return;
    }
    const { cert, key } = makeCertificate();
    fs.writeFileSync(file('site.pem'), cert + key);
    execFileSync('c++', ['-std=c++17', '-Wall', '-Werror', '-c', SOURCE, '-o', file('host.o')]);
    link('host', '-lssl', '-lcrypto');
  });

  beforeEach(function () {
    if (obstacle) skip(this, obstacle);
  });

  after(() => fs.rmSync(folder, { recursive: true }));

  it("pauses once with a readable descriptor, and passes on the host's info callbacks", () => {
    passes('pauses', { operations: 1 });
  });

  it('leaks nothing and calls nothing back when a paused connection is freed', () => {
    passes('abandonsOften', { abandoned: 100, operations: 100 });
  });

  // A sanitizer would not see into OpenSSL, which is what runs then.
  it('has OpenSSL touch no freed memory when a paused connection is freed', function () {
    if (spawnSync('valgrind', ['--version']).error) skip(this, 'valgrind is not installed');
    if (!simdBackends().includes('avx2')) skip(this, 'valgrind needs the avx2 back end');
    if (process.env.TEST_PROVIDER_PRELOAD) skip(this, 'valgrind cannot run a sanitized build');
    const checks = ['--quiet', '--error-exitcode=9', '--undef-value-errors=no', '--max-stackframe=65536'];
    const args = [...checks, file('host'), modulePath(), file('site.pem'), 'abandonsOnce'];
    const env = moduleEnv({ FORGE_RSA_SIMD_BACKEND: 'avx2' });
    const { status, stderr } = spawnSync('valgrind', args, { env, encoding: 'utf8' });
    assert.equal(status, 0, stderr);
  });

  it('withdraws the signature of a connection that another thread frees', () => {
    passes('freesElsewhere', { operations: 1, batches: 0 });
  });

  it('signs at once when there is no descriptor left', () => passes('lacksDescriptors', { scalarOperations: 1 }));

  it('signs at once for a host that waits for a callback', () => passes('wantsCallback', { scalarOperations: 1 }));

  it('signs at once for a connection that it cannot follow', () => passes('setsInfoCallback', { scalarOperations: 1 }));

  it('follows a connection that turns async jobs on for itself', () => passes('setsModeLate', { abandoned: 1 }));

  it("never pauses inside the host's own callback", () => passes('signsInCallback', { scalarOperations: 2 }));

  it('lets the process exit with a job paused, and sign while it does', () => {
    passes('exitsWhilePaused', { operations: 1, abandoned: 1 });
  });

  it('leaves EVP_PKEY_dup working, for keys from before and after it was loaded', () => {
    passes('duplicatesKeys', { operations: 2 });
  });

  it('follows a key that is given new numbers', () => passes('changesKey', { operations: 2 }));

  it('gives signing back to OpenSSL when it is unloaded, and can be loaded again', () => {
    passes('unloads', { operations: 2 });
  });

  it('leaves a copied method alone that has its own mod_exp', () => passes('copiesMethod', { operations: 1 }));

  it('batches through the default method where the built-in one is constant', () => {
    passes('hasConstantMethod', { operations: 1 });
  });

  it('gets randomness in a host with a library context of its own', () => passes('hasOwnLibrary', { operations: 1 }));

  // To follow one of these pointers would be a crash.
  const WILD = 'void* polled_mask = (void*)16;';
  const version = (text) => `char haproxy_version[] = "${text}";`;
  const strangers = {
    'a thread-local polled_mask': `__thread ${WILD} ${version('3.5-dev5')}`,
    'a thread-local polled_mask in a known release': `__thread ${WILD} ${version('3.4.0')}`,
    'a polled_mask of another size': `void* polled_mask[2] = {(void*)16}; ${version('3.4.0')}`,
    'a later release': `${WILD} ${version('3.10.1')}`,
    'no version': WILD,
    'no polled_mask': version('3.4.0'),
  };
  function linkWith(declarations, name = 'other-host') {
    fs.writeFileSync(file('symbols.cc'), declarations);
    link(name, file('symbols.cc'), '-rdynamic', '-lssl', '-lcrypto');
    return name;
  }
  for (const [trait, declarations] of [...Object.entries(strangers), ['only its name', '']]) {
    it(`serves without pausing in a HAProxy with ${trait}, and says so`, () => {
      const { status, stderr } = run(
        'servesWithoutPausing',
        linkWith(declarations, declarations ? undefined : 'haproxy'),
      );
      assert.equal(status, 0, stderr);
      assert.match(stderr, /this HAProxy is not known to the module/);
    });
  }

  it('pauses in a known HAProxy only while its table has room', () => {
    for (const [bytes, scenario] of [
      [4096, 'pauses'],
      [16, 'servesWithoutPausing'],
    ]) {
      const table = `#include <cstdlib>\nvoid* polled_mask = std::malloc(${bytes}); ${version('3.4.2-1')}`;
      const { status, stderr } = run(scenario, linkWith(table));
      assert.deepEqual([status, stderr.replace(ASAN_STACK_NOTICES, '')], [0, '']);
    }
  });

  it('refuses a host that has its own copy of OpenSSL', function () {
    const archive = execFileSync('c++', ['-print-file-name=libcrypto.a'], { encoding: 'utf8' });
    if (!path.isAbsolute(archive)) skip(this, 'the static OpenSSL libraries are not installed');
    link('static-host', '-l:libssl.a', '-l:libcrypto.a', '-ldl');
    const { status, stderr } = run('pauses', 'static-host');
    assert.equal(status, 1);
    assert.match(stderr, /forge-rsa-simd: this program has its own copy of OpenSSL/);
  });
});
