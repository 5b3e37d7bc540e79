const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { decrypt, decryptSync, loadKey, privateOperation, sign, signSync } = require('forge-rsa-simd');
const { decryptAsync } = require('forge-rsa-simd/forge');
const { testKey, testPem } = require('../../support/keys.js');
const { runNode } = require('../../support/run.js');

describe('a field beside a key', () => {
  const key = testKey(1024);

  it('is honoured by decrypt as by node:crypto', async () => {
    const labels = [undefined, Buffer.from('one'), 'one', 'two'];
    const forms = labels.flatMap((oaepLabel) =>
      [undefined, 'sha256'].map((oaepHash) => ({ key, oaepHash, oaepLabel })),
    );
    forms.push({ key, oaepLabel: '6f6e65', encoding: 'hex' });
    const attempt = async (call) => String(await call().catch(() => 'refused'));
    for (const ciphertext of forms.map((form) => crypto.publicEncrypt(form, Buffer.from('text')))) {
      for (const form of forms) {
        const calls = [crypto.privateDecrypt, decrypt, decryptSync];
        const [expected, ...ours] = await Promise.all(calls.map((call) => attempt(async () => call(form, ciphertext))));
        assert.deepEqual(ours, [expected, expected]);
      }
    }
  });

  it('may repeat an option, but not contradict it', async () => {
    const form = { key, oaepHash: 'sha256', oaepLabel: Buffer.from('a') };
    const ciphertext = crypto.publicEncrypt(form, 'text');
    assert.equal(String(await decrypt(form, ciphertext, { hash: 'SHA-256', label: 'a' })), 'text');
    await assert.rejects(
      decrypt(form, ciphertext, { label: 'b' }),
      /oaepLabel beside the key differs from the option label/,
    );
  });

  it('is honoured by sign where it is the hash', async () => {
    const expected = crypto.sign('sha512', Buffer.from('a'), key);
    assert.deepEqual(
      [await sign({ key, hash: 'sha512' }, 'a'), signSync({ key, hash: 'sha512' }, 'a')],
      [expected, expected],
    );
  });

  it('is refused, with the option to use, where it would be lost to a decryption', async () => {
    const block = Buffer.alloc(128, 1);
    const error = {
      code: 'ERR_RSA_INVALID_ARG_VALUE',
      message: /^oaepLabel must be in the options of the call, as label/,
    };
    for (const form of [
      { key, oaepLabel: 'a' },
      { privateKey: key, oaepLabel: 'a' },
    ]) {
      assert.throws(() => loadKey(form), error);
      await assert.rejects(privateOperation(form, block), error);
      await assert.rejects(decryptAsync(form, block.toString('latin1')), error);
    }
  });

  it("opens a key pair's encrypted key where it is the passphrase", () => {
    const privateKey = key.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'secret' });
    assert.equal(loadKey({ privateKey, passphrase: 'secret' }).bits, 1024);
  });

  it('gets one warning where the call has no use for it, and the call goes on', () => {
    const program = `
      const { signSync } = require('forge-rsa-simd');
      const key = process.env.KEY;
      process.on('warning', ({ code, message }) => console.log(code, message));
      for (const form of [{ key, oaepHash: 'sha1', passPhrase: 'x', cert: '' }, { private_key: key, project_id: 'a' }])
        for (let i = 0; i < 2; i++) signSync(form, 'a');`;
    const { status, stdout } = runNode(['-e', program], { env: { KEY: testPem(1024) } });
    assert.equal(status, 0);
    assert.match(stdout, /^FORGE_RSA_SIMD_UNUSED_FIELD .*"oaepHash".*as hash.*\n.*"passPhrase".*takes passphrase.*\n$/);
  });
});
