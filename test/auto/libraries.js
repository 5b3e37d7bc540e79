// Libraries that know nothing of this package, used as their manuals say. Each takes a key and a certificate as PEM, and
// gives the function that does one job.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { once } = require('node:events');
const https = require('node:https');
const { promisify } = require('node:util');

const CLAIMS = { sub: 'user-1', scope: 'read write' };

module.exports = {
  'jsonwebtoken with PEM': ({ key }) => {
    const { sign } = require('jsonwebtoken');
    return () => sign(CLAIMS, key, { algorithm: 'RS256' });
  },
  'jsonwebtoken with a KeyObject': ({ key }) =>
    module.exports['jsonwebtoken with PEM']({ key: crypto.createPrivateKey(key) }),
  'jsonwebtoken, verifying with PEM'({ key }) {
    const { sign, verify } = require('jsonwebtoken');
    const [token, pem] = [
      sign(CLAIMS, key, { algorithm: 'RS256' }),
      crypto.createPublicKey(key).export({ type: 'spki', format: 'pem' }),
    ];
    return () => verify(token, pem) && token;
  },
  'fast-jwt'({ key }) {
    const signer = require('fast-jwt').createSigner({ key, algorithm: 'RS256' });
    return () => signer(CLAIMS);
  },
  'jose 5'({ key }) {
    const [{ SignJWT }, object] = [require('jose-5'), crypto.createPrivateKey(key)];
    return () => new SignJWT(CLAIMS).setProtectedHeader({ alg: 'RS256' }).sign(object);
  },
  async 'jose 6, verifying'({ key }) {
    const { jwtVerify } = await import('jose');
    const [token, object] = [
      require('jsonwebtoken').sign(CLAIMS, key, { algorithm: 'RS256' }),
      crypto.createPublicKey(key),
    ];
    return () => jwtVerify(token, object).then(() => token);
  },
  'google-auth-library'({ key }) {
    const { JWTAccess } = require('google-auth-library');
    // A client keeps its token, so each job makes a new one.
    return () =>
      new JWTAccess('service@example.test', key).getRequestHeaders('urn:example').get('authorization').slice(7);
  },
  "nodemailer's DKIM"({ key }) {
    const dkim = { domainName: 'example.test', keySelector: 'a', privateKey: key };
    const transport = require('nodemailer').createTransport({ streamTransport: true, buffer: true, dkim });
    const mail = { from: 'a@example.test', to: 'b@example.test', text: 'text' };
    return async () => assert.match(String((await transport.sendMail(mail)).message), /^DKIM-Signature: .*rsa-sha256/);
  },
  'grpc-js':
    ({ key, cert }) =>
    async () => {
      const { Client, Server, ServerCredentials, credentials } = require('@grpc/grpc-js');
      const server = new Server();
      server.register('/echo', (call, answer) => answer(null, call.request), Buffer.from, String, 'unary');
      const identity = ServerCredentials.createSsl(null, [
        { private_key: Buffer.from(key), cert_chain: Buffer.from(cert) },
      ]);
      const port = await promisify(server.bindAsync).call(server, '127.0.0.1:0', identity);
      const options = { 'grpc.ssl_target_name_override': 'localhost', 'grpc.enable_http_proxy': 0 };
      const client = new Client(`ipv4:127.0.0.1:${port}`, credentials.createSsl(Buffer.from(cert)), options);
      assert.equal(
        await promisify(client.makeUnaryRequest).call(client, '/echo', Buffer.from, String, 'hello'),
        'hello',
      );
      client.close();
      server.forceShutdown();
    },
  "Vite's HTTPS server":
    ({ key, cert }) =>
    async () => {
      const options = { configFile: false, root: __dirname, logLevel: 'silent', optimizeDeps: { noDiscovery: true } };
      const vite = await (await import('vite')).createServer({
        ...options,
        server: { https: { key, cert }, host: '127.0.0.1', port: 0, watch: null },
      });
      const { port } = (await vite.listen()).httpServer.address();
      const [response] = await once(
        https.get({ host: '127.0.0.1', port, path: '/@vite/client', ca: cert, agent: false }),
        'response',
      );
      assert.equal(response.resume().statusCode, 200);
      await vite.close();
    },
};
