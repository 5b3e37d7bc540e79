// The hooks beside RSA itself. Each must give what stock forge gives, for odd input too, and must reach OpenSSL.
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { promisify } = require('node:util');
const fc = require('fast-check');
const sinon = require('sinon');
const { configure, info } = require('forge-rsa-simd');
const { install, installJsbn } = require('forge-rsa-simd/forge');
const stockCrypto = require('../../dist/core/system/stock-crypto.js');
const { settings } = require('../../dist/core/scheduling/settings.js');
const { SEED } = require('../support/arithmetic.js');
const { counted, eachBackend } = require('../support/backends.js');
const { testPem } = require('../support/keys.js');
const { runNode, skip } = require('../support/run.js');
const { PAIRS, agree, bytes, digest, keyOf, loadFresh, publicOf } = require('./support.js');

const HASHES = ['md5', 'sha1', 'sha256', 'sha384', 'sha512', 'sha512/224', 'sha512/256'];
const hash = fc.constantFrom(...HASHES);
const binary = (maxLength) =>
  fc.uint8Array({ maxLength, size: 'max' }).map((list) => Buffer.from(list).toString('latin1'));
const wide = fc.string({ unit: 'binary', maxLength: 9 });
const odd = fc.constantFrom(undefined, null, 7, Buffer.from('abc'), Buffer.of(200, 1), ['a', 'b'], '\ud800');
const text = (maxLength) => fc.oneof({ weight: 8, arbitrary: binary(maxLength) }, wide, odd);
const count = (max) =>
  fc.oneof(
    { weight: 10, arbitrary: fc.integer({ min: 1, max }) },
    fc.constantFrom(0, -1, 2.5, '3', Number.NaN, undefined),
  );

/** Runs `call(forge, ...values)` on every version, stock and hooked. */
function agreeOn(arbitraries, call, numRuns = 100) {
  const property = fc.property(...arbitraries, (...values) => {
    for (const copies of PAIRS) agree(copies, (forge) => call(forge, ...values));
  });
  fc.assert(property, { seed: SEED, numRuns });
}

/** How often `run` calls a function, by default one of node:crypto's as the package holds it. */
function callsTo(name, run, owner = stockCrypto) {
  const original = owner[name];
  let calls = 0;
  owner[name] = (...args) => ++calls && original.apply(owner, args);
  try {
    run();
  } finally {
    owner[name] = original;
  }
  return calls;
}

function hookedCopy() {
  const forge = loadFresh('node-forge');
  install(forge);
  return forge;
}

const fieldsOf = (object) =>
  Object.entries(object).map(([name, value]) => [name, typeof value === 'function' || structuredClone(value)]);

describe('hooked digests', () => {
  it('agree with stock forge in bytes, errors and fields, through any sequence of calls', () => {
    const step = fc.oneof(
      fc.tuple(fc.constant('update'), text(1500), fc.constantFrom(undefined, 'utf8', 'raw')),
      fc.constant(['digest']),
      fc.constant(['start']),
    );
    agreeOn([hash, fc.array(step, { maxLength: 12, size: 'max' })], (forge, name, steps) => {
      const md = forge.md[name].create();
      return [...steps, ['digest']].map(([method, ...args]) => {
        const result = md[method](...args);
        return [result === md || fieldsOf(result), fieldsOf(md)];
      });
    });
  });

  it('are computed by OpenSSL, short or long', () => {
    for (const { hooked } of PAIRS) {
      for (const name of HASHES) {
        assert.equal(
          callsTo('hash', () => digest(hooked, 'a', name).digest()),
          1,
        );
        if (info().backend === 'js' || name.includes('/')) continue;
        assert.equal(
          callsTo('compress', () => digest(hooked, 'a'.repeat(5000), name).digest(), settings().implementation),
          2,
        );
      }
    }
  });

  it('keep neither their input nor the string that it was cut from', () => {
    const program = `
      const forge = require('node-forge');
      const live = Array.from({ length: 40 }, (_, i) => {
        const text = Buffer.alloc(4e6, i).toString('latin1');
        return forge.md.sha256.create().update(text.slice(0, [64, 100, 1000, 3999999][i % 4]));
      });
      gc(), gc();
      const { heapUsed, external } = process.memoryUsage();
      console.log(heapUsed + external < 2e7 && live.length);`;
    assert.equal(runNode(['--expose-gc', '-r', 'forge-rsa-simd/register', '-e', program]).stdout, '40\n');
  });

  it('count a length beyond 32 bits as forge does', () => {
    agreeOn([hash, fc.constantFrom(2 ** 29 - 9, 2 ** 32 - 9), binary(400)], (forge, name, start, piece) => {
      const md = forge.md[name].create();
      md.fullMessageLength[md.fullMessageLength.length - 1] = start;
      return [md.update(piece).digest().toHex(), md.fullMessageLength];
    });
  });
});

eachBackend('hooked key derivation', () => {
  it('agrees with stock forge on PBKDF2', () => {
    agreeOn(
      [text(150), text(20), count(4), count(100), hash],
      (forge, password, salt, iterations, length, name) => [
        forge.pkcs5.pbkdf2(password, salt, iterations, length, forge.md[name].create()),
        forge.pbkdf2(password, salt, iterations, length, forge.md[name].create()),
      ],
      40,
    );
  });

  it('agrees with stock forge on the PKCS#12 derivation', () => {
    agreeOn(
      [text(80), text(140), count(3), count(4), count(150), fc.option(hash)],
      (forge, password, salt, id, iterations, length, name) => {
        const args = () => [
          password,
          forge.util.createBuffer(salt),
          id,
          iterations,
          length,
          name && forge.md[name].create(),
        ];
        return [forge.pbe.generatePkcs12Key(...args()), forge.pkcs12.generateKey(...args())].map(fieldsOf);
      },
      40,
    );
  });

  it("goes to OpenSSL for forge's own key files, which stock forge then opens", () => {
    for (const { stock, hooked } of PAIRS) {
      for (const [algorithm, pbkdf2Calls] of [
        ['aes256', 1],
        ['3des', 0],
      ]) {
        let file;
        const write = () => {
          file = hooked.pkcs12.toPkcs12Asn1(keyOf(hooked), null, 'pässe', { algorithm, count: 50 });
        };
        assert.equal(callsTo('pbkdf2Sync', write), pbkdf2Calls);
        const [{ safeBags }] = stock.pkcs12.pkcs12FromAsn1(file, 'pässe').safeContents;
        assert.equal(safeBags[0].key.d.toString(16), keyOf(stock).d.toString(16));
      }
    }
  });
}, ['scalar', 'js']);

describe('hooked PBKDF2', () => {
  const [{ stock, hooked }] = PAIRS;

  it('calls back as stock forge does', async () => {
    const derive = (forge, iterations) =>
      promisify(forge.pkcs5.pbkdf2)('password', 'salt', iterations, 40, forge.md.sha256.create());
    for (const iterations of [1, 9]) assert.equal(await derive(hooked, iterations), await derive(stock, iterations));
  });

  it("uses a caller's own digest, whatever it calls itself", () => {
    const derive = (forge) => {
      const md = forge.md.sha256.create();
      const { update } = md;
      md.update = (input) => update(`${input}!`);
      return [
        forge.pkcs5.pbkdf2('password', 'salt', 3, 20, md),
        forge.pkcs12.generateKey('a', forge.util.createBuffer('s'), 1, 3, 20, md).data,
      ];
    };
    assert.equal(agree(PAIRS[0], derive).error, undefined);
  });
});

describe('the hooked random source', () => {
  it('gives fresh bytes from OpenSSL, as many as stock forge', async () => {
    agreeOn([count(5000)], (forge, length) => forge.random.getBytesSync(length).length, 20);
    for (const { hooked } of PAIRS) {
      const drawn = [await promisify(hooked.random.getBytes)(32)];
      assert.equal(
        callsTo('randomFillSync', () => drawn.push(hooked.random.getBytes(32), hooked.random.getBytesSync(32))),
        2,
      );
      assert.equal(new Set(drawn.filter((each) => each.length === 32)).size, 3);
    }
  });

  it("keeps the system's entropy where a program adds its own after the first draw", () => {
    const [one, other] = [0, 1].map(() => {
      const { random } = hookedCopy();
      random.getBytes(1);
      random.collect('x'.repeat(1024));
      return random.getBytes(32);
    });
    assert.notEqual(one, other);
  });

  it('stays repeatable where a program seeds it by hand, before the hook or after', () => {
    const seeders = [
      (random) => Object.assign(random, { seedFileSync: (length) => 'x'.repeat(length) }),
      (random) => random.collect('x'.repeat(1024)),
    ];
    for (const seed of seeders) {
      const [stock, early, late] = [0, 1, 2].map(() => loadFresh('node-forge'));
      install(late);
      for (const forge of [stock, early, late]) seed(forge.random);
      install(early);
      const expected = stock.random.getBytesSync(40);
      assert.deepEqual([early.random.getBytesSync(40), late.random.getBytes(40)], [expected, expected]);
    }
  });
});

describe('hooked hexadecimal conversions', () => {
  const digits = fc.string({
    unit: fc.constantFrom(...'0000123456789abcdefABCDEF'),
    minLength: 55,
    maxLength: 300,
    size: 'max',
  });
  const hex = fc.tuple(fc.constantFrom('', '', '', '-', '000000000', ' ', 'g'), digits).map((parts) => parts.join(''));

  it('agree with stock forge, limb for limb', () => {
    agreeOn([hex, fc.constantFrom(16, 16, 16, 32, '16'), text(90), fc.nat(1)], (forge, number, radix, data, read) => {
      const integer = new forge.jsbn.BigInteger(number, radix);
      const buffer = forge.util.createBuffer(data);
      buffer.read = read;
      return [
        integer.s,
        integer.data.slice(0, integer.t),
        integer.toString(16),
        forge.util.hexToBytes(number),
        buffer.toHex(),
      ];
    });
  });
});

describe('hooked public operations', () => {
  it('agree with stock forge for any exponent, modulus and input, errors included', () => {
    const e = fc.constantFrom('10001', '3', '1', '2', '0', '-3', 'f'.repeat(17), 'f'.repeat(260));
    const input = fc.oneof(
      binary(130),
      fc.constantFrom('\0'.repeat(128), '\x01'.repeat(128), '\xff'.repeat(128), '\u0101'.repeat(128)),
    );
    agreeOn(
      [e, fc.constantFrom(0, 0, 1), input, fc.boolean()],
      (forge, exponent, offset, data, encrypts) => {
        const { BigInteger } = forge.jsbn;
        const key = forge.pki.setRsaPublicKey(
          keyOf(forge).n.add(new BigInteger(`${offset}`)),
          new BigInteger(exponent, 16),
        );
        return encrypts ? key.encrypt(data, 'RAW') : forge.pki.rsa.decrypt(data, key, true, false);
      },
      60,
    );
  });

  it("take the short way only for a public key's own exponent, and never with a plaintext", () => {
    const { hooked } = PAIRS[0];
    const key = keyOf(hooked);
    const signature = key.sign(digest(hooked));
    const verify = () => assert.ok(publicOf(hooked, key).verify(digest(hooked).digest().getBytes(), signature));
    const calls = [verify, () => key.p.modPow(key.e, key.n), () => publicOf(hooked, key).encrypt('secret')];
    assert.deepEqual(
      calls.map((call) => callsTo('publicOperationVarTime', call, settings().implementation)),
      [1, 0, 0],
    );
    assert.equal(callsTo('publicEncrypt', calls[2]), 1);
  });
});

describe('hooked key generation', () => {
  beforeEach(function () {
    if (info().lanes === 1) skip(this, 'this CPU has no SIMD back end');
  });

  /** With a callback in the place of each `Function`. */
  const generate = (forge, args) =>
    new Promise((resolve, reject) => {
      const callback = (error, pair) => (error ? reject(error) : resolve(pair));
      const pair = forge.pki.rsa.generateKeyPair(...args.map((value) => (value === Function ? callback : value)));
      if (!args.includes(Function)) resolve(pair);
    });
  const shapeOf = ({ privateKey, publicKey }) => [
    Object.keys(privateKey),
    Object.keys(publicKey),
    publicKey.n.bitLength(),
    publicKey.e.intValue(),
  ];

  it('takes every form of call, and gives the objects of stock forge', async () => {
    const small = { bits: 1024 };
    const forms = [
      [1024],
      [small],
      [1024, Function],
      [small, Function],
      [1024, 65537],
      [1024, {}],
      [1024, 65537, Function],
      [1024, null, Function],
      [undefined, undefined, small, Function],
    ];
    for (const { stock, hooked } of PAIRS) {
      const expected = shapeOf(await generate(stock, [1024]));
      for (const args of forms) {
        const run = await counted(() => generate(hooked, args));
        assert.deepEqual([shapeOf(run.result), run.batches > 0], [expected, true]);
        const { privateKey, publicKey } = run.result;
        assert.ok(privateKey.p.compareTo(privateKey.q) > 0);
        const pem = hooked.pki.publicKeyToPem(publicKey);
        assert.ok(crypto.verify('sha256', Buffer.from('message'), pem, bytes(privateKey.sign(digest(hooked)))));
      }
    }
    assert.deepEqual(shapeOf(await generate(PAIRS[0].hooked, [])).slice(2), [2048, 65537]);
    assert.deepEqual(shapeOf(await generate(PAIRS[0].hooked, [{ ...small, e: 65539 }])).slice(2), [1024, 65539]);
  });

  it("gives exactly stock forge's key for a caller's own prng @slow", () => {
    const seeded = (forge) => {
      let counter = 0;
      const getBytesSync = (outputLength) =>
        crypto.createHash('shake256', { outputLength }).update(`${counter++}`).digest('latin1');
      return forge.pki.privateKeyToPem(
        forge.pki.rsa.generateKeyPair({ bits: 1024, prng: { getBytesSync } }).privateKey,
      );
    };
    assert.match(agree(PAIRS[0], seeded).value, /PRIVATE KEY/);
  });

  it("calls back after it has returned, however soon forge's own search ends", async () => {
    const { hooked } = PAIRS[0];
    const prng = hooked.random.createInstance();
    // With the clock stopped, the search never yields.
    const clock = sinon.useFakeTimers({ toFake: ['Date'] });
    const starts = [
      (done) => hooked.pki.rsa.generateKeyPair({ bits: 512, prng }, done),
      (done) => hooked.prime.generateProbablePrime(256, { prng }, done),
    ];
    try {
      for (const start of starts) {
        const events = [];
        await new Promise((resolve) => {
          start((error) => resolve(events.push(error)));
          events.push('returned');
        });
        assert.deepEqual(events, ['returned', null]);
      }
    } finally {
      clock.restore();
    }
  });

  it('leaves other sizes and exponents to forge, and everything when it is turned off', async () => {
    const { hooked } = PAIRS[0];
    const byNode = (...args) => callsTo('generateKeyPairSync', () => hooked.pki.rsa.generateKeyPair(...args), crypto);
    assert.deepEqual([byNode(512), byNode(1024, 3), byNode(1024)], [1, 1, 0]);
    configure({ hookKeyGeneration: false });
    try {
      assert.equal(byNode(1024), 1);
    } finally {
      configure({ hookKeyGeneration: true });
    }
    const program = `require('node-forge').pki.rsa.generateKeyPair(1024), require('forge-rsa-simd').stats().batches > 0`;
    const run = (value) =>
      runNode(['-r', 'forge-rsa-simd/register', '-p', program], { env: { FORGE_RSA_SIMD_HOOK_KEYGEN: value } });
    assert.deepEqual([run('0').stdout, run('').stdout], ['false\n', 'true\n']);
    assert.match(run('never').stderr, /FORGE_RSA_SIMD_HOOK_KEYGEN must be one of/);
  });

  it('warns of a bad setting, as modPow does, where it leaves the call to forge for that reason', () => {
    const programs = [
      'forge.pki.rsa.generateKeyPair(1024).publicKey.n.bitLength()',
      `const odd = new forge.jsbn.BigInteger('f'.repeat(256), 16); odd.shiftRight(1).modPow(odd, odd).or(odd).bitLength()`,
    ];
    for (const program of programs) {
      const args = ['-r', 'forge-rsa-simd/register', '-p', `const forge = require('node-forge'); ${program}`];
      const { stdout, stderr } = runNode(args, { env: { FORGE_RSA_SIMD_THREADS: 'many' } });
      assert.equal(stdout, '1024\n');
      assert.match(stderr, /FORGE_RSA_SIMD_BAD_SETTING.*FORGE_RSA_SIMD_THREADS must be/);
    }
  });
});

describe('the undo of install', () => {
  it('restores every function that was replaced', () => {
    const forge = loadFresh('node-forge');
    const { util, jsbn, pki, md5, sha1, sha256, sha512, pkcs5, pbe, pkcs12, random } = forge;
    const owners = [
      forge,
      util,
      util.ByteStringBuffer.prototype,
      jsbn.BigInteger.prototype,
      pki.rsa,
      md5,
      sha1,
      sha256,
      sha512,
      pkcs5,
      pbe,
      pkcs12,
      random,
    ];
    const functions = () =>
      owners.flatMap((owner) => Object.values(owner).filter((value) => typeof value === 'function'));
    const before = functions();
    const undo = install(forge);
    assert.equal(functions().filter((each, i) => each !== before[i]).length, 17);
    undo();
    assert.deepEqual(functions(), before);
  });
});

describe('node-rsa', () => {
  it('signs and decrypts through the engine once its jsbn is hooked', async () => {
    const NodeRSA = require('node-rsa');
    const key = new NodeRSA(testPem(1024), 'pkcs1', { environment: 'browser', encryptionScheme: 'pkcs1' });
    const ciphertext = crypto.publicEncrypt(
      { key: testPem(1024), padding: crypto.constants.RSA_PKCS1_PADDING },
      'text',
    );
    const undo = installJsbn(require('node-rsa/src/libs/jsbn'));
    const run = await counted(() => [key.sign('message'), String(key.decrypt(ciphertext))]).finally(undo);
    assert.deepEqual(
      [run.result, run.operations],
      [[crypto.sign('sha256', Buffer.from('message'), testPem(1024)), 'text'], 2],
    );
  });
});
