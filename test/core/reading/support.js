const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const crypto = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { inspect } = require('node:util');
const { configure, info, loadKey, sign } = require('forge-rsa-simd');
const { integer, sequence } = require('../../../dist/core/key/der.js');
const { toBigInt, toBytes } = require('../../support/keys.js');
const { skip } = require('../../support/run.js');

const SEED = 20261220;
const MESSAGE = Buffer.from('a message');

/** Runs `define(backend, index)` for the best back end and for `js`. A key of its own per index is loaded afresh. */
function onBothBackends(title, define) {
  for (const [index, backend] of ['auto', 'js'].entries()) {
    describe(`${title} (${backend})`, () => {
      let previous;
      before(() => {
        previous = info().backend;
        configure({ backend });
      });
      after(() => configure({ backend: previous }));
      define(backend, index);
    });
  }
}

async function assertSignsAs(input, expected, options) {
  assert.deepEqual(await sign(loadKey(input, options), MESSAGE), crypto.sign('sha256', MESSAGE, expected));
}

/** Also asserts that the error shows nothing as long as a piece of a key. */
function assertRefused(input, code, message = /./, options = undefined) {
  assert.throws(
    () => loadKey(input, options),
    (error) => {
      assert.equal(error.code, `ERR_RSA_${code}`, error.message);
      assert.match(error.message, message);
      assert.doesNotMatch(inspect(error).replace(/^\s+at .*/gm, ''), /[A-Za-z0-9+/]{32}|\d{20}/);
      return true;
    },
  );
}

function numbersOf(key) {
  const { kty, ...members } = key.export({ format: 'jwk' });
  return Object.fromEntries(
    Object.entries(members).map(([name, text]) => [name, toBigInt(Buffer.from(text, 'base64url'))]),
  );
}

/** PKCS#1 for any numbers, with zero for those that are missing. */
function toPkcs1({ n, e, d, p, q, dp, dq, qi }) {
  return sequence(...[0n, n, e, d, p, q, dp, dq, qi].map((value = 0n) => integer(toBytes(value))));
}

function toPem(label, der) {
  return `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{64}(?!$)/g, '$&\n')}\n-----END ${label}-----\n`;
}

/** Runs `openssl` in a scratch folder that holds `files`, and returns the file `out`. Skips the test without it. */
function openssl(context, args, files = {}) {
  if (!/^OpenSSL [3-9]/.test(spawnSync('openssl', ['version']).stdout ?? ''))
    skip(context, 'OpenSSL 3 is not installed');
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'key-test-'));
  try {
    for (const [name, content] of Object.entries(files)) fs.writeFileSync(path.join(cwd, name), content);
    const [command, ...rest] = args.split(' ');
    const { status, stderr } = spawnSync('openssl', [command, '-out', 'out', ...rest], { cwd, encoding: 'utf8' });
    assert.equal(status, 0, stderr);
    return fs.readFileSync(path.join(cwd, 'out'));
  } finally {
    fs.rmSync(cwd, { recursive: true });
  }
}

module.exports = { assertRefused, assertSignsAs, MESSAGE, numbersOf, onBothBackends, openssl, SEED, toPem, toPkcs1 };
