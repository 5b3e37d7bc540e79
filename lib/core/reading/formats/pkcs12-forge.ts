// What the PKCS#12 reader takes from node-forge, which is loaded only when such a file is met. Bytes are forge's binary
// strings. Anything here may throw forge's own errors.
import { unsupported } from '../../key/refusals.js';
import { secretFromText } from '../../key/secret.js';

export interface Asn1 {
  value: string | Asn1[];
}

interface ByteBuffer {
  getBytes(): string;
}

interface Cipher {
  output: ByteBuffer;
  start(iv: string): void;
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
  md: Record<string, { create(): object }>;
  pkcs5: { pbkdf2(password: string, salt: string, count: number, length: number, md: object): string };
  rc2: { createDecryptionCipher(key: string, bits: number): Cipher };
}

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

export function bufferOf(node: Asn1): Buffer {
  return secretFromText(bytesOf(node), 'latin1');
}

export function oidOf(node: Asn1): string {
  return loadForge().asn1.derToOid(bytesOf(node));
}

export function derOf(node: Asn1): Buffer {
  return secretFromText(loadForge().asn1.toDer(node).getBytes(), 'latin1');
}

/** The one cipher of these files that Node has no way to run. */
export function decryptRc2(key: Buffer, iv: Buffer, encrypted: Buffer): Buffer {
  const { rc2, util } = loadForge();
  const cipher = rc2.createDecryptionCipher(key.toString('latin1'), 8 * key.length);
  cipher.start(iv.toString('latin1'));
  cipher.update(util.createBuffer(encrypted.toString('latin1')));
  if (!cipher.finish()) throw new RangeError('bad padding');
  return secretFromText(cipher.output.getBytes(), 'latin1');
}

/** forge takes a password's characters for bytes. With any above 0xFF, only its own code gives the key that it used. */
export function forgePbkdf2(password: string, salt: Buffer, count: number, length: number, hash: string): Buffer {
  const { md, pkcs5 } = loadForge();
  const digest = md[hash.replace('-', '/')]?.create();
  if (digest === undefined) return Buffer.alloc(length);
  return secretFromText(pkcs5.pbkdf2(password, salt.toString('latin1'), count, length, digest), 'latin1');
}
