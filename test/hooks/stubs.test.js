// A hook uses nothing that a program can replace after the hook came, or else hands its call back.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { info } = require('forge-rsa-simd');
const { testKey } = require('../support/keys.js');
const { FLAG, programAt, run } = require('./support.js');

/** Gives the functions that run the workload without the flag and with it. */
function runners(...args) {
  const [key, data] = [testKey(), Buffer.from('message')];
  const input = JSON.stringify({
    signature: crypto.sign('sha256', data, key).toString('hex'),
    ciphertext: crypto.publicEncrypt({ key, oaepHash: 'sha256' }, data).toString('hex'),
  });
  const env = { JWK: JSON.stringify(key.export({ format: 'jwk' })), NODE_NO_WARNINGS: '1' };
  return [[], FLAG].map((flags) => () => run([...flags, programAt('stubs.js'), ...args], { input, env }));
}

/** The built-ins that the workload calls only under the flag. */
function calledByHooks(workload) {
  const [stock, hooked] = runners(workload).map((each) => each());
  assert.deepEqual([stock.failure, hooked.failure, hooked.results], [undefined, undefined, stock.results]);
  assert.ok(hooked.stubs > 1000 && stock.called.length > 0);
  assert.equal(hooked.operations > 0, info().backend !== 'js' || workload === 'forge');
  return hooked.called.filter((name) => !stock.called.includes(name));
}

function assertSurvives(workload, names) {
  const outcomeOf = ({ failure, results }) => JSON.stringify([failure, results]);
  const expected = outcomeOf(runners(workload)[0]());
  const failures = names.filter((name) => {
    const [stock, hooked] = runners(workload, name);
    const outcome = outcomeOf(hooked());
    if (outcome === expected) return false;
    // The workload may not survive that stub without the hook either.
    const without = stock();
    return without.failure === undefined && outcome !== outcomeOf(without);
  });
  assert.deepEqual(failures, []);
}

describe('under a stub of each global and built-in', () => {
  for (const workload of ['crypto', 'tls']) {
    it(`the ${workload} hook calls none that Node does not`, () => {
      assert.deepEqual(calledByHooks(workload), []);
    });
  }

  it("the webcrypto hook calls only those that Node's crypto.sign does, and hands the call back if they throw", () => {
    const names = calledByHooks('webcrypto');
    assert.deepEqual(
      names.filter((name) => !['Buffer.from', 'ArrayBuffer.prototype.byteLength'].includes(name)),
      [],
    );
    assertSurvives('webcrypto', names);
  });

  it('the forge hook gives the results of forge, whichever of those that it calls throws @slow', function () {
    this.timeout(0);
    const names = calledByHooks('forge');
    assert.ok(names.length > 0);
    assertSurvives('forge', names);
  });
});
