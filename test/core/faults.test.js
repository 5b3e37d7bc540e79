// A key with a composite factor passes every check of its numbers, and then gives wrong results on every back end.
const assert = require('node:assert/strict');
const { info } = require('forge-rsa-simd');
const { craftNumbers, inverse, toJwk } = require('../support/keys.js');
const { runNode, skip } = require('../support/run.js');

const [{ n: p, e }, { p: q }] = [craftNumbers(256, 256), craftNumbers(512, 32)];
const fitting = [e, 65539n, 65543n].find((value) => inverse(value, p - 1n) && inverse(value, q - 1n));
const d = inverse(fitting, (p - 1n) * (q - 1n));
const JWK = JSON.stringify(
  toJwk({ n: p * q, e: fitting, d, p, q, dp: d % (p - 1n), dq: d % (q - 1n), qi: inverse(q, p) }),
);

const BY_API = `Promise.allSettled(Array.from({ length: 8 }, () => require('forge-rsa-simd').sign(key, data)))`;
const WAYS = [
  ['calls of the API', 8, BY_API],
  ['calls of the API on js', 8, BY_API, { FORGE_RSA_SIMD_BACKEND: 'js' }],
  ['a hooked call that is the last act of the program', 1, `crypto.sign('sha256', data, key)`],
  ["a hooked call on one of libuv's threads", 1, `crypto.sign('sha256', data, key, () => {})`],
];

describe('a result that fails its check', () => {
  for (const [way, least, call, env] of WAYS) {
    it(`is published and warned of once, for ${way}`, function () {
      if (info().backend === 'js' && !env) skip(this, 'there is no addon');
      const program = `const key = crypto.createPrivateKey({ key: ${JWK}, format: 'jwk' }), data = Buffer.of(1);
        let heard = 0;
        diagnostics_channel.subscribe('forge-rsa-simd:fault', ({ count }) => (heard += count));
        process.on('exit', () => console.log(JSON.stringify([heard, require('forge-rsa-simd').report().stats.faults])));
        ${call};`;
      const { stdout, stderr } = runNode(['-r', 'forge-rsa-simd/auto', '-e', program], { env });
      const [heard, faults] = JSON.parse(stdout);
      assert.ok(heard >= least && heard === faults, stdout);
      assert.equal(stderr.split('[FORGE_RSA_SIMD_FAULT]').length, 2, stderr);
    });
  }
});
