const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fc = require('fast-check');
const { loadKey } = require('forge-rsa-simd');
const { makeCertificate, newKey } = require('../../support/certificates.js');
const { testKey, testPem } = require('../../support/keys.js');
const { assertSignsAs, SEED } = require('./support.js');

const passphrase = 'secret';
const escaped = (text) => JSON.stringify(text).slice(1, -1);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const base64 = (data) => Buffer.from(data).toString('base64');

// Each group is one step on a key's way from its file to a program.
const SURROUNDINGS = {
  'certificates around it': (pem) => [makeCertificate().cert, pem, makeCertificate().cert].join(''),
  'bag attributes': (pem) =>
    `Bag Attributes\n    friendlyName: clé\n    localKeyID: 01 02\nKey Attributes: <No>\n${pem}`,
  'its public key': (pem) => crypto.createPublicKey(testKey(1024)).export({ type: 'spki', format: 'pem' }) + pem,
  'an EC key before it': (pem) => newKey().export({ type: 'sec1', format: 'pem' }) + pem,
  'a second copy': (pem) => pem + pem,
  'no line break before a certificate': (pem) => pem.trim() + makeCertificate().cert,
  'a truncated certificate after it': (pem) => pem + makeCertificate().cert.slice(0, 200),
};
const LAYOUTS = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'CR alone': (text) => text.replaceAll('\n', '\r'),
  indentation: (text) => text.replace(/^/gm, '  \t'),
  'trailing spaces and blank lines': (text) => `\n${text.replaceAll('\n', ' \n\n')}`,
  'spaces for newlines': (text) => text.replaceAll('\n', ' '),
  'no newlines': (text) => text.replaceAll('\n', ''),
  'newlines for spaces': (text) => text.replaceAll(' ', '\n'),
  'no-break spaces': (text) => text.replace(/[\n ]/g, '\u00a0'),
};
const ESCAPES = {
  'escapes once': escaped,
  'escapes twice': (text) => escaped(escaped(text)),
  'the escapes of PHP and .NET': (text) => escaped(text).replaceAll('/', '\\/').replaceAll('+', '\\u002B'),
};
const QUOTES = {
  'double quotes': (text) => `"${text}"`,
  'single quotes': (text) => `'${text}'\n`,
};
const ENCODINGS = {
  'a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  'a byte-order mark in a string': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => utf16(`\ufeff${text}`),
  'UTF-16BE': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16LE with no mark': utf16,
  'UTF-16BE with no mark': (text) => utf16(text).swap16(),
};
const WRAPPINGS = {
  'base64 of the whole file': base64,
  'base64url of the whole file': (data) => Buffer.from(data).toString('base64url'),
  'base64 in lines, quoted': (data) => `"${base64(data).replace(/.{76}/g, '$&\n')}"`,
};

describe('keys as text', () => {
  const pems = () => [
    testPem(1024),
    testKey(1024).export({ type: 'pkcs8', format: 'pem' }),
    testKey(1024).export({ type: 'pkcs1', format: 'pem', cipher: 'aes-256-cbc', passphrase }),
    testKey(1024).export({ type: 'pkcs1', format: 'pem', cipher: 'des-ede3-cbc', passphrase }),
    testKey(1024).export({ type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase }),
  ];
  const changes = {
    ...SURROUNDINGS,
    ...LAYOUTS,
    ...ESCAPES,
    ...QUOTES,
    ...ENCODINGS,
    ...WRAPPINGS,
    'UTF-16 that was read as UTF-8': (pem) => utf16(`\ufeff${pem}`).toString(),
    'an older key in comments': (pem) => testPem(1024, 1).replace(/^(?=.)/gm, '# ') + pem,
    'a service account file around it': (pem) => JSON.stringify({ type: 'service_account', private_key: pem }),
  };
  for (const [name, change] of Object.entries(changes)) {
    it(`reads PEM with ${name}`, async () => {
      for (const pem of pems()) await assertSignsAs(change(pem), testKey(1024), { passphrase });
    });
  }

  const oneOf = (group) => fc.constantFrom('nothing', ...Object.keys(group));
  function readsAfter(texts, groups) {
    const expected = crypto.createPublicKey(testKey(1024));
    const property = fc.property(fc.nat(texts.length - 1), fc.tuple(...groups.map(oneOf)), (index, names) => {
      const input = names.reduce((text, name) => changes[name]?.(text) ?? text, texts[index]);
      assert.ok(loadKey(input, { passphrase }).publicKey.equals(expected));
    });
    fc.assert(property, { seed: SEED, numRuns: 400 });
  }

  it('reads PEM after any combination of these', () => {
    readsAfter(pems(), [SURROUNDINGS, LAYOUTS, ESCAPES, QUOTES, ENCODINGS, WRAPPINGS]);
  });

  it('reads a JWK or a key set after any combination of these', () => {
    const jwk = { kid: 'a/b+"c"\\n', ...testKey(1024).export({ format: 'jwk' }) };
    const texts = [JSON.stringify(jwk), JSON.stringify(jwk, null, 2), JSON.stringify({ keys: [jwk] }, null, 2)];
    const { 'newlines for spaces': _, ...layouts } = LAYOUTS;
    readsAfter(texts, [layouts, ESCAPES, QUOTES, ENCODINGS, WRAPPINGS]);
  });

  it('reads the body of a PEM without its BEGIN and END lines', async () => {
    const body = testPem(1024).replace(/-----.*/g, '');
    for (const input of [body, escaped(body)]) await assertSignsAs(input, testKey(1024));
  });
});
