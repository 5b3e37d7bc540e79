// Public keys as providers publish them.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { loadKey, verifySync } = require('forge-rsa-simd');
const { makeCa, makeCertificate, newKey } = require('../../support/certificates.js');
const { testKey, testPem } = require('../../support/keys.js');
const { MESSAGE, openssl, toPem } = require('./support.js');

const signature = crypto.sign('sha256', MESSAGE, testKey());
const verdict = (key, keyName) => verifySync(keyName ? { key, keyName } : key, MESSAGE, signature);
const authority = makeCa({ name: 'Authority', key: testKey(2048, 1) });
const stranger = makeCa({ name: 'Stranger', key: testKey(2048, 1) });
const { cert } = makeCertificate({ name: 'signer', issuer: authority });
const { raw, publicKey } = new crypto.X509Certificate(cert);
const jwk = publicKey.export({ format: 'jwk' });
const spki = publicKey.export({ type: 'spki', format: 'der' }).toString('base64');
const json = (value) => JSON.stringify(value, null, 2);

function sshLine({ n, e }) {
  const fields = [
    Buffer.from('ssh-rsa'),
    Buffer.from(e, 'base64url'),
    Buffer.concat([Buffer.of(0), Buffer.from(n, 'base64url')]),
  ];
  const pieces = fields.flatMap((field) => [Buffer.of(0, 0, field.length >> 8, field.length & 255), field]);
  return `ssh-rsa ${Buffer.concat(pieces).toString('base64')}`;
}
const otherSshLine = sshLine(crypto.createPublicKey(testKey(2048, 1)).export({ format: 'jwk' }));

const SAVINGS = {
  'as it is': (text) => text,
  'with CRLF and a byte-order mark': (text) => Buffer.from(`\ufeff${text}\n`.replaceAll('\n', '\r\n')),
  'as UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'as a JSON string': (text) => JSON.stringify(text),
  'in single quotes': (text) => `'${text}'`,
  'in base64': (text) => Buffer.from(text).toString('base64'),
};

function assertRefused(key, code, message, keyName) {
  assert.throws(() => verdict(key, keyName), { code: `ERR_RSA_KEY_${code}`, message });
}

function assertTaken(text, keyName) {
  for (const [saving, save] of Object.entries(SAVINGS)) assert.equal(verdict(save(text), keyName), true, saving);
}

describe('a published key', () => {
  const forms = {
    'a JWK with only x5c': json({ kty: 'RSA', x5c: [raw.toString('base64'), 'aWdub3JlZA=='] }),
    "Key Vault's RSA-HSM": json({ ...jwk, kty: 'RSA-HSM', key_ops: ['verify'] }),
    "Key Vault's whole answer": json({ key: { ...jwk, kty: 'RSA-HSM' }, attributes: { enabled: true } }),
    "nginx's header": encodeURIComponent(cert),
    'a header that leaves base64 as it is': encodeURI(cert),
    'a form field': new URLSearchParams({ a: cert }).toString().slice(2),
    'a header that was encoded twice': encodeURIComponent(encodeURIComponent(cert)),
    "Envoy's header": `Hash=00;Cert="${encodeURIComponent(cert)}";Subject="CN=signer"`,
    'a header of encoded base64': encodeURIComponent(raw.toString('base64')),
    'a DKIM record': `v=DKIM1; k=rsa; p=${spki}`,
    'a DKIM record with only its key': `p=${spki}`,
    'a DKIM record from dig': `"v=DKIM1\\; t=s\\; p=${spki.slice(0, 200)}" "${spki.slice(200)}"`,
    'a DKIM record in a zone file': `a._domainkey\tIN\tTXT\t( "v=DKIM1; h=sha256; "\n\t"p=${spki.slice(0, 250)}"\n\t"${spki.slice(250)}" )  ; ----- DKIM key a`,
    'an ssh-rsa line': `${sshLine(jwk)} a comment`,
    'authorized_keys with one RSA key': `# ${otherSshLine}\nssh-ed25519 AAAAC3Nz other\nno-pty ${sshLine(jwk)}`,
    'a map of one certificate': json({ only: cert }),
    "one identity's JSON": json({ Certificate: cert, CertificateChain: authority.cert }),
    "one identity's JSON, with a bundle that lacks its issuer": json({ leafCert: cert, caBundle: stranger.cert }),
    'a chain in JSON, under names of any kind': json({ mine: cert, theirs: authority.cert }),
    'such a chain with its issuer first': json({ theirs: authority.cert, mine: cert }),
  };
  for (const [form, text] of Object.entries(forms)) {
    it(`is taken as ${form}, however it was saved, but not for signing`, () => {
      assertTaken(text);
      assert.throws(() => loadKey(text), { code: 'ERR_RSA_KEY_NOT_PRIVATE' });
    });
  }

  it('is taken as a parsed JWK of those kinds', () => {
    const keys = [
      { kty: 'RSA', kid: 'a', x5c: [raw.toString('base64')] },
      { ...jwk, kid: 'b', kty: 'RSA-HSM' },
    ];
    assert.deepEqual([verdict(keys[0]), verdict(keys[1]), verdict({ keys }, 'a')], [true, true, true]);
  });

  it('is taken from a request', function () {
    const request = (form) => openssl(this, `req -new -key key -subj /CN=a -outform ${form}`, { key: testPem() });
    assertTaken(`${request('PEM')}`);
    assert.equal(verdict(request('DER')), true);
  });

  it("is the subject's in a PKCS#7 bundle of any order", function () {
    const bundle = (form, chain) => openssl(this, `crl2pkcs7 -nocrl -certfile chain -outform ${form}`, { chain });
    for (const chain of [cert + authority.cert, authority.cert + cert]) {
      assertTaken(`${bundle('PEM', chain)}`);
      assert.deepEqual(
        [undefined, 'signer', 'Authority'].map((name) => verdict(bundle('DER', chain), name)),
        [true, true, false],
      );
    }
    assertRefused(bundle('DER', cert).subarray(0, 300), 'UNSUPPORTED_FORMAT', /openssl pkcs7 -print_certs/);
  });

  it('is the first of a PEM file, unless keyName has the place or the common name of another', () => {
    const file = authority.cert + cert;
    assert.deepEqual(
      [undefined, '#1', '#2', 'signer'].map((name) => verdict(file, name)),
      [false, false, true, true],
    );
    assertRefused(file, 'NOT_FOUND', /"Authority", "signer"/, '#3');
  });

  describe('in a map from key id to certificate', () => {
    const map = { old: makeCertificate({ name: 'signer', key: testKey(2048, 1) }).cert, next: cert };

    it('is chosen by keyName, as text or parsed, and never guessed', () => {
      const fromEnvFile = json(map).replaceAll('\\n', '\n');
      const amid = [`// Fetched today\n${json(map)}`, `CERTS='${JSON.stringify(map)}'`];
      for (const key of [
        ...amid,
        map,
        json({ certificates: map }),
        fromEnvFile,
        ...Object.values(SAVINGS).map((save) => save(json(map))),
      ]) {
        assert.deepEqual([verdict(key, 'next'), verdict(key, 'old')], [true, false]);
        assertRefused(key, 'AMBIGUOUS', /"old", "next"/);
        assertRefused(key, 'NOT_FOUND', /"old", "next"/, 'gone');
      }
      assertRefused(json({ only: cert }), 'NOT_FOUND', /"only"/, 'gone');
    });

    it('is not guessed where an issuer is beside two subjects, and may be the issuer', () => {
      assertRefused({ ...map, above: authority.cert }, 'AMBIGUOUS', /"old", "next", "above"/);
      assert.equal(verdict({ mine: cert, theirs: authority.cert }, 'theirs'), false);
    });

    it('may have ids that say whose key it is', () => {
      const owners = { client: map.old, server: cert };
      assertRefused(owners, 'AMBIGUOUS', /"client", "server"/);
      assert.equal(verdict(owners, 'server'), true);
    });

    it('is not guessed in a list of records, or where the JSON is damaged', () => {
      assertRefused(json(Object.entries(map).map(([kid, pem]) => ({ kid, cert: pem }))), 'AMBIGUOUS', /"#1", "#2"/);
      assertRefused(json(map).replace(/\n}/, ',\n}'), 'MALFORMED', /line 4, column 1/);
    });

    it('passes over keys of other types, and may be private', () => {
      assert.equal(verdict({ ec: makeCertificate({ key: newKey() }).cert, rsa: cert }), true);
      assert.ok(loadKey({ a: testPem(2048, 1), b: testPem() }, { keyName: 'b' }).publicKey.equals(publicKey));
    });
  });

  it("is the subject's in one identity's JSON, whatever the order of the members", () => {
    const identities = [
      { 'tls.crt': cert, 'tls.key': testPem(), 'ca.crt': authority.cert },
      { mine: cert, secret: testPem(), theirs: authority.cert },
      { fullchain: cert + authority.cert, chain: authority.cert },
      ...['ca', 'caBundle', 'clientCA', 'root', 'intermediates', 'issuing_ca', 'certificateChain'].map((name) => ({
        cert,
        [name]: stranger.cert,
      })),
      { chain: cert + authority.cert, ca: authority.cert },
    ];
    for (const members of identities.map(Object.entries)) {
      const verdicts = [members, members.toReversed()].map((list) => verdict(json(Object.fromEntries(list))));
      assert.deepEqual(verdicts, [true, true], `${members.map(([name]) => name)}`);
    }
  });

  it('is the first of a chain in text that only resembles JSON', () => {
    const identity = json({ cert, ca: authority.cert });
    const texts = [
      identity.replace(/\n}/, ',\n}'),
      identity.replace('{', '{ // TLS'),
      `{ cert: \`${cert}\`, ca: \`${authority.cert}\` }`,
      `${JSON.stringify({ cert })}\n${JSON.stringify({ ca: authority.cert })}`,
    ];
    for (const text of texts) assertTaken(text);
    assertRefused(json({ ca: authority.cert, cert }).replace(/\n}/, ',\n}'), 'MALFORMED', /line 4, column 1/);
  });

  it("stays the first member where that has a name which may be the signer's", () => {
    for (const name of ['issuerCert', 'trustedCert', 'cardCert'])
      assert.equal(verdict(json({ [name]: cert, clientCert: stranger.cert })), true, name);
  });

  it('is still found in JSON that is no such map', () => {
    assert.equal(verdict(json({ mine: cert, theirs: authority.cert, secret: testPem() })), true);
    assert.ok(loadKey(json({ mine: cert, a: { b: { c: { d: { e: testPem() } } } } })).publicKey.equals(publicKey));
  });

  it('is chosen by its comment among several ssh-rsa lines', () => {
    const file = `${otherSshLine} first\n${sshLine(jwk)} second`;
    assertTaken(file, 'second');
    assertRefused(file, 'AMBIGUOUS', /"first", "second"/);
  });

  it('is refused by the name of its form, and never for being public', function () {
    const store = openssl(this, 'pkcs12 -export -nokeys -in cert -passout pass:', { cert });
    assertRefused(store, 'UNSUPPORTED_FORMAT', /openssl pkcs12 -in FILE -nokeys/);
    for (const empty of [{ keys: [] }, '{"keys":[]}', '[]', '{}'])
      assertRefused(empty, 'NOT_FOUND', /key set is empty/);
    assertRefused(toPem('X509 CRL', raw), 'UNSUPPORTED_FORMAT', /no key or certificate/);
    assertRefused(toPem('SSH2 PUBLIC KEY', raw), 'UNSUPPORTED_FORMAT', /ssh-keygen -i/);
    assertRefused('ssh-ed25519 AAAAC3NzaC1lZDI1NTE5', 'NOT_RSA', /ssh-ed25519/);
    assertRefused(sshLine(jwk).slice(0, 200), 'MALFORMED', /OpenSSH public key is truncated/);
    assertRefused('v=DKIM1; k=ed25519; p=AAAA', 'NOT_RSA', /DKIM/);
    assertRefused('v=DKIM1; p=', 'MALFORMED', /revoked/);
    assertRefused({ kty: 'RSA', x5c: [] }, 'MALFORMED', /"x5c" has no certificate/);
    assertRefused({ kty: 'RSA', x5c: ['AAAA'] }, 'MALFORMED', /damaged|truncated/);
  });

  it('has the place named where its JSON fails, with nothing of it quoted', () => {
    const text = json({ ...jwk, key_ops: ['verify'] });
    assertRefused(
      text.replace(/\n}/, ',\n}'),
      'MALFORMED',
      /: it fails at line 8, column 1, where a comma has nothing after it$/,
    );
    assertRefused(
      text.replace('"verify"', '"verify",').replaceAll('\n', '\r\n'),
      'MALFORMED',
      /line 7, column 3, where a comma/,
    );
    assertRefused(text.replace('"e":', 'e:'), 'MALFORMED', /: it fails at line 4, column 3$/);
    for (const length of [9, 100, text.length - 1])
      assertRefused(text.slice(0, length), 'MALFORMED', /may be truncated$/);
  });

  it('calls a signature false that is still base64 text, as node:crypto does', () => {
    const text = Buffer.from(signature.toString('base64'));
    assert.deepEqual(
      [text, Buffer.from(`${text}`, 'base64')].map((bytes) => verifySync(cert, MESSAGE, bytes)),
      [false, true],
    );
  });
});
