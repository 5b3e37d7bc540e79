const assert = require('node:assert/strict');
const { skip } = require('../support/run.js');
const { programAt, run } = require('./support.js');

const SCENARIOS = {
  wrappedUpdate: "wraps a stream's update before the hook comes, unwraps it, or calls it through a proxy",
  wrappedBefore: 'has wrapped sign before the hook comes',
  spiedAfter: 'spies on node:crypto',
  hiddenJwkMembers: 'has JWKs whose members are not enumerable',
  stubbedParsers: 'stubs the parsers and the hashes, and then restores them',
  earlyStubbedParsers: 'does so before the hook comes',
  stubbedBufferFrom: 'makes Buffer.from give another key for a while',
  optionsOnABuffer: "sets options on a key's Buffer",
  pollutedPrototypes: 'puts options on the prototypes of strings and objects',
  signsInsideASignature: 'signs in a getter or an async hook, inside another signature',
  signsInsideByAnOldFunction: 'does so by a function from before the hook',
  mockedFs: 'has mocked fs',
  noDescriptor: 'has no descriptor left when it loads node:crypto',
  noDescriptorLater: 'has none left at its first call',
  anotherUser: 'has become another user',
  withoutStructuredClone: 'has no structuredClone',
  polyfilledStructuredClone: 'has a polyfill for it',
  fakedNextTick: 'has fake timers when node:crypto loads',
  frozenKey: 'has frozen its key',
  noArrayIterator: 'deletes the array iterator, and then loads forge',
  contextOfAnException: 'throws in its callbacks',
  turnsOfAVerification: 'counts the turns that a lone verification takes',
  otherNewKeys: 'asks for new keys that the engine does not make',
  compositeFactor: "has a key that fails the engine's check",
};

describe('the hooks change nothing for a program that', () => {
  for (const [scenario, behaviour] of Object.entries(SCENARIOS)) {
    it(behaviour, function () {
      if (scenario === 'anotherUser' && process.getuid?.() !== 0) skip(this, 'only root can become another user');
      const [stock, hooked] = ['stock', 'hooked'].map((how) => run([programAt('hostile.js'), scenario, how]));
      assert.deepEqual(hooked, stock);
    });
  }
});

describe("the package's own functions", () => {
  const SET_UP = `const crypto = require('node:crypto'), sinon = require('sinon'), { KEY, OTHER_KEY } = process.env;
    const pems = [KEY, OTHER_KEY], other = crypto.createPrivateKey(OTHER_KEY);
    const right = pems.map((pem) => crypto.sign('sha256', Buffer.from('text'), pem));
    const moduli = pems.map((pem) => crypto.createPublicKey(pem).export({ format: 'jwk' }).n);`;
  const STUB = `for (const name of ['hash', 'createHash']) sinon.stub(crypto, name).returns('x'.repeat(32));`;
  const LOAD = `const { loadKey, signSync } = require('forge-rsa-simd');`;
  const ARE_RIGHT = `pems.map((pem, i) => signSync(pem, 'text').equals(right[i]))`;
  const print = (program, value) => run(['-e', `${SET_UP} ${program} console.log(JSON.stringify(${value}))`]);

  it('sign with the right key while the hashes are stubbed', () => {
    assert.deepEqual(print(LOAD + STUB, ARE_RIGHT), [true, true]);
  });

  it('keep keys apart under such a stub from before they loaded, and sign right once it is gone', () => {
    const keysAreRight = `const loaded = pems.map((pem, i) => loadKey(pem).publicKey.export({ format: 'jwk' }).n === moduli[i]);`;
    assert.deepEqual(
      print(`${STUB} ${LOAD} ${keysAreRight} sinon.restore();`, `[...loaded, ...${ARE_RIGHT}]`),
      Array(4).fill(true),
    );
  });

  it('forget what a stub of a parser has given them', () => {
    const program = `const locked = crypto.createPrivateKey(KEY).export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'a' });
      pems[0] = { key: locked, passphrase: 'a' };
      sinon.stub(crypto, 'createPrivateKey').returns(other); ${LOAD} loadKey(pems[0]); sinon.restore();`;
    assert.deepEqual(print(program, ARE_RIGHT), [true, true]);
  });

  it('ask Node whether SHA-1 is allowed, apart for signing and for verifying', () => {
    const program = `const { sign } = crypto, signature = sign('sha1', Buffer.from('text'), KEY);
      crypto.sign = (hash, ...rest) => { if (hash === 'sha1') throw new Error('forbidden'); return sign(hash, ...rest); };
      ${LOAD} const verdict = require('forge-rsa-simd').verifySync(KEY, 'text', signature, { hash: 'sha1' });
      let refusal; try { signSync(KEY, 'text', { hash: 'sha1' }); } catch (error) { refusal = error.message; }`;
    assert.deepEqual(print(program, `[verdict, refusal, ${ARE_RIGHT}]`), [
      true,
      'node:crypto refused the operation: forbidden',
      [true, true],
    ]);
  });
});
