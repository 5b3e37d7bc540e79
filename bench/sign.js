// Concurrent `sign` against node:crypto: signatures per CPU-second, and what a second thread adds.
const crypto = require('node:crypto');
const { promisify } = require('node:util');
const { configure, info, loadKey, sign } = require('forge-rsa-simd');
const { testKey } = require('../test/support/keys');
const {
  alternate,
  closedLoop,
  measure,
  median,
  pluck,
  printMachine,
  printTable,
  ratios,
  spread,
  syncLoop,
} = require('./harness');

const IN_FLIGHT = 256;
const message = crypto.randomBytes(200);
const signAsync = promisify(crypto.sign);

async function perCpuSecond(bits, keyCount, padding) {
  const keyObjects = Array.from({ length: keyCount }, (_, i) => testKey(bits, i));
  const keys = keyObjects.map((key) => loadKey(key));
  const pss = { padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
  const peerKeys = keyObjects.map((key) => (padding === 'pss' ? { key, ...pss } : key));
  const { ours, peer } = await alternate({
    ours: () => measure(() => closedLoop(IN_FLIGHT, (i) => sign(keys[i % keyCount], message, { padding }))),
    // The synchronous call is node:crypto's cheapest.
    peer: () => measure(() => syncLoop((i) => crypto.sign('sha256', message, peerKeys[i % keyCount]))),
  });
  return {
    Signature: `RSA-${bits}${padding === 'pss' ? ' PSS' : ''}${keyCount > 1 ? `, ${keyCount} keys` : ''}`,
    '`sign`': median(pluck(ours, 'perCpuSecond')).toFixed(0),
    '`crypto.sign`': median(pluck(peer, 'perCpuSecond')).toFixed(0),
    Ratio: spread(ratios(ours, peer, 'perCpuSecond')),
    'Lanes filled': `${(100 * median(pluck(ours, 'lanesFilled'))).toFixed(1)}%`,
  };
}

async function secondThread(bits) {
  const key = loadKey(testKey(bits));
  const ours = (threads) => () => {
    configure({ threads });
    return measure(() => closedLoop(IN_FLIGHT, () => sign(key, message)));
  };
  const peer = (inFlight) => () =>
    measure(() => closedLoop(inFlight, () => signAsync('sha256', message, testKey(bits))));
  const samples = await alternate({ one: ours(1), two: ours(2), peerOne: peer(1), peerTwo: peer(2) });
  return {
    Key: `RSA-${bits}`,
    '`sign`': spread(ratios(samples.two, samples.one, 'perSecond')),
    '`crypto.sign`': spread(ratios(samples.peerTwo, samples.peerOne, 'perSecond')),
  };
}

async function main() {
  printMachine();
  const rows = [];
  for (const shape of [
    [2048, 1],
    [2048, 16],
    [2048, 1, 'pss'],
    [3072, 1],
    [4096, 1],
  ])
    rows.push(await perCpuSecond(...shape));
  printTable(`Signatures per CPU-second, ${IN_FLIGHT} calls in flight`, rows);
  if (info().threads > 1) printTable('Two threads over one', [await secondThread(2048), await secondThread(4096)]);
}

main();
