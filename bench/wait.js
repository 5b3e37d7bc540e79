// How long a signature waits for the engine's only thread while that searches for a key.
const { configure, generateKeyPair, info, sign } = require('forge-rsa-simd');
const { testKey } = require('../test/support/keys');
const { closedLoop, printMachine, printTable, spread } = require('./harness');

async function waitsBeside(modulusLength) {
  const searching = new AbortController();
  const search = async () => {
    for (;;) await generateKeyPair({ modulusLength, signal: searching.signal });
  };
  const searches = Promise.allSettled([search(), search()]);
  const waits = [];
  const timedSign = async () => {
    const start = performance.now();
    await sign(testKey(2048), 'a message');
    waits.push(performance.now() - start);
  };
  await closedLoop(1, timedSign, 2);
  searching.abort();
  await searches;
  return spread(waits, 1);
}

async function main() {
  printMachine();
  const rows = [];
  for (const backend of ['ifma512', 'avx2'].filter((name) => info().available.includes(name))) {
    configure({ backend, threads: 1 });
    await sign(testKey(2048), 'a message');
    rows.push({ backend });
    for (const bits of [2048, 4096, 8192]) rows.at(-1)[`RSA-${bits}`] = await waitsBeside(bits);
  }
  printTable('Milliseconds for one signature, beside a search for a key of this size', rows);
}

main();
