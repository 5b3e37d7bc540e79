// The parts of node-forge and jsbn that this adapter uses. They are the same from forge 0.10 on.
import type { LimbInteger } from '../core/reading/formats/limbs.js';

export interface BigInteger extends LimbInteger {
  bitLength(): number;
  fromString(digits: unknown, radix: unknown): void;
  toString(radix?: unknown): string;
  clone(): BigInteger;
  equals(other: BigInteger): boolean;
  subtract(other: BigInteger): BigInteger;
  mod(modulus: BigInteger): BigInteger;
  modInverse(modulus: BigInteger): BigInteger;
  modPow(exponent: BigInteger, modulus: BigInteger): BigInteger;
}

export interface BigIntegerClass {
  new (digits: string, radix: number): BigInteger;
  readonly ONE: BigInteger;
  readonly prototype: BigInteger;
}

export interface KeyNumbers {
  n: BigInteger;
  e?: BigInteger;
  d?: BigInteger;
  p?: BigInteger;
  q?: BigInteger;
  dP?: BigInteger;
  dQ?: BigInteger;
  qInv?: BigInteger;
}

export interface PrivateKey extends KeyNumbers {
  sign(md: unknown, scheme?: unknown): string;
  decrypt(data: unknown, scheme?: unknown, options?: unknown): string;
}

/** Every RSA operation in forge goes through one of these two, which it looks up at the time of the call. */
export interface RawRsa {
  encrypt(message: unknown, key: KeyNumbers, blockType: unknown): string;
  decrypt(data: unknown, key: KeyNumbers, isPublic: unknown, unpad: unknown): string;
}

export interface ByteBuffer {
  data: unknown;
  read: number;
  bytes(): string;
  putBytes(bytes: string): ByteBuffer;
  truncate(count: number): ByteBuffer;
  toHex(): string;
}

export interface Util {
  ByteStringBuffer: { new (): ByteBuffer; prototype: ByteBuffer };
  createBuffer(): ByteBuffer;
  encodeUtf8(text: unknown): string;
  hexToBytes(hex: unknown): string;
  setImmediate(callback: () => void): unknown;
}

export interface Digest {
  algorithm: string;
  blockLength: number;
  digestLength: number;
  messageLength: number;
  /** In 32-bit words, most significant first. */
  fullMessageLength: number[];
  messageLengthSize: number;
  messageLength64?: number[];
  messageLength128?: number[];
  start(): Digest;
  update(input: unknown, encoding?: unknown): Digest;
  digest(): ByteBuffer;
}

export interface DigestModule {
  create(...args: unknown[]): Digest;
}

type BytesCallback = (error: unknown, bytes?: string) => void;

export type Pbkdf2 = (
  password: unknown,
  salt: unknown,
  count: unknown,
  length: unknown,
  md?: unknown,
  callback?: BytesCallback,
) => string | undefined;

export type Pkcs12Kdf = (
  password: unknown,
  salt: unknown,
  id: unknown,
  count: unknown,
  length: unknown,
  md?: unknown,
) => ByteBuffer;

export interface Random {
  generate(count: number, callback?: BytesCallback): string | undefined;
  getBytes(count: number): string;
  getBytesSync: object;
  generateSync: object;
  seedFile: object;
  seedFileSync: object;
  pools: Digest[];
  reseeds: number;
  createInstance(): Random;
}

/** What is optional is missing where a program has required only some of forge's files. */
export interface Forge {
  options: { usePureJavaScript: boolean };
  util: Util;
  jsbn: { BigInteger: BigIntegerClass };
  asn1: { fromDer(bytes: string): unknown };
  pki: {
    privateKeyFromAsn1(node: unknown): PrivateKey & { e: BigInteger };
    rsa: RawRsa & {
      setPrivateKey(n: BigInteger): PrivateKey;
      setPublicKey(n: BigInteger, e: BigInteger): object;
      generateKeyPair(...args: unknown[]): object | undefined;
    };
  };
  md5?: DigestModule;
  sha1?: DigestModule;
  sha256?: DigestModule;
  sha512?: DigestModule;
  pbkdf2?: Pbkdf2;
  pkcs5?: { pbkdf2: Pbkdf2 };
  pbe?: { generatePkcs12Key: Pkcs12Kdf };
  pkcs12?: { generateKey: Pkcs12Kdf };
  prime?: { generateProbablePrime(bits: unknown, ...rest: unknown[]): unknown };
  random: Random;
}

/** One copy's own functions, as they are without the hook. */
export interface Stock extends RawRsa {
  forge: Forge;
  BigInteger: BigIntegerClass;
}
