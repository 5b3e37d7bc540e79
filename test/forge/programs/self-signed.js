// A program that knows nothing of this package: it prints a new key, its certificate and a client's as JSON.
// With --pure, forge searches for the primes itself instead of asking node:crypto.
const forge = require('node-forge');
const selfsigned = require('selfsigned');

forge.options.usePureJavaScript = process.argv.includes('--pure');
const options = { keySize: 2048, algorithm: 'sha256', clientCertificate: true };
console.log(JSON.stringify(selfsigned.generate([{ name: 'commonName', value: 'localhost' }], options)));
