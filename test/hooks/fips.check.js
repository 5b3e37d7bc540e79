// The flag under a real FIPS module, whose path is in TEST_FIPS_MODULE.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const crypto = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { testKey, testPem } = require('../support/keys.js');
const { FLAG, programAt, run } = require('./support.js');

const isRefusal = (outcome) => /^refused/.test(outcome);

describe(`a FIPS module, on Node ${process.versions.node}`, () => {
  let folder;
  let section;
  before(() => {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'fips-'));
    const file = path.join(folder, 'module.cnf');
    execFileSync('openssl', ['fipsinstall', '-quiet', '-module', process.env.TEST_FIPS_MODULE, '-out', file]);
    section = `${fs.readFileSync(file, 'utf8')}module = ${process.env.TEST_FIPS_MODULE}\nsignature-digest-check = 1\n`;
  });
  after(() => fs.rmSync(folder, { recursive: true }));

  for (const [title, providers, properties, args, fips] of [
    ['is the only provider of RSA, though getFips says 0', ['base'], '', [], 0],
    ['is asked for by the default properties', ['default'], 'fips=yes', [], 1],
    ['is asked for by name, though getFips says 0', ['default', 'base'], '?provider=fips', [], 0],
    ['is turned on after a key has been cached', ['default', 'base'], '?provider=default', ['late'], 1],
  ]) {
    it(`keeps all work and every refusal where it ${title}`, () => {
      const file = path.join(folder, 'openssl.cnf');
      const lines = [
        ...['nodejs_conf = init', '[init]', 'providers = providers', 'alg_section = algorithms'],
        ...[
          '[providers]',
          'fips = fips_sect',
          ...providers.map((name) => `${name} = active`),
          '[active]',
          'activate = 1',
        ],
        ...['[algorithms]', properties && `default_properties = ${properties}`, section],
      ];
      fs.writeFileSync(file, lines.join('\n'));
      const env = {
        OPENSSL_CONF: file,
        SHORT_KEY: testPem(1024),
        SHA1_SIGNATURE: crypto.sign('sha1', Buffer.from('message'), testKey()).toString('hex'),
      };
      const [stock, hooked] = [[], FLAG].map((flags) => run([...flags, programAt('fips.js'), ...args], { env }));

      assert.deepEqual(hooked.outcomes, stock.outcomes);
      const refused = Object.keys(stock.outcomes).filter((name) => stock.outcomes[name].some(isRefusal));
      assert.deepEqual(refused, ['signSha1', 'shortKey', 'shortNewKey', 'subtleSignSha1']);
      assert.deepEqual([hooked.own.sign, hooked.own.digest], [stock.outcomes.sign, stock.outcomes.sign]);
      assert.ok([...hooked.own.signSha1, ...hooked.own.shortKey, ...hooked.own.sha1Digest].every(isRefusal));
      assert.deepEqual([hooked.fips, hooked.backend, hooked.operations, hooked.batches], [fips, 'js', 0, 0]);
      assert.match(hooked.reason, /FIPS/);
    });
  }
});
