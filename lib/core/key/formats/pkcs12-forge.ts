// What the PKCS#12 reader takes from node-forge, which is loaded only when such a file is met. Bytes are forge's binary
// strings. Anything here may throw forge's own errors.
import { createHash, getFips } from 'node:crypto';
import { unsupported } from '../refusals.js';
import { secretFromText } from '../secret.js';
import { iterationsOf, type Passphrase } from './passphrase.js';

export interface Asn1 {
  value: string | Asn1[];
}

/** UTF-16 text. PKCS#12 tells having none, `null`, from an empty one. */
export type Password = string | null;

interface ByteBuffer {
  getBytes(): string;
}

interface Digest {
  digestLength: number;
  blockLength: number;
  start(): void;
  update(bytes: string): void;
  digest(): ByteBuffer;
}

interface Cipher {
  output: ByteBuffer;
  update(bytes: ByteBuffer): void;
  finish(): boolean;
}

interface Forge {
  asn1: {
    fromDer(bytes: string, options: object): Asn1;
    toDer(node: Asn1): ByteBuffer;
    derToOid(bytes: string): string;
  };
  util: { createBuffer(bytes: string): ByteBuffer };
  pkcs12: {
    generateKey(
      password: Password,
      salt: ByteBuffer,
      id: number,
      count: number,
      length: number,
      md: Digest,
    ): ByteBuffer;
  };
  pki: { pbe: { getCipher(oid: string, parameters: Asn1, password: Password): Cipher } };
}

const PBES2 = '1.2.840.113549.1.5.13';
const MAC_KEY = 3;
// How many of OpenSSL's iterations one in forge's JavaScript counts for.
const FORGE_COST = 10;

export function loadForge(): Forge {
  try {
    return require('node-forge');
  } catch (error) {
    throw unsupported('reading PKCS#12 needs the package node-forge; install it, or convert the key to PEM', error);
  }
}

export function parse(bytes: string, parseAllBytes = false): Asn1 {
  return loadForge().asn1.fromDer(bytes, { strict: true, parseAllBytes, decodeBitStrings: false });
}

export function fieldsOf({ value }: Asn1): Asn1[] {
  if (typeof value === 'string') throw new TypeError('not a constructed value');
  return value;
}

/** BER may split a string into pieces. */
export function bytesOf({ value }: Asn1): string {
  return typeof value === 'string' ? value : value.map(bytesOf).join('');
}

export function oidOf(node: Asn1): string {
  return loadForge().asn1.derToOid(bytesOf(node));
}

export function derOf(node: Asn1): Buffer {
  return secretFromText(loadForge().asn1.toDer(node).getBytes(), 'latin1');
}

/** forge's derivation over node:crypto's hash, which is faster than forge's and stays in the FIPS module. */
export function macKey(password: Password, salt: string, iterations: number, hash: MacHash): Buffer {
  const { pkcs12, util } = loadForge();
  let input = '';
  const md: Digest = {
    digestLength: createHash(hash.name).digest().length,
    blockLength: hash.blockLength,
    start: () => {
      input = '';
    },
    update: (bytes) => {
      input += bytes;
    },
    digest: () => {
      const digest = createHash(hash.name).update(input, 'latin1').digest('binary');
      return util.createBuffer(digest);
    },
  };
  const key = pkcs12.generateKey(password, util.createBuffer(salt), MAC_KEY, iterations, md.digestLength, md);
  return secretFromText(key.getBytes(), 'latin1');
}

export interface MacHash {
  name: string;
  blockLength: number;
}

export function forgeDecrypt(algorithm: Asn1, encrypted: Asn1, passphrase: Passphrase, password: Password): Asn1 {
  if (getFips()) throw unsupported('in FIPS mode, a PKCS#12 key must be in a bag that node:crypto can decrypt');
  const [type, parameters] = fieldsOf(algorithm);
  const { pki, util } = loadForge();
  // PBES2 takes bytes. OpenSSL gives it UTF-8, and forge the text as it is.
  const utf8 = secretFromText(passphrase.text, 'utf8');
  const spellings = new Set(oidOf(type) === PBES2 ? [utf8.toString('latin1'), passphrase.text] : [password]);
  utf8.fill(0);
  for (const spelling of spellings) {
    passphrase.spend(FORGE_COST * iterationsOf(derOf(algorithm)));
    let cipher: Cipher;
    try {
      cipher = pki.pbe.getCipher(oidOf(type), parameters, spelling);
    } catch {
      throw unsupported('the cipher of this PKCS#12 file is not supported; export it again with AES');
    }
    cipher.update(util.createBuffer(bytesOf(encrypted)));
    const plain = cipher.finish() ? parseSequence(cipher.output.getBytes()) : undefined;
    if (plain !== undefined) return plain;
  }
  throw passphrase.refusal();
}

/** forge checks only the last byte of the padding, so a wrong password often gets this far. */
function parseSequence(bytes: string): Asn1 | undefined {
  try {
    return bytes.startsWith('0') ? parse(bytes, true) : undefined;
  } catch {
    return undefined;
  }
}
