const assert = require('node:assert/strict');
const { info } = require('forge-rsa-simd');
const { skip } = require('../support/run.js');
const { programAt, run } = require('./support.js');

describe('the engine beneath OpenSSL', () => {
  before(function () {
    if (info().backend === 'js') skip(this, 'there is no addon');
  });

  it('serves a long stream, a function from before the hook, and a TLSSocket that the program has made', () => {
    assert.deepEqual(run([programAt('reach.js'), 'unseenCalls']), {
      stream: 1,
      oldFunction: 1,
      oldFunctionWithCallback: 1,
      otherHash: 1,
      decryption: 1,
      unwrapping: 1,
      ownSocket: 1,
    });
  });

  it("outlives the worker that installed it, counts each thread's own calls, and is undone for one thread only", () => {
    assert.deepEqual(run([programAt('reach.js'), 'threads']), {
      firstWorker: 2,
      afterItsEnd: 2,
      ofAnUnhookedWorker: 0,
      secondWorker: 2,
      ofAHookedWorker: 0,
      afterItsUndo: 2,
      workerAfterOurUndo: 2,
      afterOurUndo: 0,
    });
  });
});
