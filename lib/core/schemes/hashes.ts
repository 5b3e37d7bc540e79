import { wrongType } from '../errors.js';
import { checkChoice } from '../validate.js';

export interface Hash {
  /** The name in `node:crypto`. */
  readonly name: string;
  readonly length: number;
  /** The DER of a DigestInfo, up to the digest (RFC 8017, section 9.2). */
  readonly prefix: Buffer;
  /** That prefix as Latin-1 text. */
  readonly prefixText: string;
}

function hash(name: string, length: number, oidHex: string): [string, Hash] {
  const oid = Buffer.from(oidHex, 'hex');
  const algorithm = [0x30, oid.length + 4, 0x06, oid.length, ...oid, 0x05, 0x00];
  const prefix = Buffer.from([0x30, algorithm.length + 2 + length, ...algorithm, 0x04, length]);
  return [name, { name, length, prefix, prefixText: prefix.toString('latin1') }];
}

const NIST = '6086480165030402';
const HASHES = new Map([
  hash('sha1', 20, '2b0e03021a'),
  hash('sha224', 28, `${NIST}04`),
  hash('sha256', 32, `${NIST}01`),
  hash('sha384', 48, `${NIST}02`),
  hash('sha512', 64, `${NIST}03`),
  hash('sha512-224', 28, `${NIST}05`),
  hash('sha512-256', 32, `${NIST}06`),
  hash('sha3-224', 28, `${NIST}07`),
  hash('sha3-256', 32, `${NIST}08`),
  hash('sha3-384', 48, `${NIST}09`),
  hash('sha3-512', 64, `${NIST}0a`),
]);

/** Takes Node's names and their usual other spellings, such as `SHA-256` and `RSA-SHA256`. */
export function findHash(name: unknown, option = 'hash'): Hash {
  if (typeof name !== 'string') throw wrongType(option, 'a string', name);
  const found = HASHES.get(name);
  if (found !== undefined) return found;
  const plain = name
    .toLowerCase()
    .replace(/^(rsa-)?sha2?-/, 'sha')
    .replace(/^rsa-/, '')
    .replace('/', '-');
  return findHash(checkChoice(option, plain, [...HASHES.keys()]));
}
