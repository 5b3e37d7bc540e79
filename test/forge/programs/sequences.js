// Random sequences of calls over every hooked module of forge, made on a stock copy and on a hooked one. Both must give
// the same results, errors, fields and order of callbacks. Run by itself, as under Deno and Bun, it checks each version.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fc = require('fast-check');
const { install } = require('forge-rsa-simd/forge');
const { SEED } = require('../../support/arithmetic.js');
const { keyOf, loadFresh, outcome, publicOf } = require('../support.js');

const VERSIONS = ['node-forge', 'node-forge-1.3.1', 'node-forge-0.10'];

const hash = fc.constantFrom('md5', 'sha1', 'sha256', 'sha384', 'sha512', 'sha512/224', 'sha512/256');
const binary = (maxLength) =>
  fc.uint8Array({ maxLength, size: 'max' }).map((list) => Buffer.from(list).toString('latin1'));
const wide = fc.string({ unit: 'binary', maxLength: 9 });
const odd = fc.constantFrom(undefined, null, 7, Buffer.from('né'), Buffer.of(200, 1), ['a', 'b'], '\ud800', {});
const text = (maxLength) => fc.oneof({ weight: 6, arbitrary: binary(maxLength) }, wide, odd);
const long = fc.tuple(fc.oneof(binary(9), wide), fc.nat(5000)).map(([piece, times]) => piece.repeat(times));
const upTo = (max) => fc.integer({ min: 1, max });
const slot = fc.nat(1);
const hex = fc.oneof(binary(8), binary(140)).map((bytes) => Buffer.from(bytes, 'latin1').toString('hex'));
const signedHex = fc.tuple(fc.constantFrom('', '', '', '-'), hex).map((parts) => parts.join(''));

const fieldsOf = (md) =>
  Object.entries(md).map(([name, value]) => [name, value?.length, `${typeof value === 'function' || value}`]);
const digestOf = (forge, message) => forge.md.sha256.create().update(message);

/** Each is the arguments' arbitraries, and then the call. `world` holds one copy and what earlier calls have left. */
const STEPS = {
  create: [slot, hash, ({ forge, digests }, i, name) => fieldsOf(digests.fill(forge.md[name].create(), i, i + 1)[i])],
  update: [
    slot,
    fc.oneof(text(3), text(300), long),
    fc.constantFrom(undefined, undefined, 'utf8'),
    ({ digests }, i, ...args) => fieldsOf(digests[i].update(...args)),
  ],
  digest: [slot, ({ digests }, i) => ({ ...digests[i].digest() })],
  start: [slot, ({ digests }, i) => fieldsOf(digests[i].start())],
  hmac: [
    slot,
    binary(200),
    text(400),
    ({ forge, digests }, i, key, message) => {
      const hmac = forge.hmac.create();
      hmac.start(digests[i], key);
      hmac.update(message);
      return hmac.digest().toHex();
    },
  ],
  pbkdf2: [
    text(150),
    text(20),
    upTo(5),
    upTo(70),
    hash,
    fc.boolean(),
    ({ forge, callback }, password, salt, count, length, name, callsBack) =>
      forge.pkcs5.pbkdf2(password, salt, count, length, forge.md[name].create(), callsBack ? callback() : undefined),
  ],
  pkcs12: [
    text(40),
    binary(20),
    upTo(3),
    upTo(4),
    upTo(70),
    hash,
    ({ forge }, password, salt, id, count, length, name) =>
      forge.pkcs12
        .generateKey(password, forge.util.createBuffer(salt), id, count, length, forge.md[name].create())
        .toHex(),
  ],
  random: [
    upTo(70),
    fc.boolean(),
    ({ forge, callback }, count, callsBack) => forge.random.getBytes(count, callsBack ? callback() : undefined),
  ],
  collect: [binary(1100), ({ forge }, bytes) => forge.random.collect(bytes)],
  instance: [upTo(40), ({ instance }, count) => instance.getBytesSync(count)],
  power: [
    signedHex,
    signedHex,
    hex,
    ({ forge }, ...numbers) => {
      const [base, exponent, modulus] = numbers.map((digits) => new forge.jsbn.BigInteger(digits || '1', 16));
      return modulus.signum() === 0 ? undefined : base.modPow(exponent, modulus).toString(16);
    },
  ],
  hex: [text(90), hex, ({ forge }, bytes, digits) => [forge.util.bytesToHex(bytes), forge.util.hexToBytes(digits)]],
  sign: [
    binary(20),
    fc.boolean(),
    ({ forge, key }, message, isPss) => {
      const scheme = isPss
        ? forge.pss.create({
            md: forge.md.sha1.create(),
            mgf: forge.mgf.mgf1.create(forge.md.sha1.create()),
            saltLength: 8,
          })
        : undefined;
      const md = () => forge.md.sha1.create().update(message);
      const signature = key.sign(md(), scheme);
      return [signature, publicOf(forge, key).verify(md().digest().bytes(), signature, scheme)];
    },
  ],
  encrypt: [
    text(60),
    fc.constantFrom(undefined, 'RSA-OAEP', 'RAW'),
    fc.constantFrom(undefined, 'RSA-OAEP', 'RAW'),
    ({ forge, key }, message, scheme, other) => {
      const ciphertext = publicOf(forge, key).encrypt(message, scheme);
      return [ciphertext, key.decrypt(ciphertext, scheme), outcome(() => key.decrypt(ciphertext, other))];
    },
  ],
  turn: [() => new Promise((resolve) => setImmediate(resolve))],
};

/** The same bytes for every copy, so that all that forge draws can be compared. */
function seed(random, name) {
  let counter = 0;
  random.seedFileSync = (length) =>
    crypto.pbkdf2Sync(`${name} ${counter++}`, '', 1, length, 'sha256').toString('latin1');
  random.seedFile = (length, done) => done(null, random.seedFileSync(length));
  return random;
}

async function play(forge, steps) {
  const [log, waiting] = [[], []];
  const callback = () => {
    const { length: number } = waiting;
    let done;
    waiting.push(new Promise((resolve) => (done = resolve)));
    return (...args) => done(log.push(['callback', number, ...args]));
  };
  const digests = [forge.md.sha256.create(), forge.md.md5.create()];
  const world = {
    forge,
    digests,
    callback,
    key: keyOf(forge, 512),
    instance: seed(forge.random.createInstance(), 'own'),
  };
  for (const [name, ...args] of steps) {
    const { length } = waiting;
    const result = outcome(() => STEPS[name].at(-1)(world, ...args));
    if (result.error) waiting.length = length;
    log.push([name, name === 'turn' ? await result.value : result]);
  }
  await Promise.all(waiting);
  return log;
}

async function checkSequences(version, numRuns) {
  const step = fc.oneof(
    ...Object.entries(STEPS).map(([name, parts]) => ({
      weight: ['update', 'digest'].includes(name) ? 5 : 1,
      arbitrary: fc.tuple(fc.constant(name), ...parts.slice(0, -1)),
    })),
  );
  const [stock, hooked] = [loadFresh(version), loadFresh(version)];
  install(hooked);
  for (const forge of [stock, hooked]) seed(forge.random, 'default');
  const property = fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), async (steps) => {
    const expected = await play(stock, steps);
    assert.deepEqual(await play(hooked, steps), expected);
  });
  // The generators carry their state from run to run, so a failure cannot be shrunk.
  await fc.assert(property, { seed: SEED, numRuns, endOnFailure: true });
}

async function main() {
  for (const version of VERSIONS) await checkSequences(version, 30);
  const { signAsync } = require('forge-rsa-simd/forge');
  const stock = loadFresh(VERSIONS[0]);
  assert.equal(await signAsync(keyOf(stock), digestOf(stock, 'a')), keyOf(stock).sign(digestOf(stock, 'a')));
  console.log('hooked forge agrees with stock forge');
}

if (require.main === module) main();

module.exports = { checkSequences, seed, VERSIONS };
