// Other programs' TLS, each verifying the server's certificate.
const assert = require('node:assert/strict');
const { execFile, execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { promisify } = require('node:util');
const { createHttp2Server } = require('./support.js');
const { skip } = require('../support/run.js');
const { VERSIONS, describeBoth, root, scratch, serve, signaturesDuring } = require('./support.js');

const REQUEST = 'GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n';

function report({ httpVersion, socket }, response) {
  response.setHeader('content-type', 'text/html');
  response.end(`<p>served ${socket.getProtocol()} HTTP/${httpVersion}</p>`);
}

/** Runs `command` with the arguments from `argumentsFor(port, file)` against a new server, and returns its output. */
async function fetchWith(test, command, argumentsFor, serverOptions) {
  if (spawnSync('sh', ['-c', 'command -v "$0"', command]).status !== 0) skip(test, `${command} is not installed`);
  const server = await serve({ allowHTTP1: true, ...serverOptions }, report, createHttp2Server);
  const list = argumentsFor(server.address().port, scratch({ 'root.pem': root.cert }));
  let output;
  const signatures = await signaturesDuring(async () => {
    const running = promisify(execFile)(command, list, { timeout: 100000 });
    running.child.stdin.on('error', () => {}).write(REQUEST);
    output = (await running).stdout;
  });
  assert.ok(signatures >= 1);
  return output;
}

function homeTrustingRoot(file) {
  const database = file('.pki/nssdb');
  fs.mkdirSync(database, { recursive: true });
  execFileSync('certutil', ['-d', `sql:${database}`, '-N', '--empty-password']);
  execFileSync('certutil', ['-d', `sql:${database}`, '-A', '-t', 'C,,', '-n', 'root', '-i', file('root.pem')]);
  return [`HOME=${file('.')}`];
}

describeBoth('TLS clients', () => {
  for (const version of VERSIONS) {
    const number = version.slice(4);
    for (const [flag, http] of Object.entries({ '--http1.1': '1.1', '--http2': '2.0' })) {
      it(`serves curl over ${version} and HTTP/${http}`, async function () {
        const output = await fetchWith(this, 'curl', (port, file) => [
          ...['-sS', '--noproxy', '*', flag, '--tls-max', number, '--cacert', file('root.pem')],
          `https://127.0.0.1:${port}/`,
        ]);
        assert.equal(output, `<p>served ${version} HTTP/${http}</p>`);
      });
    }
  }

  const schemes = [
    ['TLSv1.2', 'PKCS#1', 'rsa_pkcs1_sha256', 'RSA-SHA256'],
    ['TLSv1.2', 'PSS', 'rsa_pss_rsae_sha384', 'RSA-PSS-RSAE-SHA384'],
    ['TLSv1.3', 'PSS', 'rsa_pss_rsae_sha512', 'RSA-PSS-RSAE-SHA512'],
  ];
  for (const [version, padding, sigalgs, gnutlsName] of schemes) {
    it(`serves openssl s_client over ${version} with ${padding}`, async function () {
      const output = await fetchWith(this, 'openssl', (port, file) => [
        ...['s_client', '-connect', `127.0.0.1:${port}`, '-CAfile', file('root.pem'), '-verify_return_error'],
        ...['-verify_hostname', 'localhost', '-max_protocol', version, '-sigalgs', sigalgs, '-ign_eof'],
      ]);
      assert.match(
        output,
        padding === 'PSS' ? /signature type: (RSA-PSS|rsa_pss)/ : /signature type: (RSA\n|rsa_pkcs1)/,
      );
      assert.ok(output.includes('Verification: OK') && output.includes(`served ${version}`), output);
    });

    it(`serves gnutls-cli over ${version} with ${padding}`, async function () {
      const priority = `NORMAL:-VERS-ALL:+VERS-TLS${version.slice(4)}`;
      const list = (port, file) => [
        '-p',
        `${port}`,
        '--x509cafile',
        file('root.pem'),
        '--priority',
        priority,
        '127.0.0.1',
      ];
      const output = await fetchWith(this, 'gnutls-cli', list, { sigalgs });
      for (const part of ['The certificate is trusted', `(${gnutlsName})`, `served ${version}`]) {
        assert.ok(output.includes(part), output);
      }
    });
  }

  for (const maxVersion of VERSIONS) {
    it(`serves headless Chromium over ${maxVersion} and HTTP/2`, async function () {
      if (!process.env.TEST_BROWSER)
        skip(this, 'TEST_BROWSER does not name a Chromium; .ci/checks/tls-on-each-node sets it');
      const list = (port, file) => [
        // Chromium finds the authorities that its user trusts in a database below HOME.
        ...homeTrustingRoot(file),
        process.env.TEST_BROWSER,
        ...['--headless', '--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking'],
        ...['--disable-component-update', '--disable-sync', `--user-data-dir=${file('profile')}`],
        ...['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
        ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
        ...['--dump-dom', `https://127.0.0.1:${port}/`],
      ];
      const output = await fetchWith(this, 'env', list, { maxVersion });
      assert.ok(output.includes(`<p>served ${maxVersion} HTTP/2.0</p>`), output);
    });
  }
});
