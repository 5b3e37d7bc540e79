// Key files whose passwords, MACs or costs are out of the ordinary, and files that hold one key many times.
const forge = require('node-forge');
const { element, integer, sequence } = require('../../../dist/core/key/der.js');
const { makeCertificate } = require('../../support/certificates.js');
const { testKey, testPem, toBytes } = require('../../support/keys.js');
const { assertRefused, assertSignsAs, openssl } = require('./support.js');

const passphrase = 'secret';
const oid = (hex) => element(6, Buffer.from(hex, 'hex'));
const octets = (length) => element(4, Buffer.alloc(length));
const algorithm = (hex, ...fields) => [sequence(oid(hex), [sequence(...fields)])];

/** An encrypted key that no passphrase opens. */
function encryptedWith(derivation, saltLength, factors) {
  const parameters = algorithm(derivation, octets(saltLength), ...factors.map((n) => integer(toBytes(BigInt(n)))));
  const cipher = [sequence(oid('60864801650304012a'), octets(16))];
  return sequence(algorithm('2a864886f70d01050d', parameters, cipher), octets(1232));
}

function pkcs12(context, options) {
  const { key, cert } = makeCertificate({ key: testKey() });
  return openssl(context, `pkcs12 -export -in both.pem -passout pass:${passphrase} ${options}`, {
    'both.pem': key + cert,
  });
}

describe('the cost of a key file', () => {
  const [SCRYPT, PBKDF2] = ['2b06010401da47040b', '2a864886f70d01050c'];

  it("counts all of scrypt's memory", () => {
    for (const factors of [
      [2, 2000000, 1],
      [4, 600000, 1],
      [2 ** 19, 8, 1],
    ]) {
      assertRefused(encryptedWith(SCRYPT, 8, factors), 'KEY_TOO_LARGE', /memory/, { passphrase });
    }
  });

  it('counts the hashing of the salt and of the passphrase', () => {
    for (const [file, options] of [
      [encryptedWith(SCRYPT, 100000, [2, 1, 2000000]), { passphrase }],
      [encryptedWith(SCRYPT, 100000, [2, 1, 20000]), { passphrase }],
      [encryptedWith(PBKDF2, 800000, [3999000]), { passphrase }],
      [encryptedWith(PBKDF2, 8, [3999000]), { passphrase: 'x'.repeat(2 ** 20) }],
    ]) {
      assertRefused(file, 'KEY_TOO_LARGE', /too many iterations/, options);
    }
  });
});

describe('a PKCS#12 file', () => {
  for (const hash of 'sha512-224 sha512-256 sha3-224 sha3-256 sha3-384 sha3-512 ripemd160 sm3 blake2b512 blake2s256'.split(
    ' ',
  )) {
    it(`opens with a MAC by ${hash}`, async function () {
      const file = pkcs12(this, `-macalg ${hash}`);
      await assertSignsAs(file, testKey(), { passphrase });
      assertRefused(file, 'KEY_PASSPHRASE_WRONG', /passphrase is wrong/, { passphrase: 'other' });
    });
  }

  it('says so where its key has another password than its store', () => {
    const { pki, pkcs12: writer, asn1 } = forge;
    const { encryptPrivateKeyInfo } = pki;
    pki.encryptPrivateKeyInfo = (info, _, options) => encryptPrivateKeyInfo(info, 'for the key', options);
    let file;
    try {
      file = asn1
        .toDer(writer.toPkcs12Asn1(pki.privateKeyFromPem(testPem()), null, passphrase, { count: 2 }))
        .getBytes();
    } finally {
      pki.encryptPrivateKeyInfo = encryptPrivateKeyInfo;
    }
    assertRefused(file, 'KEY_PASSPHRASE_WRONG', /^the store password opens .* its key has another password/, {
      passphrase,
    });
  });

  it('gives a key by its name in another case', async function () {
    await assertSignsAs(pkcs12(this, '-name signing'), testKey(), { passphrase, keyName: 'Signing' });
  });
});

describe('a file of several keys', () => {
  const jwk = (index, kid) => ({ ...testKey(2048, index).export({ format: 'jwk' }), kid });

  it('is not ambiguous where all are copies of one', async () => {
    const pkcs8 = testKey().export({ type: 'pkcs8', format: 'pem' });
    await assertSignsAs((testPem() + pkcs8).repeat(100), testKey());
    await assertSignsAs({ keys: Array.from({ length: 100 }, (_, i) => jwk(0, `copy ${i}`)) }, testKey());
    assertRefused(testPem().repeat(5) + testPem(2048, 1), 'KEY_AMBIGUOUS');
  });

  it('is refused where it would have one key read again and again', () => {
    const forms = Array.from({ length: 33 }, () =>
      testKey().export({ type: 'pkcs1', format: 'pem', cipher: 'aes-128-cbc', passphrase }),
    );
    assertRefused(forms.join(''), 'KEY_TOO_LARGE', /one key in over 32 forms/, { passphrase });
  });

  it('prefers the name that matches in case too', async () => {
    const set = { keys: [jwk(0, 'ab'), jwk(1, 'Ab')] };
    await assertSignsAs(set, testKey(2048, 1), { keyName: 'Ab' });
    assertRefused(set, 'KEY_AMBIGUOUS', /"ab", "Ab"/, { keyName: 'AB' });
  });
});
