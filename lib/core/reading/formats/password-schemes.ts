// The password-based schemes of PKCS#5 and PKCS#12, built from node:crypto's parts. They serve where OpenSSL cannot be
// asked to open a key whole: a password that it cannot be given, or scrypt beyond its fixed limit on memory.
import { createDecipheriv, createHash, scryptSync } from 'node:crypto';
import { isRsaError } from '../../errors.js';
import { type Element, isWholeSequence, notDer, readFields, SEQUENCE, shapeOf, toNumber } from '../../key/der.js';
import { tooLarge, unsupported } from '../../key/refusals.js';
import { secretConcat, usingSecret } from '../../key/secret.js';
import { getFips, pbkdf2Sync } from '../../system/stock-crypto.js';
import type { Passphrase } from './passphrase.js';
import { decryptRc2, forgePbkdf2 } from './pkcs12-forge.js';
import { derivePkcs12, Purpose } from './pkcs12-kdf.js';

const PBES2 = '2a864886f70d01050d';
const PBKDF2 = '2a864886f70d01050c';
const SCRYPT = '2b06010401da47040b';
// OpenSSL refuses a key whose scrypt needs this much.
const OPENSSL_SCRYPT_BYTES = 2 ** 25;
const MAX_SCRYPT_BYTES = 2 ** 29;
// How many of OpenSSL's iterations one in forge's JavaScript counts for.
const FORGE_COST = 10;

const HMACS: Record<string, string | undefined> = {
  '2a864886f70d0207': 'sha1',
  '2a864886f70d0208': 'sha224',
  '2a864886f70d0209': 'sha256',
  '2a864886f70d020a': 'sha384',
  '2a864886f70d020b': 'sha512',
  '2a864886f70d020c': 'sha512-224',
  '2a864886f70d020d': 'sha512-256',
  '60864801650304020d': 'sha3-224',
  '60864801650304020e': 'sha3-256',
  '60864801650304020f': 'sha3-384',
  '608648016503040210': 'sha3-512',
  '2a811ccf550183110301': 'sm3',
  '2a864886f70d0206': 'md5',
  '2b06010505080101': 'md5',
  '2b06010505080102': 'sha1',
  '2b06010505080104': 'ripemd160',
};

type Cipher = [name: string, keyLength: number];

const PBES2_CIPHERS: Record<string, Cipher | undefined> = {
  '608648016503040102': ['aes-128-cbc', 16],
  '608648016503040116': ['aes-192-cbc', 24],
  '60864801650304012a': ['aes-256-cbc', 32],
  '2a864886f70d0307': ['des-ede3-cbc', 24],
  '2b0e030207': ['des-cbc', 8],
};

const PKCS12_CIPHERS: Record<string, Cipher | undefined> = {
  '2a864886f70d010c0103': ['des-ede3-cbc', 24],
  '2a864886f70d010c0104': ['des-ede-cbc', 16],
  '2a864886f70d010c0105': ['rc2-cbc', 16],
  '2a864886f70d010c0106': ['rc2-cbc', 5],
};

/** An AlgorithmIdentifier. */
interface Algorithm {
  oid: string;
  /** Its parameters, or their fields where they are a SEQUENCE. */
  parameters: Element[];
}

export function readAlgorithm(der: Buffer | undefined): Algorithm {
  const fields = der === undefined ? [] : readFields(der);
  if (!/^d.?$/.test(shapeOf(fields))) throw notDer();
  const parameters = fields[1]?.tag === SEQUENCE ? readFields(fields[1].whole) : fields.slice(1);
  return { oid: fields[0].content.toString('hex'), parameters };
}

/** The part of a scheme that makes keys from the password. */
function derivationOf(scheme: Algorithm): Algorithm {
  return scheme.oid === PBES2 ? readAlgorithm(scheme.parameters[0]?.whole) : scheme;
}

/** After the salt comes the count; for scrypt, its N, r and p. */
function costFactors({ oid, parameters }: Algorithm): number[] {
  const factors = parameters.slice(1, oid === SCRYPT ? 4 : 2);
  if (shapeOf(factors) !== (oid === SCRYPT ? 'iii' : 'i')) throw notDer();
  return factors.map(({ content }) => toNumber(content));
}

/**
 * The work of one derivation, in iterations of PBKDF2, each of which hashes 128 bytes. Throws where it needs too much
 * memory.
 */
export function iterationsOf(scheme: Algorithm): number {
  const derivation = derivationOf(scheme);
  const factors = costFactors(derivation);
  const salt = Math.floor(derivation.parameters[0].content.length / 128);
  if (derivation.oid !== SCRYPT) return factors[0] + salt;
  const [N, r, p] = factors;
  // OpenSSL copies the r·p blocks once more, as the salt of the last step.
  if (scryptBytes(factors) + 128 * r * p > MAX_SCRYPT_BYTES) {
    throw tooLarge("the key's encryption asks for over 512 MiB of memory; encrypt it with smaller scrypt parameters");
  }
  // Each block takes four HMACs of the whole salt to make, N steps to mix, and one to hash at the end.
  return r * p * (4 * (1 + salt) + N + 1);
}

/** What OpenSSL compares with its limit. */
const scryptBytes = ([N, r, p]: number[]): number => 128 * r * (N + p + 2);

export function isBeyondOpenSsl(scheme: Algorithm): boolean {
  const derivation = derivationOf(scheme);
  return derivation.oid === SCRYPT && scryptBytes(costFactors(derivation)) > OPENSSL_SCRYPT_BYTES;
}

/** Whether the scheme takes its password as text, and so tells `null` from an empty one. */
export function takesText(scheme: Algorithm): boolean {
  return PKCS12_CIPHERS[scheme.oid] !== undefined;
}

export function hmacOf({ oid }: Algorithm): string {
  const name = known(HMACS[oid]);
  return known(isAvailable(name) ? name : undefined);
}

/** `getHashes` also lists those that only OpenSSL's legacy provider has. */
export function isAvailable(hash: string): boolean {
  try {
    return Boolean(createHash(hash));
  } catch {
    return false;
  }
}

function known<T>(part: T | undefined): T {
  if (part === undefined)
    throw unsupported("the key's cipher or MAC is not supported; export it again with AES and SHA-256");
  return part;
}

/** PBKDF2 or scrypt; forge's PBKDF2 where the password is text. The caller has paid with `Passphrase.spend`. */
export function deriveKey(derivation: Algorithm, password: Buffer | string, length: number): Buffer {
  const factors = costFactors(known([PBKDF2, SCRYPT].includes(derivation.oid) ? derivation : undefined));
  const [count, r, p] = factors;
  const salt = derivation.parameters[0].content;
  const prf = derivation.parameters.slice(2).find(({ tag }) => tag === SEQUENCE);
  const hash = prf === undefined ? 'sha1' : hmacOf(readAlgorithm(prf.whole));
  // Node takes a factor of zero to mean its default.
  if (factors.includes(0)) throw notDer();
  if (typeof password === 'string') return forgePbkdf2(password, salt, count, length, hash);
  try {
    if (derivation.oid === PBKDF2) return pbkdf2Sync(password, salt, count, length, hash);
    return scryptSync(password, salt, length, { N: count, r, p, maxmem: scryptBytes(factors) });
  } catch (error) {
    throw unsupported("this runtime's node:crypto refuses the parameters of the key's encryption", error);
  }
}

/** Gives the DER inside. `text` is the passphrase as a PKCS#12 file's writer spelt it. */
export function decryptWith(scheme: Algorithm, encrypted: Buffer, passphrase: Passphrase, text: string | null): Buffer {
  const plain = (scheme.oid === PBES2 ? tryPbes2 : tryPkcs12)(scheme, encrypted, passphrase, text);
  if (plain === undefined) throw passphrase.refusal();
  return plain;
}

function tryPbes2(scheme: Algorithm, encrypted: Buffer, passphrase: Passphrase): Buffer | undefined {
  const derivation = derivationOf(scheme);
  const { oid, parameters } = readAlgorithm(scheme.parameters[1]?.whole);
  const [cipher, keyLength] = known(PBES2_CIPHERS[oid]);
  if (shapeOf(parameters) !== 'o') throw notDer();
  const attempt = (password: Buffer | string): Buffer | undefined => {
    passphrase.spend(iterationsOf(scheme) * (typeof password === 'string' ? FORGE_COST : 1));
    return usingSecret(deriveKey(derivation, password, keyLength), (key) =>
      decipher(cipher, key, parameters[0].content, encrypted),
    );
  };
  const mayBeForges = derivation.oid === PBKDF2 && /[^ -~]/.test(passphrase.text) && !getFips();
  return passphrase.tryBytes(attempt) ?? (mayBeForges ? attempt(passphrase.text) : undefined);
}

function tryPkcs12(
  scheme: Algorithm,
  encrypted: Buffer,
  passphrase: Passphrase,
  text: string | null,
): Buffer | undefined {
  const [cipher, keyLength] = known(PKCS12_CIPHERS[scheme.oid]);
  if (getFips()) throw unsupported('in FIPS mode, a PKCS#12 key must be in a bag that node:crypto can decrypt');
  const iterations = iterationsOf(scheme);
  const attempt = (password: string | null): Buffer | undefined => {
    passphrase.spend(iterations);
    const derivation = {
      password,
      salt: scheme.parameters[0].content,
      iterations,
      hash: { name: 'sha1', blockLength: 64 },
    };
    return usingSecret(derivePkcs12(derivation, Purpose.key, keyLength), (key) =>
      decipher(cipher, key, derivePkcs12(derivation, Purpose.iv, 8), encrypted),
    );
  };
  return attempt(text) ?? (text === null ? attempt('') : undefined);
}

/** Undefined where the key is wrong, which one time in 256 still gives valid padding. */
function decipher(cipher: string, key: Buffer, iv: Buffer, encrypted: Buffer): Buffer | undefined {
  // Node has dropped single DES, which is triple DES with one key.
  if (cipher === 'des-cbc') {
    return usingSecret(secretConcat([key, key, key]), (tripled) => decipher('des-ede3-cbc', tripled, iv, encrypted));
  }
  const pieces: Buffer[] = [];
  try {
    if (cipher === 'rc2-cbc') {
      pieces.push(decryptRc2(key, iv, encrypted));
    } else {
      const stream = createDecipheriv(cipher, key, iv);
      pieces.push(stream.update(encrypted));
      pieces.push(stream.final());
    }
    const plain = secretConcat(pieces);
    if (isWholeSequence(plain)) return plain;
    pieces.push(plain);
  } catch (error) {
    if (isRsaError(error)) throw error;
  } finally {
    for (const piece of pieces) piece.fill(0);
  }
  return undefined;
}
