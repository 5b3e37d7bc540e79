// node compare-traces.js BACKEND WORKLOAD
//
// Runs one batch three times with different secrets, and prints "same" or where the traces part. The workload is KIND:BITS,
// for a kind in `workloads`. With `:lone` after it there is one call, and since these are the first few of the process,
// they go to the pair kernel.
const crypto = require('node:crypto');
const { decrypt, generateKeyPair, loadKey, modPowMany, privateOperation } = require('forge-rsa-simd');
const { ones, Operands } = require('../support/arithmetic');
const { craftNumbers, toBytes, toJwk } = require('../support/keys');
const { startTracing } = require('./tracing');

const [backend, workload] = process.argv.slice(2);
const [kind, size, lone] = workload.split(':');
const bits = Number(size);
const lanes = lone ? (kind === 'power' ? 1 : 2) : backend.endsWith('512') ? 8 : 4;
const operands = new Operands(workload, 52);

/** `blockOf(length)` is what each ciphertext decrypts to. */
function decryptions(padding, blockOf) {
  const calls = Array.from({ length: lanes / 2 }, () => {
    const key = loadKey(toJwk(craftNumbers(bits / 2, bits / 2)));
    return [
      key,
      crypto.publicEncrypt({ key: key.publicKey, padding: crypto.constants.RSA_NO_PADDING }, blockOf(bits / 8)),
    ];
  });
  return () => Promise.allSettled(calls.map(([key, ciphertext]) => decrypt(key, ciphertext, { padding })));
}

/** The lengths are public, so each operand keeps its top word, and the exponent its top bit. */
function powers(round, exponentBits) {
  const top = 1n << BigInt(bits - 64);
  const list = Array.from({ length: lanes }, () => ({
    modulus: operands.moduli(bits)[[0, 6, 7][round]],
    base: top | [0n, ones(bits - 1), operands.random(bits - 1)][round],
    exponent: (1n << BigInt(exponentBits - 1)) | [0n, ones(exponentBits), operands.random(exponentBits)][round],
  }));
  return () => modPowMany(list);
}

const workloads = {
  // The verdict is public, so all three are bad: with a first byte of zero or not, which is what Manger's attack asks.
  oaep: (round) => decryptions('oaep', (length) => crypto.randomBytes(length).fill([0, 1, 0x7f][round], 0, 1)),

  // Good, bad from the first byte, and with no separator.
  pkcs1: (round) =>
    decryptions('pkcs1', (length) =>
      Buffer.alloc(length, 2)
        .fill(round % 2, 0, 1)
        .fill(round >> 1, 20, 21),
    ),

  sign(round) {
    const calls = Array.from({ length: lanes / 2 }, () => {
      const numbers = craftNumbers(bits / 2, bits / 2);
      return [loadKey(toJwk(numbers)), toBytes([0n, numbers.n - 1n, operands.random(bits - 1)][round], bits / 8)];
    });
    return () => Promise.all(calls.map(([key, block]) => privateOperation(key, block)));
  },

  generate: () => () => generateKeyPair({ modulusLength: bits }),

  power: (round) => powers(round, 64),
  short: (round) => powers(round, 17),
};

async function main() {
  // A search is as long as luck has it, so only the start of its first batch is traced: the powers of two, which are the
  // one routine of the kernel that signing does not run. The rounding mode is set before candidates are drawn and
  // rejected, so the trace must not start there.
  const { readCode, trace } = startTracing(backend, kind === 'generate' ? { limit: 150000, notAt: /mxcsr/ } : {});
  const first = await trace(workloads[kind](0));
  if (first.length < (lone || kind === 'short' ? 40000 : 100000)) throw new Error('no batch was traced');
  for (const round of [1, 2]) {
    const other = await trace(workloads[kind](round));
    const at = first.findIndex((word, i) => word !== other[i]);
    if (at >= 0) return `${at % 2 ? 'an address' : 'a branch'} differs at ${readCode()[first[at - (at % 2)]].text}`;
    if (other.length !== first.length) return 'the lengths differ';
  }
  return 'same';
}

main().then(console.log);
