const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const crypto = require('node:crypto');
const { decrypt, decryptSync, info, loadKey, sign } = require('forge-rsa-simd');
const { nodeBinary } = require('../../scripts/node-binary');
const { counted, eachBackend, resetSettings } = require('../support/backends');
const { newKey } = require('../support/certificates');
const { craftNumbers, inverse, testKey, toJwk } = require('../support/keys');
const { skip } = require('../support/run');

const { RSA_NO_PADDING, RSA_PKCS1_PADDING } = crypto.constants;
const PKCS1 = { padding: 'pkcs1' };
const raw = (key, block) => crypto.publicEncrypt({ key, padding: RSA_NO_PADDING }, block);
const outcomes = async (calls) =>
  (await Promise.allSettled(calls)).map(({ value, reason }) => value ?? `${reason.code} ${reason.message}`);

function rejectsImplicitly() {
  try {
    return Boolean(crypto.privateDecrypt({ key: testKey(1024), padding: RSA_PKCS1_PADDING }, Buffer.alloc(128, 1)));
  } catch {
    return false;
  }
}

/** An OAEP block with MGF1-SHA-1 for a 1024-bit key, after `edit` has changed its parts. */
function oaepBlock(edit, hash = 'sha1') {
  const mask = (bytes, seed) => {
    const stream = Buffer.concat(
      [0, 1, 2, 3, 4, 5].map((i) => crypto.hash('sha1', Buffer.from([...seed, 0, 0, 0, i]), 'buffer')),
    );
    return bytes.map((byte, i) => byte ^ stream[i]);
  };
  const labelHash = crypto.hash(hash, '', 'buffer');
  const parts = {
    first: 0,
    data: Buffer.concat([labelHash, Buffer.alloc(123 - 2 * labelHash.length), Buffer.from('\x01abc')]),
  };
  edit(parts);
  const seed = crypto.randomBytes(labelHash.length);
  const data = mask(parts.data, seed);
  return Buffer.from([parts.first, ...mask(seed, data), ...data]);
}

/** Blocks of the given length that are wrong for v1.5 in one way each, and some that are wrong in every way. */
function badPkcs1Blocks(length) {
  const block = (head, zeroAt) =>
    Buffer.alloc(length, 0x55)
      .fill(0, zeroAt, Math.min(zeroAt + 1, length))
      .fill(Buffer.from(head), 0, 2);
  const random = Array.from({ length: 12 }, () => Buffer.from([0, 3, ...crypto.randomBytes(length - 2)]));
  return [
    block([0, 1], 20),
    block([0, 0], 20),
    block([1, 2], 20),
    block([0, 2], 9),
    block([0, 2], 2),
    block([0, 2], length),
    ...random,
  ];
}

eachBackend('decrypt', (backend) => {
  const key = () => testKey(1024);
  const withPkcs1 = (context) =>
    backend !== 'js' || rejectsImplicitly() || skip(context, 'this OpenSSL has no implicit rejection');

  it('undoes OAEP for every length, hash and label, in batches with signatures', async () => {
    const messages = Array.from({ length: 87 }, (_, length) => Buffer.alloc(length, length % 3));
    const run = await counted(() =>
      Promise.all([
        ...messages.map((message) => decrypt(key(), crypto.publicEncrypt(key(), message))),
        sign(key(), ''),
      ]),
    );
    assert.deepEqual(run.result.slice(0, -1), messages);
    assert.equal(run.lanesUsed, info().lanes > 1 ? 176 : 0);
    for (const hash of ['sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'sha512-224', 'sha512-256', 'sha3-256']) {
      const ciphertext = crypto.publicEncrypt({ key: testKey(), oaepHash: hash, oaepLabel: Buffer.from('é') }, 'text');
      assert.equal(String(await decrypt(testKey(), ciphertext, { hash, label: 'é' })), 'text', hash);
    }
  });

  it('gives one error for bad OAEP, whatever the cause, and spares the other calls', async () => {
    const good = raw(
      key(),
      oaepBlock(() => undefined),
    );
    const edits = [
      (parts) => Object.assign(parts, { first: 1 }),
      ...[0, 19, 20, 102].map(
        (at) =>
          ({ data }) =>
            data.fill(data[at] ^ 2, at, at + 1),
      ),
      ({ data }) => data.fill(0, 20),
      ({ data }) => data.fill(3, 103, 104),
    ];
    const bad = [...edits.map((edit) => raw(key(), oaepBlock(edit))), Buffer.alloc(128, 0xff)];
    const calls = [good, ...bad].map((ciphertext) => decrypt(key(), ciphertext));
    const [plain, ...errors] = await outcomes([
      ...calls,
      decrypt(key(), good, { label: 'x' }),
      decrypt(key(), good, { hash: 'sha256' }),
    ]);
    assert.equal(String(plain), 'abc');
    assert.equal(new Set(errors).size, 1);
    assert.match(errors[0], /^ERR_RSA_DECRYPTION_FAILED /);
  });

  it("undoes Java's OAEP, with SHA-256 and MGF1-SHA-1, and gives one error for any fault in it", async () => {
    const options = { hash: 'sha256', mgf1Hash: 'sha1' };
    const encrypt = (edit) => raw(key(), oaepBlock(edit, 'sha256'));
    const good = encrypt(() => undefined);
    assert.deepEqual([await decrypt(key(), good, options), decryptSync(key(), good, options)].map(String), [
      'abc',
      'abc',
    ]);
    const bad = [
      encrypt((parts) => Object.assign(parts, { first: 1 })),
      encrypt(({ data }) => data.fill(0, 32)),
      ...[0, 31, 32, 91].map((at) => encrypt(({ data }) => data.fill(data[at] ^ 2, at, at + 1))),
    ];
    const errors = await outcomes([
      ...bad.map((ciphertext) => decrypt(key(), ciphertext, options)),
      decrypt(key(), good, { hash: 'sha256' }),
      decrypt(key(), good, { ...options, label: 'x' }),
    ]);
    assert.equal(new Set(errors).size, 1);
    assert.match(errors[0], /^ERR_RSA_DECRYPTION_FAILED /);
  });

  it('names a wrong length, and still takes a ciphertext that has lost a leading zero', async () => {
    let ciphertext;
    do ciphertext = crypto.publicEncrypt(key(), 'text');
    while (ciphertext[0] !== 0);
    for (const call of [decrypt, async (...args) => decryptSync(...args)]) {
      assert.equal(String(await call(key(), ciphertext.subarray(1))), 'text');
      for (const [bytes, message] of [
        [Buffer.from(ciphertext.toString('base64')), /has 172 bytes, and the key takes 128; it looks like base64/],
        [Buffer.alloc(129), /has 129 bytes, and the key takes 128$/],
        [ciphertext.subarray(0, 100), /has 100 bytes/],
        [Buffer.alloc(0), /has 0 bytes/],
      ]) {
        await assert.rejects(call(key(), bytes), { code: 'ERR_RSA_DECRYPTION_FAILED', message });
      }
    }
  });

  it('undoes v1.5 for every length', async function () {
    withPkcs1(this);
    const messages = Array.from({ length: 118 }, (_, length) => Buffer.alloc(length, length % 2));
    const encrypt = (message) => crypto.publicEncrypt({ key: key(), padding: RSA_PKCS1_PADDING }, message);
    assert.deepEqual(await Promise.all(messages.map((message) => decrypt(key(), encrypt(message), PKCS1))), messages);
  });

  it('answers bad v1.5 padding with steady bytes that are not the block', async function () {
    withPkcs1(this);
    const blocks = badPkcs1Blocks(128);
    const run = () => Promise.all(blocks.map((block) => decrypt(key(), raw(key(), block), PKCS1)));
    const substitutes = await run();
    assert.deepEqual(await run(), substitutes);
    for (const [i, bytes] of substitutes.entries())
      assert.ok(bytes.length <= 117 && (bytes.length < 6 || !blocks[i].includes(bytes)));
  });

  it('gives the known substitutes, which are those of OpenSSL 3.5', async function () {
    withPkcs1(this);
    // The primes are the first two above 3·2^(bits - 2). The digest is of 32 substitutes, each in hex on a line.
    for (const [bits, a, b, expected] of [
      [512n, 1505n, 761n, 'f280916ac951668d3a4c158c460ba347'],
      [1024n, 1697n, 1037n, 'f3525bc5a8e04d936f069d04e342d404'],
      [1025n, 1205n, 203n, '0627ff078f9a0fc935e706cb9bac88b1'],
      [1060n, 1441n, 1037n, 'e40bf4b25b8823c461670fffbde0ddd5'],
      [1064n, 3661n, 1307n, '9d983f75a2050379040301def28ea831'],
    ]) {
      const [p, q, e] = [(3n << (bits - 2n)) + a, (3n << (bits - 2n)) + b, 65537n];
      const known = loadKey(toJwk({ n: p * q, e, d: inverse(e, (p - 1n) * (q - 1n)), p, q }));
      const ciphertexts = Array.from({ length: 32 }, (_, i) => Buffer.alloc(known.byteLength, i + 2).fill(0, 0, 1));
      for (const call of [decrypt, decryptSync]) {
        const substitutes = await Promise.all(ciphertexts.map((ciphertext) => call(known, ciphertext, PKCS1)));
        const lines = substitutes.map((bytes) => `${bytes.toString('hex')}\n`).join('');
        assert.equal(crypto.hash('sha256', lines).slice(0, 32), expected);
      }
    }
  });

  it("gives the very substitutes of Node 24's OpenSSL @slow", async function () {
    withPkcs1(this);
    // At 266 bytes the longest message is 255 bytes, where the mask on its length changes.
    const odd = [1064, 1060].map((bits) =>
      crypto.createPrivateKey({ key: toJwk(craftNumbers(bits, bits)), format: 'jwk' }),
    );
    const program = `const { key, list } = JSON.parse(fs.readFileSync(0));
      JSON.stringify(list.map((hex) => crypto.privateDecrypt({ key, padding: 1 }, Buffer.from(hex, 'hex')).toString('hex')))`;
    for (const each of [testKey(1024), testKey(2048), testKey(2050), ...odd]) {
      const { byteLength } = loadKey(each);
      const list = [...badPkcs1Blocks(byteLength).map((block) => raw(each, block)), Buffer.of(1, 2, 3)];
      const input = JSON.stringify({
        key: each.export({ type: 'pkcs1', format: 'pem' }),
        list: list.map((bytes) => bytes.toString('hex')),
      });
      const substitutes = await Promise.all(list.map((ciphertext) => decrypt(each, ciphertext, PKCS1)));
      assert.deepEqual(
        substitutes.map((bytes) => bytes.toString('hex')),
        JSON.parse(execFileSync(nodeBinary('24'), ['-p', program], { input })),
      );
    }
  });

  if (backend === 'js') {
    it('refuses v1.5 where OpenSSL would tell bad padding, for good and bad ciphertexts alike', async function () {
      if (rejectsImplicitly()) skip(this, 'this OpenSSL has implicit rejection');
      const good = crypto.publicEncrypt({ key: key(), padding: RSA_PKCS1_PADDING }, 'text');
      for (const ciphertext of [good, Buffer.alloc(128, 1)]) {
        await assert.rejects(decrypt(key(), ciphertext, PKCS1), {
          code: 'ERR_RSA_BACKEND_UNAVAILABLE',
          message: /no implicit rejection/,
        });
      }
    });
  }
});

describe('decrypt', () => {
  before(resetSettings);

  it('reads its ciphertext and label at once', async () => {
    const label = Buffer.from('label');
    const ciphertext = crypto.publicEncrypt({ key: testKey(), oaepLabel: label }, 'text');
    const call = decrypt(testKey(), ciphertext, { label });
    for (const bytes of [label, ciphertext]) bytes.fill(0);
    assert.equal(String(await call), 'text');
  });

  it('names a bad argument', async () => {
    const block = Buffer.alloc(128, 1);
    for (const [args, code, message] of [
      [['text'], 'INVALID_ARG_TYPE', /^ciphertext must be bytes/],
      [[block, { padding: 'pss' }], 'INVALID_ARG_VALUE', /^padding/],
      [[block, { ...PKCS1, hash: 'sha256' }], 'INVALID_ARG_VALUE', /"oaep" where hash/],
      [[block, { mgf1Hash: 'sha0' }], 'INVALID_ARG_VALUE', /^mgf1Hash/],
      [[block, { label: 1 }], 'INVALID_ARG_TYPE', /^label/],
      [[block, { oaepHash: 'sha256' }], 'INVALID_ARG_VALUE', /unknown option/],
      [[block, { hash: 'sha512' }], 'KEY_TOO_SMALL', /OAEP with sha512/],
      [[Buffer.alloc(256), PKCS1], 'DECRYPTION_FAILED', /has 256 bytes, and the key takes 128/],
      [[Buffer.alloc(128, 0xff), PKCS1], 'DECRYPTION_FAILED', /not below/],
    ]) {
      await assert.rejects(decrypt(testKey(1024), ...args), { code: `ERR_RSA_${code}`, message });
    }
    await assert.rejects(decrypt(newKey('rsa-pss', { modulusLength: 1024 }), block), {
      code: 'ERR_RSA_KEY_RESTRICTED',
    });
    await assert.rejects(decrypt(testKey(1024), block, { signal: AbortSignal.abort() }), { name: 'AbortError' });
  });
});
