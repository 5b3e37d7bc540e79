const assert = require('node:assert/strict');
const path = require('node:path');
const { stats } = require('forge-rsa-simd');
const { install, installJsbn } = require('forge-rsa-simd/forge');
const { runNode } = require('../support/run.js');
const { digest, keyOf, loadFresh } = require('./support.js');

const methodsOf = ({ pki, jsbn }) => [pki.rsa.encrypt, pki.rsa.decrypt, jsbn.BigInteger.prototype.modPow];

/** How many operations one signature takes in the engine: 1 when hooked, 0 when not. */
function operationsOf(forge, key = keyOf(forge)) {
  const before = stats().operations;
  key.sign(digest(forge));
  return stats().operations - before;
}

describe('install', () => {
  it('covers keys made earlier, and its undo restores the very functions', () => {
    const forge = loadFresh('node-forge');
    const [key, originals] = [keyOf(forge), methodsOf(forge)];
    const undo = install(forge);
    assert.equal(operationsOf(forge, key), 1);
    undo();
    assert.deepEqual(methodsOf(forge), originals);
    assert.equal(operationsOf(forge, key), 0);
  });

  it('hooks the peer dependency by default, and no other copy', () => {
    const undo = install();
    try {
      assert.deepEqual([operationsOf(require('node-forge')), operationsOf(require('node-forge-0.10'))], [1, 0]);
    } finally {
      undo();
    }
  });

  it('is idempotent, and a spent undo leaves a later install alone', () => {
    const forge = loadFresh('node-forge');
    const undo = install(forge);
    const hooks = methodsOf(forge);
    assert.equal(install(forge), undo);
    assert.deepEqual(methodsOf(forge), hooks);
    undo();
    install(forge);
    undo();
    assert.equal(operationsOf(forge), 1);
  });

  it("keeps another library's later wrapper when undone", () => {
    const forge = loadFresh('node-forge');
    const undo = install(forge);
    const { encrypt } = forge.pki.rsa;
    const wrapper = (...args) => encrypt(...args);
    forge.pki.rsa.encrypt = wrapper;
    undo();
    assert.equal(forge.pki.rsa.encrypt, wrapper);
    assert.equal(operationsOf(forge), 0);
  });

  it('takes the namespace of an import', async () => {
    const namespace = await import('node-forge-1.3.1');
    const undo = install(namespace);
    try {
      assert.equal(operationsOf(namespace.default), 1);
    } finally {
      undo();
    }
  });

  it('refuses what is not forge', () => {
    for (const wrong of [null, 'node-forge', {}, require('node-forge').pki, require('jsbn')]) {
      assert.throws(() => install(wrong), { code: 'ERR_RSA_INVALID_ARG_TYPE' });
    }
  });
});

describe('installJsbn', () => {
  it('takes the module, its namespace or its constructor, once, and can be undone', async () => {
    for (const name of ['jsbn', 'jsbn-0.1']) {
      const { BigInteger } = require(name);
      const original = BigInteger.prototype.modPow;
      const undo = installJsbn(require(name));
      try {
        assert.notEqual(BigInteger.prototype.modPow, original);
        assert.equal(installJsbn(BigInteger), undo);
        assert.equal(installJsbn(await import(name)), undo);
      } finally {
        undo();
      }
      assert.equal(BigInteger.prototype.modPow, original);
    }
  });

  it('refuses what is not jsbn', () => {
    for (const wrong of [undefined, null, 'jsbn', {}, BigInt]) {
      assert.throws(() => installJsbn(wrong), { code: 'ERR_RSA_INVALID_ARG_TYPE' });
    }
  });
});

describe('the types of forge-rsa-simd/forge', () => {
  it('accept the values of @types/node-forge @slow', () => {
    const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'node16', '--types', 'node'];
    const file = path.join(__dirname, 'programs', 'typed.ts');
    const { status, stdout } = runNode([require.resolve('typescript/bin/tsc'), ...flags, file]);
    assert.equal(status, 0, stdout);
  });
});
