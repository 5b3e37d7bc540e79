// Faults seen from JavaScript, through a test build of the addon.
const assert = require('node:assert/strict');
const { info } = require('forge-rsa-simd');
const { testPem } = require('../support/keys');
const { sabotagedEnv } = require('../support/native');
const { runNode, skip } = require('../support/run');

const PROGRAM = `
  const { configure, info, signMany, stats } = require('forge-rsa-simd');
  const key = process.env.TEST_KEY;
  let heard = 0;
  diagnostics_channel.subscribe('forge-rsa-simd:fault', ({ count }) => (heard += count));
  if (process.argv[1]) configure({ backend: process.argv[1] });
  signMany(key, Array(40).fill('text')).then((signatures) => {
    const right = signatures.filter((each) => each.equals(crypto.sign('sha256', Buffer.from('text'), key))).length;
    console.log(JSON.stringify({ right, heard, ...info(), ...stats() }));
  });`;

describe('a faulty back end', function () {
  this.timeout(0);
  const [best] = info().available;
  const run = (how, ...args) =>
    runNode(['-e', PROGRAM, ...args], { env: { ...sabotagedEnv(how), TEST_KEY: testPem() } });

  before(function () {
    if (best === 'scalar') skip(this, 'this CPU has no SIMD back end');
  });

  it('has the fault in one lane of each batch caught, counted and published, and every caller gets the right signature', () => {
    const { right, heard, faults, batches, scalarOperations } = JSON.parse(run('long-powers', best).stdout);
    assert.ok(batches >= 10);
    assert.equal(heard, faults);
    assert.deepEqual({ right, faults, scalarOperations }, { right: 40, faults: batches, scalarOperations: batches });
  });

  it('is dropped for the next one where it fails its known-answer test', () => {
    const { right, faults, backend, reason } = JSON.parse(run('every-power').stdout);
    assert.deepEqual({ right, faults }, { right: 40, faults: 0 });
    assert.notEqual(backend, best);
    assert.match(reason, new RegExp(`${best} failed its known-answer test`));
  });

  it('cannot be forced', () => {
    assert.match(run('every-power', best).stderr, /failed its known-answer test[\s\S]*ERR_RSA_BACKEND_UNAVAILABLE/);
  });
});
