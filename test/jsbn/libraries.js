// Libraries whose RSA, or the like, is jsbn's JavaScript, used as their manuals say. Each takes a key as PEM, and gives
// the function that does one job and checks its result.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');

module.exports = {
  'jsrsasign, signing'({ key }) {
    const { KEYUTIL, KJUR } = require('jsrsasign');
    const [parsed, expected] = [KEYUTIL.getKey(key), crypto.sign('sha256', Buffer.from('text'), key).toString('hex')];
    return () => {
      const signer = new KJUR.crypto.Signature({ alg: 'SHA256withRSA' });
      signer.init(parsed);
      assert.equal(signer.signString('text'), expected);
    };
  },
  'node-rsa 1, signing with PSS'({ key }) {
    const signer = new (require('node-rsa'))(key, { signingScheme: 'pss-sha256' });
    const pss = { key: crypto.createPublicKey(key), padding: crypto.constants.RSA_PKCS1_PSS_PADDING };
    return () => assert.ok(crypto.verify('sha256', Buffer.from('text'), pss, signer.sign('text')));
  },
  'node-rsa 1, a new key'({ bits = 2048 }) {
    const NodeRSA = require('node-rsa');
    return () => {
      const { n, p, q } = new NodeRSA({ b: bits }).keyPair;
      assert.ok(n.bitLength() === bits && p.multiply(q).equals(n));
    };
  },
  'secure-remote-password, a login'() {
    const [client, server] = ['client', 'server'].map((side) => require(`secure-remote-password/${side}`));
    const salt = client.generateSalt();
    const secret = client.derivePrivateKey(salt, 'user', 'password');
    const verifier = client.deriveVerifier(secret);
    return () => {
      const [own, theirs] = [client.generateEphemeral(), server.generateEphemeral(verifier)];
      const session = client.deriveSession(own.secret, theirs.public, salt, 'user', secret);
      const { proof, key } = server.deriveSession(theirs.secret, own.public, salt, 'user', verifier, session.proof);
      client.verifySession(own.public, session, proof);
      assert.equal(key, session.key);
    };
  },
};
