const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { once } = require('node:events');
const net = require('node:net');
const { Duplex } = require('node:stream');
const tls = require('node:tls');
const { configure } = require('forge-rsa-simd');
const { createServer } = require('./support.js');
const forge = require('node-forge');
const { makeCa, makeCertificate, newKey } = require('../support/certificates.js');
const { testKey } = require('../support/keys.js');
const { runNode } = require('../support/run.js');
const support = require('./support.js');

const { VERSIONS, afterTest, describeBoth, dial, greet, identity, likeNode, listen } = support;
const { localhost, serve, signaturesDuring, visit } = support;

async function assertGreets(server, options, signatures) {
  const made = await signaturesDuring(async () => assert.equal((await visit(server, options)).text, 'hello'));
  assert.equal(made, signatures);
}

describeBoth('TLS handshakes', ({ isStrict, itIfStrict, makers }) => {
  const schemes = [
    ...['SHA256', 'SHA384', 'SHA512'].map((hash) => ['TLSv1.2', `RSA+${hash}`]),
    ...VERSIONS.flatMap((version) => ['SHA256', 'SHA384', 'SHA512'].map((hash) => [version, `RSA-PSS+${hash}`])),
  ];
  for (const [maxVersion, sigalgs] of schemes) {
    it(`signs ${maxVersion} with ${sigalgs} in the core`, async () => {
      await assertGreets(await serve(), { maxVersion, sigalgs }, 1);
    });
  }

  it('signs with keys of other sizes', async () => {
    for (const bits of [2056, 3072]) await assertGreets(await serve(identity({ key: testKey(bits) })), {}, 1);
  });

  it('signs once after a HelloRetryRequest', async () => {
    const server = await serve({ ecdhCurve: 'P-384' });
    await assertGreets(server, { ecdhCurve: 'X25519:P-384' }, 1);
  });

  itIfStrict('refuses a second hello that names another server, before it signs', async () => {
    const server = await serve({ ecdhCurve: 'P-384' });
    let hellos = 0;
    const relay = net.createServer((near) => {
      const far = support.dialTcp(server);
      far.pipe(near.on('error', () => {}));
      near.on('data', (bytes) => {
        if (bytes.includes('localhost') && ++hellos === 2) bytes.write('otherhost', bytes.indexOf('localhost'));
        far.write(bytes);
      });
    });
    const signatures = await signaturesDuring(async () => {
      const visiting = visit(await listen(relay), { ecdhCurve: 'X25519:P-384' });
      assert.match((await Promise.all([once(server, 'tlsClientError'), visiting]))[0][0].code, /^ERR_SSL_/);
    });
    assert.deepEqual([hellos, signatures], [2, 0]);
  });

  for (const maxVersion of VERSIONS) {
    it(`takes a pre-shared key in ${maxVersion}, beside its certificate`, async () => {
      const psk = crypto.randomBytes(32);
      const ciphers = 'TLS_AES_128_GCM_SHA256:ECDHE-RSA-AES128-GCM-SHA256:PSK-AES128-GCM-SHA256';
      const server = await serve({
        ciphers,
        pskIdentityHint: 'hint',
        pskCallback: (_, id) => (id === 'me' ? psk : null),
      });
      const client = { ciphers: 'TLS_AES_128_GCM_SHA256:PSK', checkServerIdentity() {} };
      await assertGreets(server, { ...client, maxVersion, pskCallback: () => ({ psk, identity: 'me' }) }, 0);
      await assertGreets(server, { maxVersion }, 1);
    });
  }

  it('traces a batched handshake', () => {
    const program = `
      const options = { ...JSON.parse(process.env.IDENTITY), enableTrace: true };
      const server = ${makers}.createServer(options, (socket) => {
        console.log(\`\${require('forge-rsa-simd').stats().operations}\`);
        socket.resume().end();
      });
      server.on('connection', () => server.close()).listen(0, '127.0.0.1', () => {
        require('node:tls').connect({ host: '127.0.0.1', port: server.address().port, rejectUnauthorized: false }).resume();
      });`;
    const { stdout, stderr } = runNode(['-e', program], { env: { IDENTITY: JSON.stringify(localhost) } });
    assert.equal(stdout, '1\n');
    assert.match(stderr, /ClientHello/);
  });

  it('goes on when the back end changes to js under it', async () => {
    const server = await serve();
    configure({ backend: 'js' });
    afterTest(() => configure({ backend: 'auto' }));
    await assertGreets(server, {}, isStrict ? 1 : 0);
  });

  it('leaves RSA key exchange and TLS 1.0 to OpenSSL', async () => {
    const old = { minVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' };
    const server = await serve(old);
    await assertGreets(server, { maxVersion: 'TLSv1.2', ciphers: 'AES128-GCM-SHA256' }, 0);
    await assertGreets(server, { ...old, maxVersion: 'TLSv1' }, 0);
    await assertGreets(server, { ...old, maxVersion: 'TLSv1', ciphers: 'AES128-SHA:@SECLEVEL=0' }, 0);
    await assertGreets(server, {}, 1);
  });

  for (const [type, options] of [['ec'], ['ed25519'], ['rsa-pss', { modulusLength: 2048 }]]) {
    it(`serves a certificate with an ${type} key`, async () => {
      const server = await serve(identity({ key: newKey(type, options) }));
      for (const maxVersion of VERSIONS) await assertGreets(server, { maxVersion }, 0);
    });
  }

  it('chooses between an RSA and an EC certificate by what the client takes', async () => {
    const ec = identity({ key: newKey() });
    const server = await serve({ key: [localhost.key, ec.key], cert: [localhost.cert, ec.cert] });
    await assertGreets(server, { sigalgs: 'RSA-PSS+SHA256' }, 1);
    await assertGreets(server, { sigalgs: 'ECDSA+SHA256' }, 0);
  });

  it('takes an encrypted key and a pfx with their passphrase', async () => {
    const passphrase = 'open sesame';
    const key = testKey().export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase });
    await assertGreets(await serve({ key, passphrase }), {}, 1);
    await assertGreets(await serve({ key: [{ pem: key, passphrase }] }), {}, 1);
    assert.throws(() => createServer({ ...localhost, key, passphrase: 'wrong' }), /bad decrypt|unsupported/);

    const issuer = makeCa({ key: testKey(2048, 1) });
    const leaf = makeCertificate({ issuer });
    const { pki, pkcs12, asn1 } = forge;
    const bundle = pkcs12.toPkcs12Asn1(pki.privateKeyFromPem(leaf.key), pki.certificateFromPem(leaf.cert), passphrase);
    const pfx = Buffer.from(asn1.toDer(bundle).getBytes(), 'latin1');
    await assertGreets(await listen(createServer({ pfx, passphrase }, greet)), { ca: issuer.cert }, 1);
  });

  it('serves with a key that the core refuses, and says so', async () => {
    const jwk = testKey().export({ format: 'jwk' });
    const damaged = crypto.createPrivateKey({ key: { ...jwk, dp: jwk.dq }, format: 'jwk' });
    const server = await serve({ key: damaged.export({ type: 'pkcs1', format: 'pem' }) });
    if (isStrict) assert.match(server.batching.reason, /OpenSSL signs with the default RSA key itself: .*inconsistent/);
    await assertGreets(server, {}, 0);
  });

  const old = { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT:@SECLEVEL=0' };
  const tls12 = { maxVersion: 'TLSv1.2' };
  const [aes128, aes256] = ['ECDHE-RSA-AES128-GCM-SHA256', 'ECDHE-RSA-AES256-GCM-SHA384'];
  const reversed = { ...tls12, ciphers: `${aes256}:${aes128}` };
  const negotiations = {
    'the defaults': [{}, {}, { protocol: 'TLSv1.3' }],
    'the defaults of TLS 1.2': [{}, tls12, { cipher: aes128 }],
    'TLS 1.1 by default': [{}, old, { text: '' }],
    'a null cipher by default': [{}, { ...tls12, ciphers: 'eNULL:aNULL:@SECLEVEL=0' }, { text: '' }],
    minVersion: [{ minVersion: 'TLSv1.3' }, tls12, { text: '' }],
    maxVersion: [tls12, {}, { protocol: 'TLSv1.2' }],
    secureProtocol: [{ secureProtocol: 'TLSv1_2_method' }, {}, { protocol: 'TLSv1.2' }],
    secureOptions: [{ secureOptions: crypto.constants.SSL_OP_NO_TLSv1_3 }, {}, { protocol: 'TLSv1.2' }],
    ciphers: [{ ciphers: 'TLS_CHACHA20_POLY1305_SHA256' }, {}, { cipher: 'TLS_CHACHA20_POLY1305_SHA256' }],
    'no shared cipher': [{ ciphers: aes256 }, { ...tls12, ciphers: aes128 }, { text: '' }],
    "the server's cipher order": [{}, reversed, { cipher: aes128 }],
    "the client's cipher order": [{ honorCipherOrder: false }, reversed, { cipher: aes256 }],
    ecdhCurve: [{ ecdhCurve: 'P-521' }, tls12, { group: 'secp521r1' }],
    'no shared group': [{ ecdhCurve: 'P-521' }, { ecdhCurve: 'X25519' }, { text: '' }],
    'no shared signature': [{ sigalgs: 'RSA-PSS+SHA512' }, { sigalgs: 'RSA-PSS+SHA256' }, { text: '' }],
    dhparam: [
      { dhparam: 'auto', ciphers: 'DHE' },
      { ...tls12, ciphers: 'DHE-RSA-AES128-GCM-SHA256' },
      { text: 'hello' },
    ],
    'no certificate': [{ key: undefined, cert: undefined }, {}, { text: '' }],
    "the server's ALPN order": [{ ALPNProtocols: ['b', 'a'] }, { ALPNProtocols: ['a', 'b'] }, { alpn: 'b' }],
    'no shared ALPN protocol': [{ ALPNProtocols: ['a'] }, { ALPNProtocols: ['aa'] }, { text: '' }],
    'ALPN on the server only': [{ ALPNProtocols: ['a'] }, {}, { alpn: false }],
    'ALPN on the client only': [{}, { ALPNProtocols: ['a'] }, { alpn: false }],
    ALPNCallback: [{ ALPNCallback: (hello) => hello.protocols[1] }, { ALPNProtocols: ['a', 'bc'] }, { alpn: 'bc' }],
    "ALPNCallback's server name": [
      { ALPNCallback: (hello) => hello.servername },
      { ALPNProtocols: ['a', 'localhost'] },
      { alpn: 'localhost' },
    ],
    "ALPNCallback's refusal": [{ ALPNCallback: () => undefined }, { ALPNProtocols: ['a'] }, { text: '' }],
  };
  for (const [name, [serverOptions, clientOptions, expected]] of Object.entries(negotiations)) {
    it(`negotiates as Node does: ${name}`, async () => {
      const result = await likeNode(async (start) => {
        const server = await start(serverOptions);
        const outcome = new Promise((resolve) => {
          server.on('secureConnection', (socket) => resolve(socket.alpnProtocol));
          server.on('tlsClientError', ({ code, library, reason }) => resolve({ code, library, reason }));
        });
        return { ...(await visit(server, clientOptions)), outcome: await outcome };
      });
      assert.deepEqual({ ...result, ...expected }, result);
    });
  }

  it('closes a connection for which ALPNCallback chooses what was not offered', async function () {
    support.skipIfNodeWouldCrash(this);
    const server = await serve({ ALPNCallback: () => 'other' });
    const [[error]] = await Promise.all([once(server, 'tlsClientError'), visit(server, { ALPNProtocols: ['a'] })]);
    assert.equal(error.code, 'ERR_TLS_ALPN_CALLBACK_INVALID_RESULT');
  });

  for (const maxVersion of VERSIONS) {
    it(`staples an OCSP response in ${maxVersion}`, async () => {
      // OCSPResponse { responseStatus: tryLater }
      const response = Buffer.from('30030a0103', 'hex');
      const result = await likeNode(async (start) => {
        const server = await start();
        let asked;
        server.on('OCSPRequest', (certificate, issuer, answer) => {
          asked = [certificate, issuer].map((der) => new crypto.X509Certificate(der).subject);
          setImmediate(answer, null, response);
        });
        const [stapled] = await once(
          dial(server, { maxVersion, requestOCSP: true }).on('error', () => {}),
          'OCSPResponse',
        );
        return { asked, stapled };
      });
      assert.deepEqual(result, { asked: ['CN=localhost', 'CN=Intermediate'], stapled: response });
    });

    it(`logs the same keys as the client in ${maxVersion}`, async () => {
      const lines = { server: [], client: [] };
      const server = (await serve()).on('keylog', (line) => lines.server.push(`${line}`));
      const client = dial(server, { maxVersion }).on('keylog', (line) => lines.client.push(`${line}`));
      await once(client.resume(), 'close');
      assert.ok(lines.client.length > 0);
      assert.deepEqual(lines.server.sort(), lines.client.sort());
    });
  }

  it('takes any stream as a connection, a byte at a time', async () => {
    const server = createServer(localhost, greet);
    const endTo = (other) =>
      new Duplex({
        read() {},
        write(bytes, _encoding, done) {
          for (const byte of bytes) other().push(Buffer.from([byte]));
          setImmediate(done);
        },
        final: (done) => done(void other().push(null)),
      });
    const [near, far] = [endTo(() => far), endTo(() => near)];
    server.emit('connection', far);
    const client = tls.connect({ socket: near, servername: 'localhost', ca: support.root.cert });
    const signatures = await signaturesDuring(async () => assert.equal((await client.toArray()).join(''), 'hello'));
    // The hook must not run the stream's `write` inside a nest, so it leaves such a handshake to Node.
    assert.equal(signatures, isStrict ? 1 : 0);
  });

  it('takes a socket whose first bytes were read and put back', async () => {
    const inner = createServer(localhost, greet);
    const sniff = (socket) =>
      socket.once('data', (bytes) => {
        socket.pause().unshift(bytes);
        inner.emit('connection', socket);
      });
    await assertGreets(await listen(net.createServer(sniff)), {}, 1);
  });
});
