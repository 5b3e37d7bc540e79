// The keys in a folder. All of them are published; the file `active` names the one that signs.
const fs = require('node:fs/promises');
const path = require('node:path');
const { createIssuer } = require('forge-rsa-simd/jwt');

/** Returns the signing issuer and the whole key set. `options` are those of `createIssuer`, without the key. */
async function readKeyRing(folder, options) {
  const issuers = new Map();
  for (const name of (await fs.readdir(folder)).filter((file) => file.endsWith('.pem')).sort()) {
    const key = await fs.readFile(path.join(folder, name));
    try {
      issuers.set(name, createIssuer({ ...options, key }));
    } catch (cause) {
      throw new Error(`${name}: ${cause.message}`, { cause });
    }
  }
  const issuer = issuers.get((await fs.readFile(path.join(folder, 'active'), 'utf8')).trim());
  if (issuer === undefined) throw new Error(`the file "active" must name one of the .pem files in ${folder}`);
  // A copy of a key has the same kid, and some verifiers refuse a set that has one twice.
  const keys = new Map([...issuers.values()].flatMap((each) => each.jwks().keys).map((key) => [key.kid, key]));
  return { issuer, jwks: { keys: [...keys.values()] } };
}

module.exports = { readKeyRing };
