const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const sinon = require('sinon');
const { info } = require('forge-rsa-simd');
const { install, signAsync } = require('forge-rsa-simd/forge');
const { eachBackend } = require('../support/backends.js');
const { runNode } = require('../support/run.js');
const { checkSequences, seed, VERSIONS } = require('./programs/sequences.js');
const { PAIRS, agree, digest, keyOf, loadFresh } = require('./support.js');

eachBackend('random sequences of calls', () => {
  for (const version of VERSIONS) {
    it(`go as in stock ${version}`, () => checkSequences(version, 20));
    it(`go as in stock ${version}, at length @slow`, () => checkSequences(version, 150));
  }
}, [...new Set([info().available[0], 'js'])]);

describe('hooked forge', () => {
  /** For each path to a function: its name, its length, and the first path that leads to the same function. */
  function functionsOf(forge) {
    const [paths, found, queue] = [new Map(), [], [[forge, 'forge']]];
    for (const [value, path] of queue) {
      if (Object(value) !== value || value === globalThis) continue;
      if (typeof value === 'function') found.push([path, value.name, value.length, paths.get(value)]);
      if (paths.has(value)) continue;
      paths.set(value, path);
      const names = [...Object.keys(value), ...(typeof value === 'function' ? ['prototype'] : [])];
      queue.push(...names.map((name) => [value[name], `${path}.${name}`]));
    }
    return found;
  }

  it('has the names, the lengths and the aliases of every function', () => {
    for (const version of VERSIONS) {
      const forge = loadFresh(version);
      const before = functionsOf(forge);
      install(forge);
      assert.deepEqual(functionsOf(forge), before);
    }
    const program = `const f = require('node-forge'); f.pbkdf2 === f.pkcs5.pbkdf2 && f.pkcs12.generateKey === f.pbe.generatePkcs12Key`;
    assert.equal(runNode(['-r', 'forge-rsa-simd/register', '-p', program]).stdout, 'true\n');
  });

  it('repeats the key that a seeded generator gives for an uncommon exponent', () => {
    const [stock, hooked] = [loadFresh('node-forge'), loadFresh('node-forge')];
    install(hooked);
    const generate = (forge) => {
      seed(forge.random, 'a');
      return forge.pki.privateKeyToPem(forge.pki.rsa.generateKeyPair(1024, 65539).privateKey);
    };
    assert.match(agree({ stock, hooked }, generate).value, /PRIVATE KEY/);
  });

  it("repeats its output where a test has replaced node:crypto's generator", () => {
    const [stock, hooked] = [loadFresh('node-forge'), loadFresh('node-forge')];
    install(hooked);
    const stub = sinon.stub(crypto, 'randomBytes').callsFake((length) => Buffer.alloc(length, 7));
    try {
      assert.equal(agree({ stock, hooked }, ({ random }) => random.getBytes(8) + random.getBytes(8)).value.length, 16);
    } finally {
      stub.restore();
    }
  });
});

eachBackend('a runtime that has no RSA without padding', () => {
  it("gets forge's own operation, checked", async () => {
    const { stock, hooked } = PAIRS[0];
    const stub = sinon
      .stub(require('../../dist/core/system/stock-crypto.js'), 'privateEncrypt')
      .throws(new TypeError('Unknown padding'));
    try {
      const expected = keyOf(stock).sign(digest(stock));
      assert.deepEqual(
        [keyOf(hooked).sign(digest(hooked)), await signAsync(keyOf(hooked), digest(hooked))],
        [expected, expected],
      );
      assert.equal(stub.callCount, 2);
    } finally {
      stub.restore();
    }
  });
}, ['js']);
