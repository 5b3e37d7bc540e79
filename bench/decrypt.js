// Concurrent decryption per CPU-second, beside concurrent signing and crypto.privateDecrypt.
const crypto = require('node:crypto');
const { decrypt, generateKeyPairSync, loadKey, sign } = require('forge-rsa-simd');
const { alternate, closedLoop, measure, printMachine, printTable, ratios, spread, syncLoop } = require('./harness.js');

const IN_FLIGHT = 256;

async function main() {
  printMachine();
  const rows = [];
  for (const modulusLength of [2048, 4096]) {
    const { privateKey, publicKey } = generateKeyPairSync({ modulusLength });
    const key = loadKey(privateKey);
    const message = crypto.randomBytes(32);
    const oaep = crypto.publicEncrypt(publicKey, message);
    const pkcs1 = crypto.publicEncrypt({ key: publicKey, padding: crypto.constants.RSA_PKCS1_PADDING }, message);
    const concurrently = (call) => () => measure(() => closedLoop(IN_FLIGHT, call));
    const samples = await alternate({
      node: () => measure(() => syncLoop(() => crypto.privateDecrypt(privateKey, oaep))),
      sign: concurrently(() => sign(key, message)),
      oaep: concurrently(() => decrypt(key, oaep)),
      pkcs1: concurrently(() => decrypt(key, pkcs1, { padding: 'pkcs1' })),
    });
    for (const padding of ['oaep', 'pkcs1']) {
      rows.push({
        bits: modulusLength,
        padding,
        'over sign': spread(ratios(samples[padding], samples.sign, 'perCpuSecond')),
        'over privateDecrypt with OAEP': spread(ratios(samples[padding], samples.node, 'perCpuSecond')),
      });
    }
  }
  printTable(`decrypt with ${IN_FLIGHT} calls in flight`, rows);
}

main();
