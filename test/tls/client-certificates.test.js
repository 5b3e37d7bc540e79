const assert = require('node:assert/strict');
const tls = require('node:tls');
const { makeCa, makeCertificate, makeCrl, newKey } = require('../support/certificates.js');
const { runNode } = require('../support/run.js');
const { VERSIONS, describeBoth, identity, likeNode, localhost, scratch, serve, visit } = require('./support.js');

const authority = makeCa({ name: 'Clients' });
const other = makeCa({ name: 'Others' });
const branch = makeCa({ name: 'Branch', issuer: authority });
const issue = (options) => makeCertificate({ name: 'client', key: newKey(), issuer: authority, ...options });
const present = ({ key, cert, chain }) => ({ key, cert: chain || cert });
const mutual = { requestCert: true, ca: authority.cert };

// Where a certificate's signature is wrong, Node also reports the error that checking it left in OpenSSL's queue.
const refusalOf = ({ code }) => (/PEER_DID_NOT_RETURN/.test(code) ? code : true);

/** What the server made of one visit. */
async function verdict(server, options) {
  const outcome = new Promise((resolve) => {
    const report = ({ authorized, authorizationError }, more) => resolve({ authorized, authorizationError, ...more });
    server.once('secureConnection', (socket) => report(socket));
    server.once('tlsClientError', (error, socket) => report(socket, { refused: refusalOf(error) }));
  });
  const { text, session } = await visit(server, options);
  return Object.defineProperty({ text, ...(await outcome) }, 'session', { value: session });
}

describeBoth('TLS client certificates', ({ itIfStrict, makers }) => {
  const revoked = issue();
  const cases = {
    'a trusted': [null, issue()],
    'an RSA': [null, issue({ key: undefined })],
    'a chained': [null, issue({ issuer: branch })],
    'a missing': ['UNABLE_TO_GET_ISSUER_CERT'],
    'an expired': ['CERT_HAS_EXPIRED', issue({ fromDay: -9, toDay: -2 })],
    'a future': ['CERT_NOT_YET_VALID', issue({ fromDay: 2 })],
    'an untrusted': ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', issue({ issuer: other })],
    'a self-signed': ['DEPTH_ZERO_SELF_SIGNED_CERT', issue({ issuer: undefined })],
    'a forged': ['CERT_SIGNATURE_FAILURE', issue({ issuer: makeCa({ name: 'Clients' }) })],
    "a non-authority's": ['INVALID_PURPOSE', issue({ issuer: issue({ name: 'leaf' }) })],
    'a revoked': ['CERT_REVOKED', revoked, { crl: makeCrl(authority, revoked) }],
    'with no ca, a private': ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', issue(), { ca: undefined }],
  };
  for (const maxVersion of VERSIONS) {
    for (const [name, [fault, certificate, extra]] of Object.entries(cases)) {
      it(`judges ${name} certificate as Node does in ${maxVersion}`, async () => {
        const client = { maxVersion, ...(certificate && present(certificate)) };
        const strict = await likeNode(async (start) => verdict(await start({ ...mutual, ...extra }), client));
        assert.deepEqual([strict.text, strict.authorized], fault === null ? ['hello', true] : ['', false]);
        const lenient = await likeNode(async (start) => {
          const server = await start({ ...mutual, ...extra, rejectUnauthorized: false });
          const { authorized, authorizationError, refused } = await verdict(server, client);
          return [authorized, authorizationError, refused];
        });
        assert.deepEqual(lenient, [fault === null, fault, undefined]);
      });
    }

    itIfStrict(`keeps its verdict when a session is resumed in ${maxVersion}`, async () => {
      const server = await serve({ ...mutual, rejectUnauthorized: false });
      for (const client of [{}, present(issue()), present(issue({ issuer: other }))]) {
        const first = await verdict(server, { maxVersion, ...client });
        let reused;
        server.once('secureConnection', (socket) => (reused = socket.isSessionReused()));
        assert.deepEqual(await verdict(server, { maxVersion, session: first.session }), first);
        assert.ok(reused);
      }
    });

    it(`checks a name's clients against that name's authority in ${maxVersion}`, async () => {
      const context = { ...identity({ name: 'other.test' }), ca: other.cert };
      const results = await likeNode(async (start) => {
        const server = await start(mutual);
        server.addContext('other.test', context);
        const texts = [];
        for (const servername of ['localhost', 'other.test']) {
          for (const issuer of [authority, other]) {
            texts.push((await visit(server, { maxVersion, servername, ...present(issue({ issuer })) })).text);
          }
        }
        return texts;
      });
      assert.deepEqual(results, ['hello', '', '', 'hello']);
    });

    it(`treats a name's context that has no ca as Node does in ${maxVersion}`, async () => {
      await likeNode(async (start) => {
        const server = await start({ ...mutual, rejectUnauthorized: false });
        server.addContext('localhost', localhost);
        return verdict(server, { maxVersion, ...present(issue()) });
      });
    });

    itIfStrict(`does not resume one name's session under another in ${maxVersion}`, async () => {
      const server = await serve(mutual);
      server.addContext('other.test', { ...identity({ name: 'other.test' }), ca: other.cert });
      const client = { maxVersion, ...present(issue()) };
      const { session } = await visit(server, client);
      // Recent Node clients tag a session with its name, and would not offer it to another.
      const bare = session.subarray(session.indexOf(Buffer.from([0x30, 0x82])));
      const resume = (servername) => visit(server, { ...client, servername, session: bare, rejectUnauthorized: false });
      assert.deepEqual([(await resume('localhost')).reused, (await resume('other.test')).text], [true, '']);
    });

    itIfStrict(`resumes ${maxVersion} only while the server's ca and crl are the same`, async () => {
      const options = { ...localhost, ...mutual, ticketKeys: tls.createServer().getTicketKeys() };
      const server = await serve(options);
      const certificate = issue();
      const client = { maxVersion, ...present(certificate) };
      const { session } = await visit(server, client);
      const after = (change) =>
        server.setSecureContext({ ...options, ...change }) ?? visit(server, { ...client, session });
      assert.equal((await after({ ...identity(), ca: [Buffer.from(authority.cert)] })).reused, true);
      assert.equal((await after({ ca: other.cert })).text, '');
      assert.equal((await after({ crl: makeCrl(authority, certificate) })).text, '');
    });

    it(`describes the client's chain as Node does in ${maxVersion}`, async () => {
      const client = { maxVersion, ...present(issue({ issuer: branch })) };
      const seen = await likeNode(async (start) => {
        const server = await start(mutual);
        let result;
        server.prependListener('secureConnection', (socket) => {
          const [brief, detailed] = [socket.getPeerCertificate(), socket.getPeerCertificate(true)];
          const x509 = socket.getPeerX509Certificate();
          result = { brief, detailed, x509: [x509.subject, x509.issuerCertificate.subject] };
        });
        await visit(server, client);
        return result;
      });
      const top = seen.detailed.issuerCertificate.issuerCertificate;
      assert.deepEqual([seen.brief.subject.CN, top.subject.CN, top.issuerCertificate], ['client', 'Clients', top]);
    });
  }

  it('asks for none, and authorizes nobody, by default', async () => {
    const result = await likeNode(async (start) => verdict(await start({ ca: authority.cert }), present(issue())));
    assert.deepEqual(result, { text: 'hello', authorized: false, authorizationError: null });
  });

  itIfStrict('does not resume a session from a server that asked for no certificate', async () => {
    const ticketKeys = tls.createServer().getTicketKeys();
    const { session } = await visit(await serve({ ticketKeys }));
    const result = await visit(await serve({ ...mutual, ticketKeys }), { session, ...present(issue()) });
    assert.deepEqual([result.reused, result.text], [false, 'hello']);
  });

  it("trusts Node's default authorities where there is no ca", () => {
    const file = scratch({ 'extra.pem': authority.cert });
    const program = `
      const [own, client] = JSON.parse(process.env.IDENTITIES);
      const server = ${makers}.createServer({ ...own, requestCert: true }, (socket) => {
        console.log(require('forge-rsa-simd').stats().operations === 1, socket.authorized);
        socket.end();
      });
      server.on('connection', () => server.close()).listen(0, '127.0.0.1', () => {
        const { port } = server.address();
        require('node:tls').connect({ host: '127.0.0.1', port, rejectUnauthorized: false, ...client }).resume();
      });`;
    const env = { NODE_EXTRA_CA_CERTS: file('extra.pem'), IDENTITIES: JSON.stringify([localhost, present(issue())]) };
    const { stdout, stderr } = runNode(['-e', program], { env });
    assert.equal(stdout + stderr, 'true true\n');
  });
});
