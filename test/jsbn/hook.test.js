const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { info } = require('forge-rsa-simd');
const { reportOf, scratchFolder } = require('../auto/support.js');
const { referencePow } = require('../support/arithmetic.js');
const { runNode, skip } = require('../support/run.js');
const libraries = require('./libraries.js');

const JSBN = fs.readFileSync(require.resolve('jsbn'), 'utf8');
const POWER = `(({ ONE }) => ONE.shiftLeft(900).modPow(ONE.shiftLeft(800), ONE.shiftLeft(1023).add(ONE)).toString(16))`;
const EXPECTED = referencePow(2n ** 900n, 2n ** 800n, 2n ** 1023n + 1n).toString(16);
const check = (Class) => `assert.equal(${POWER}(${Class}), '${EXPECTED}');`;

describe('the jsbn hook', () => {
  const folder = scratchFolder();
  const write = (name, text) => {
    fs.writeFileSync(path.join(folder(), name), text);
    return JSON.stringify(path.join(folder(), name));
  };

  before(function () {
    if (info().backend === 'js') skip(this, 'there is no addon');
  });

  for (const name of Object.keys(libraries)) {
    it(`serves ${name} unchanged`, () => {
      const program = `require('./test/jsbn/libraries.js')[${JSON.stringify(name)}]({ key: process.env.KEY, bits: 1024 })()`;
      const { hooks, stderr } = reportOf(program);
      assert.ok(hooks.jsbn.took > 0, JSON.stringify(hooks.jsbn));
      assert.equal(stderr, '');
    });
  }

  it('finds a copy under any name, by require and by import, and one that loaded before the flag', () => {
    const [first, second] = ['a.js', 'b.cjs'].map((name) => write(name, JSBN));
    const program = `${check(`require(${first}).BigInteger`)}
      import(${second}).then((loaded) => { ${check('loaded.default.BigInteger')} });`;
    assert.equal(reportOf(program).hooks.jsbn.took, 2);
    const early = `const { BigInteger } = require('jsbn'); require('forge-rsa-simd/auto'); ${check('BigInteger')}
      require('forge-rsa-simd').report().hooks.jsbn.took`;
    assert.equal(runNode(['-p', early]).stdout, '1\n');
  });

  const changes = {
    'another window': ['else if(i < 768) k = 5;', 'else if(i < 769) k = 5;'],
    'a step more': [
      'return z.revert(r);\n    }\n\n    // (public) gcd',
      'z.seen = true; return z.revert(r);\n    }\n\n    // (public) gcd',
    ],
    'two variables swapped': ['z.mulTo(r2,g[w],r);', 'z.mulTo(g[w],r2,r);'],
    "somebody's wrapper": [
      'prototype.modPow = bnModPow;',
      'prototype.modPow = function (e, m) { return bnModPow.call(this, e, m); };',
    ],
  };
  for (const [change, [from, to]] of Object.entries(changes)) {
    it(`leaves a copy as it is whose modPow has ${change}`, () => {
      assert.ok(JSBN.includes(from));
      const program = `const { BigInteger } = require(${write('changed.js', JSBN.replace(from, to))}); ${check('BigInteger')}
        assert.deepEqual(Object.getOwnPropertySymbols(BigInteger), []);`;
      assert.deepEqual(reportOf(program).hooks.jsbn, { took: 0, left: {} });
    });
  }

  it("runs none of a module's code to look at it", () => {
    const traps = `const fail = () => { process.exitCode = 1; };
      const proxy = (target) => new Proxy(target, new Proxy({}, { get: (_, name) => fail() ?? Reflect[name] }));
      const getter = (target, name) => Object.defineProperty(target, name, { get: fail });`;
    const exported = [
      'proxy({})',
      `getter({}, 'BigInteger')`,
      '{ BigInteger: proxy(class {}) }',
      'Object.assign(function () {}, { prototype: proxy({}) })',
      `Object.assign(function () {}, { prototype: getter({ DB: 28 }, 'modPow') })`,
      `Object.assign(function () {}, { prototype: { DB: 28, modPow: proxy(() => {}) } })`,
      'Object.assign(fail, { prototype: { DB: 28, modPow: Object.assign(() => fail(), { toString: fail }) } })',
    ];
    const files = exported.map((source, i) => write(`${i}.js`, `${traps} module.exports = ${source};`));
    assert.equal(reportOf(`for (const file of [${files}]) require(file);`, { HOOKS: 'jsbn' }).hooks.jsbn.took, 0);
  });

  it('loads no addon for a program that loads jsbn and computes only small powers', () => {
    const program = `const { BigInteger: Integer } = require('jsbn');
      for (const digits of [1, 8, 40]) new Integer('3').modPow(new Integer('7'.repeat(digits)), new Integer('9'.repeat(digits)));
      assert.deepEqual(process.report.getReport().sharedObjects.filter((file) => file.endsWith('.node')), []);`;
    assert.deepEqual(Object.values(reportOf(program, { HOOKS: 'jsbn' }).hooks.jsbn.left), [2, 1]);
  });

  for (const settings of [{ BACKEND: 'js' }, { THREADS: 'many' }]) {
    it(`leaves every power to jsbn with ${Object.entries(settings)}`, () => {
      const { took, left } = reportOf(check(`require('jsbn').BigInteger`), settings).hooks.jsbn;
      assert.deepEqual([took, Object.values(left)], [0, [1]]);
    });
  }

  it('calls no built-in that the program has replaced since the engine loaded', () => {
    const program = `const { BigInteger } = require('jsbn'); ${check('BigInteger')}
      const { ONE } = BigInteger, operands = [ONE.shiftLeft(900), ONE.shiftLeft(800), ONE.shiftLeft(1023).add(ONE)];
      const [called, undos] = [[], []];
      for (const owner of [Math, Reflect, Object, Array.prototype, String.prototype, BigInt, BigInt.prototype, Function.prototype, Map.prototype]) {
        for (const [name, { value, writable }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
          if (typeof value === 'function' && writable) undos.push([owner, name, value]);
        }
      }
      for (const name of ['BigInt', 'Number']) undos.push([globalThis, name, globalThis[name]]);
      for (let i = 0; i < undos.length; i++) undos[i][0][undos[i][1]] = () => { called[called.length] = undos[i][1]; };
      const power = operands[0].modPow(operands[1], operands[2]);
      for (let i = 0; i < undos.length; i++) undos[i][0][undos[i][1]] = undos[i][2];
      assert.deepEqual([called, power.toString(16)], [[], '${EXPECTED}']);`;
    assert.equal(reportOf(program).hooks.jsbn.took, 2);
  });

  it('gives way to installJsbn, whose powers are counted too', () => {
    const program = `const jsbn = require('jsbn'), undo = require('forge-rsa-simd/forge').installJsbn(jsbn);
      ${check('jsbn.BigInteger')} undo(); ${check('jsbn.BigInteger')}`;
    assert.deepEqual(reportOf(program).hooks.jsbn, { took: 1, left: {} });
  });

  it("does not reach node-rsa 2, whose ciphertexts the package's decrypt reads", () => {
    const program = `const key = new (require('node-rsa-2').NodeRSA)(process.env.KEY, { encryptionScheme: 'pkcs1' });
      const ciphertext = key.encrypt('text');
      assert.equal(key.decrypt(ciphertext, 'utf8'), 'text');
      assert.equal(String(require('forge-rsa-simd').decryptSync(process.env.KEY, ciphertext, { padding: 'pkcs1' })), 'text');`;
    assert.deepEqual(reportOf(program).hooks.jsbn, { took: 0, left: {} });
  });
});
