// `node make-fixtures.js FILE` writes the keys that the other programs read, as making them under an emulator is slow.
const fs = require('node:fs');
const { makeCertificate } = require('../../support/certificates.js');
const { testPem } = require('../../support/keys.js');

const keys = Object.fromEntries([1024, 2048, 2050, 3072, 4096].map((bits) => [bits, testPem(bits)]));
fs.writeFileSync(process.argv[2], JSON.stringify({ keys, cert: makeCertificate().cert }));
