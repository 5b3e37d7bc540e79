const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const crypto = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { newKey } = require('../support/certificates.js');
const { craftNumbers, inverse, testKey, toJwk } = require('../support/keys.js');
const { skip } = require('../support/run.js');
const { moduleEnv, modulePath, simdBackends, whyNoModule } = require('./support/module.js');

const MESSAGE = Buffer.from('a message');
const keyOf = (numbers) => crypto.createPrivateKey({ key: toJwk(numbers), format: 'jwk' });

describe('the provider module in the openssl command @slow', () => {
  let folder;
  let obstacle;
  const file = (name) => path.join(folder, name);
  const stats = () => JSON.parse(fs.readFileSync(file('stats.json'), 'utf8'));

  function openssl([command, ...args], { input, ...env } = {}) {
    const providers = ['-provider', 'default', '-provider', modulePath()];
    const options = { input, cwd: folder, env: moduleEnv({ FORGE_RSA_SIMD_STATS: 'stats.json', ...env }) };
    const { status, stdout, stderr } = spawnSync('openssl', [command, ...providers, ...args], options);
    return { status, stdout, stderr: String(stderr) };
  }

  function succeeds(args, options) {
    const { status, stdout, stderr } = openssl(args, options);
    assert.equal(status, 0, stderr);
    return stdout;
  }

  function save(key) {
    fs.writeFileSync(file('key.pem'), key.export({ type: 'pkcs8', format: 'pem' }));
    return 'key.pem';
  }

  const sign = (key, args = [], env = {}) =>
    succeeds(['dgst', '-sha256', '-sign', save(key), ...args], { input: MESSAGE, ...env });

  function signsAsNode(key, operations, env) {
    assert.deepEqual(sign(key, [], env), crypto.sign('sha256', MESSAGE, key));
    assert.equal(stats().operations, operations);
  }

  before(() => {
    obstacle = whyNoModule();
  });

  beforeEach(function () {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'provider-'));
    if (obstacle) skip(this, obstacle);
  });

  afterEach(() => fs.rmSync(folder, { recursive: true }));

  describe('outside a job', () => {
    it('gives the PKCS#1 signatures of node:crypto, on the scalar path', () => {
      for (const key of [testKey(1024), testKey(2048), keyOf(craftNumbers(700, 833, 3n))]) {
        signsAsNode(key, 1);
        assert.equal(stats().scalarOperations, 1);
      }
    });

    it('makes PSS signatures, also with a key that is restricted to them', () => {
      for (const key of [testKey(), newKey('rsa-pss', { modulusLength: 1024, hashAlgorithm: 'sha256' })]) {
        const signature = sign(key, ['-sigopt', 'rsa_padding_mode:pss', '-sigopt', 'rsa_pss_saltlen:32']);
        assert.ok(
          crypto.verify(
            'sha256',
            MESSAGE,
            { key, padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 },
            signature,
          ),
        );
        assert.equal(stats().operations, 1);
      }
    });

    it("refuses bad blocks with OpenSSL's own errors", () => {
      const raw = ['rsautl', '-sign', '-inkey', save(testKey())];
      assert.match(openssl([...raw, '-raw'], { input: Buffer.alloc(256, 0xff) }).stderr, /data too large for modulus/);
      assert.match(openssl([...raw, '-raw'], { input: Buffer.alloc(255) }).stderr, /data too small for key size/);
      assert.match(openssl(raw, { input: Buffer.alloc(246) }).stderr, /data too large for key size/);
    });

    it('releases no signature that fails its check', () => {
      const [p, q, e] = [(2n ** 127n - 1n) * (2n ** 107n - 1n), 2n ** 521n - 1n, 65537n];
      const d = inverse(e, (p - 1n) * (q - 1n));
      const composite = keyOf({ n: p * q, e, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) });
      const { status, stdout, stderr } = openssl(['dgst', '-sha256', '-sign', save(composite)], { input: MESSAGE });
      assert.deepEqual([status, stdout.length, stats().faults], [1, 0, 1]);
      assert.match(stderr, /failed its check/);
    });
  });

  describe('leaves to OpenSSL', () => {
    it('a key with three primes', () => {
      const pem = succeeds(['genrsa', '-primes', '3', '2048']);
      signsAsNode(crypto.createPrivateKey(pem), 0);
    });

    it('a key whose CRT values are wrong', () => {
      const numbers = craftNumbers(512, 512);
      signsAsNode(keyOf({ ...numbers, qi: numbers.qi + 1n }), 0);
    });

    it('a key with a long public exponent', () => signsAsNode(keyOf(craftNumbers(512, 512, 2n ** 89n - 1n)), 0));

    it('keys that are not RSA', () => {
      const key = newKey('ec');
      assert.ok(crypto.verify('sha256', MESSAGE, key, sign(key)));
      assert.equal(stats().operations, 0);
    });

    it('X9.31 padding', () => {
      const padding = ['-sigopt', 'rsa_padding_mode:x931'];
      fs.writeFileSync(file('signature'), sign(testKey(), padding));
      succeeds(['dgst', '-sha256', '-prverify', 'key.pem', ...padding, '-signature', 'signature'], { input: MESSAGE });
      assert.equal(stats().operations, 0);
    });
  });

  it('decrypts, and leaves the padding to OpenSSL', () => {
    for (const [name, padding] of [
      ['oaep', crypto.constants.RSA_PKCS1_OAEP_PADDING],
      ['pkcs1', crypto.constants.RSA_PKCS1_PADDING],
    ]) {
      const args = ['pkeyutl', '-decrypt', '-inkey', save(testKey()), '-pkeyopt', `rsa_padding_mode:${name}`];
      assert.deepEqual(succeeds(args, { input: crypto.publicEncrypt({ key: testKey(), padding }, MESSAGE) }), MESSAGE);
      assert.equal(stats().operations, 1);
    }
  });

  it('batches the async jobs of openssl speed', () => {
    const args = ['speed', '-elapsed', '-seconds', '1', '-async_jobs', '16', 'rsa2048'];
    succeeds(args, { FORGE_RSA_SIMD_BACKEND: simdBackends()[0] });
    const { operations, scalarOperations, faults } = stats();
    assert.ok(operations - scalarOperations > scalarOperations && faults === 0, JSON.stringify(stats()));
  });

  describe('settings', () => {
    const list = (env) => openssl(['list', '-providers', '-verbose'], env);

    it('names its back end and the reason in the list of providers', () => {
      assert.match(String(list().stdout), /name: forge-rsa-simd\n.*build info: back end \w+: (this CPU has|no SIMD)/s);
      const { stdout } = list({ FORGE_RSA_SIMD_BACKEND: ' Scalar\r\n' });
      assert.match(String(stdout), /build info: back end scalar: it was asked for by name/);
    });

    it('does not load with an unknown back end, and lists the right ones', () => {
      const { status, stderr } = list({ FORGE_RSA_SIMD_BACKEND: 'js' });
      assert.equal(status, 1);
      const choices = ['auto', ...simdBackends(), 'scalar'].join(', ');
      assert.ok(stderr.includes(`FORGE_RSA_SIMD_BACKEND must be one of ${choices}: there is no back end named js`));
    });

    it('has no threads, so no value of FORGE_RSA_SIMD_THREADS matters', () => {
      signsAsNode(testKey(), 1, { FORGE_RSA_SIMD_THREADS: 'many' });
    });

    it('does not load with a stats file that it cannot write, or that is a link', () => {
      fs.symlinkSync('target', file('link'));
      for (const name of ['missing/stats.json', '.', 'link']) {
        const { status, stderr } = list({ FORGE_RSA_SIMD_STATS: name });
        assert.equal(status, 1);
        assert.ok(stderr.includes(`FORGE_RSA_SIMD_STATS: cannot write ${name}: `), stderr);
      }
    });

    it('replaces an old stats file with the first signature, and not before', () => {
      const old = 'x'.repeat(2000);
      fs.writeFileSync(file('stats.json'), old);
      list();
      assert.equal(fs.readFileSync(file('stats.json'), 'utf8'), old);
      signsAsNode(testKey(), 1);
    });

    it('writes no file unless it is asked to', () => {
      sign(testKey(), [], { FORGE_RSA_SIMD_STATS: undefined });
      assert.deepEqual(fs.readdirSync(folder), ['key.pem']);
    });
  });
});
