// One warm process with the flag, and stock Node in another as its judge.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { info } = require('forge-rsa-simd');
const { SEED } = require('../support/arithmetic.js');
const { newKey } = require('../support/certificates.js');
const { craftNumbers, testKey, toJwk } = require('../support/keys.js');
const { skip } = require('../support/run.js');
const { FLAG, programAt, run } = require('./support.js');

const { RSA_PKCS1_OAEP_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;
const HASHES = ['sha1', 'sha256', 'sha384'];

function makeKeys() {
  const fromNumbers = (numbers) => crypto.createPrivateKey({ key: toJwk(numbers), format: 'jwk' });
  const numbers = craftNumbers(512, 512);
  return [
    ...[testKey(1024), testKey(1024, 1), testKey(2048), fromNumbers(craftNumbers(513, 512, 3n))],
    // The engine takes none of these.
    ...[fromNumbers({ ...numbers, dp: numbers.dp + 2n }), newKey(), newKey('ed25519')],
    newKey('rsa-pss', { modulusLength: 1024 }),
  ];
}

function inputFor(objects) {
  const [signatures, ciphertexts] = [[], []];
  for (const [index, key] of objects.slice(0, 4).entries()) {
    for (const hash of HASHES) {
      const message = `a message of some length, for ${hash} and key ${index}`;
      for (const options of [
        {},
        {},
        ...[0, 20].map((saltLength) => ({ padding: RSA_PKCS1_PSS_PADDING, saltLength })),
      ]) {
        const bytes = crypto.sign(hash, Buffer.from(message), { key, ...options }).toString('hex');
        signatures.push({ key: index, hash, message, bytes, ...options });
      }
      for (const [padding, label] of [
        [RSA_PKCS1_OAEP_PADDING],
        [RSA_PKCS1_OAEP_PADDING, '0102'],
        [RSA_PKCS1_PADDING],
      ]) {
        const options = {
          key,
          padding,
          oaepHash: padding === RSA_PKCS1_PADDING ? undefined : hash,
          oaepLabel: label && Buffer.from(label, 'hex'),
        };
        ciphertexts.push({
          key: index,
          hash,
          padding,
          label,
          bytes: crypto.publicEncrypt(options, Buffer.from(hash)).toString('hex'),
        });
      }
    }
  }
  const keys = objects.map((key) => ({
    pem: key.export({ type: 'pkcs8', format: 'pem' }),
    der: key.export({ type: 'pkcs8', format: 'der' }).toString('hex'),
    locked: key.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'right' }),
    spki: crypto.createPublicKey(key).export({ type: 'spki', format: 'pem' }),
    jwk: key.asymmetricKeyType === 'rsa-pss' ? undefined : key.export({ format: 'jwk' }),
  }));
  return { keys, signatures, ciphertexts };
}

/** Two random signatures are the same if they pass under the same hashes and salt lengths. */
function verdictsOn({ signature, index, hash, message, form }, objects) {
  const [key, bytes] = [objects[index], Buffer.from(signature, 'hex')];
  const salts = key.asymmetricKeyType === 'ec' ? [undefined] : [0, 20, 32, -1, -2];
  const verdicts = (hash ? [hash] : [...HASHES, 'sha512']).flatMap((each) =>
    salts.map((saltLength) =>
      crypto.verify(each, Buffer.from(message), { key, padding: RSA_PKCS1_PSS_PADDING, saltLength }, bytes),
    ),
  );
  return { form, verdicts };
}

describe('a warm process with the flag', () => {
  for (const [backend, bursts] of [
    ['auto', 400],
    ['js', 100],
  ]) {
    it(`answers a long, mixed sequence as stock Node does, on ${backend}`, function () {
      if (/^20\.19\.[01]$/.test(process.versions.node))
        skip(this, 'this Node crashes when a signature with a callback fails');
      const objects = makeKeys();
      const input = JSON.stringify({ seed: SEED, bursts, ...inputFor(objects) });
      const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'sequences-'));
      const [stock, hooked] = [[], FLAG].map((flags) => {
        const file = path.join(folder, 'outcomes.json');
        const stats = run([...flags, programAt('sequences.js'), file], {
          input,
          env: { FORGE_RSA_SIMD_BACKEND: backend },
        });
        return { stats, ...JSON.parse(fs.readFileSync(file, 'utf8')) };
      });
      fs.rmSync(folder, { recursive: true });

      assert.deepEqual([hooked.looks, hooked.outcomes.length], [stock.looks, stock.outcomes.length]);
      for (const [i, expected] of stock.outcomes.entries()) {
        const actual = hooked.outcomes[i];
        if (
          expected.outcome?.signature &&
          actual.outcome?.signature &&
          expected.outcome.signature !== actual.outcome.signature
        ) {
          for (const each of [expected, actual]) each.outcome = verdictsOn(each.outcome, objects);
          assert.ok(expected.outcome.verdicts.includes(true), JSON.stringify(expected));
        }
        assert.deepEqual(actual, expected, `call ${i}: ${JSON.stringify([actual, expected.outcome])}`);
      }
      for (const kind of ['verify', 'subtleVerify']) {
        const verdicts = stock.outcomes.filter((each) => each.kind === kind).map(({ outcome }) => outcome);
        for (const verdict of [true, false]) assert.ok(verdicts.filter((each) => each === verdict).length > bursts / 4);
      }
      const isServed = backend !== 'js' && info().backend !== 'js';
      assert.deepEqual(
        [stock.stats.operations, hooked.stats.operations > 4 * bursts, hooked.stats.queued],
        [0, isServed, 0],
      );
    });
  }
});
