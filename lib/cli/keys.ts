// The flags that say where keys are and how tokens name them. Secrets are never arguments, which `ps` shows to all.
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { isRsaError } from '../core/errors.js';
import { loadKey } from '../core/key/load.js';
import type { RsaKey } from '../core/key/rsa-key.js';
import type { IssuerOptions } from '../jwt/issuer.js';
import { ALGORITHMS } from '../jwt/options.js';
import { markedEncoding } from './claims/decode.js';
import { CommandError, fileLabel, systemProblem, UsageError } from './errors.js';
import type { Values } from './flags.js';

export const KEY_FLAGS = {
  key: { value: 'FILE', repeats: true, help: 'the private key: PEM, DER, JWK or PKCS#12' },
  'key-env': { value: 'NAME', repeats: true, help: 'take the key from this environment variable' },
  'passphrase-file': { value: 'FILE', help: "take the key's passphrase from this file's first line" },
  'passphrase-env': { value: 'NAME', help: 'take the passphrase from this environment variable' },
  algorithm: { value: 'NAME', help: `${ALGORITHMS.join(', ')} (default: RS256)` },
  keyid: { value: 'TEXT', help: "the kid (default: the key's RFC 7638 thumbprint)" },
  'allow-insecure-key-sizes': { help: 'accept a key under 2048 bits' },
} as const;

type KeyValues = Values<typeof KEY_FLAGS>;

// More than `loadKey` accepts, so it is `loadKey` that refuses a huge or endless file.
const MAX_SECRET_BYTES = 2 ** 24;

/** The issuer's options for each key given: files first, then variables. */
export async function readKeys(values: KeyValues): Promise<IssuerOptions[]> {
  const { key: files = [], 'key-env': variables = [], keyid } = values;
  if (files.length + variables.length === 0) throw new UsageError('give the private key with --key or --key-env');
  const algorithm = ALGORITHMS.find((name) => name === values.algorithm?.toUpperCase());
  if (values.algorithm !== undefined && algorithm === undefined) {
    throw new UsageError(`--algorithm must be one of ${ALGORITHMS.join(', ')}`);
  }

  const passphrase = await readPassphrase(values);
  const keys: RsaKey[] = [];
  for (const file of files) keys.push(load(await readFile(file, '--key'), passphrase, file));
  for (const name of variables) keys.push(load(readVariable(name, '--key-env'), passphrase, name));
  return keys.map((key) => ({ key, algorithm, keyid, allowInsecureKeySizes: values['allow-insecure-key-sizes'] }));
}

function load(input: string | Buffer, passphrase: string | Buffer | undefined, source: string): RsaKey {
  try {
    return loadKey(input, { passphrase });
  } catch (error) {
    const isLocked = isRsaError(error) && error.code === 'ERR_RSA_KEY_PASSPHRASE_MISSING';
    const problem = isLocked
      ? 'the key is encrypted; give its passphrase with --passphrase-file or --passphrase-env'
      : (error as Error).message;
    throw new CommandError(`${source}: ${problem}`);
  }
}

async function readPassphrase(values: KeyValues): Promise<string | Buffer | undefined> {
  const { 'passphrase-file': file, 'passphrase-env': variable } = values;
  if (file === undefined) return variable === undefined ? undefined : readVariable(variable, '--passphrase-env');
  if (variable !== undefined) throw new UsageError('give --passphrase-file or --passphrase-env, not both');
  const bytes = await readFile(file, '--passphrase-file');
  const encoding = markedEncoding(bytes);
  const firstLine = (text: string): string => text.split(/\r?\n/, 1)[0];
  // Unmarked bytes go to the key as they are, whatever their encoding.
  if (encoding === undefined) return Buffer.from(firstLine(bytes.toString('latin1')), 'latin1');
  return firstLine(new TextDecoder(encoding).decode(bytes));
}

// A value that names no file or variable may be the secret itself, so these two do not repeat it.
async function readFile(path: string, flag: string): Promise<Buffer> {
  try {
    return await buffer(createReadStream(path, { end: MAX_SECRET_BYTES }));
  } catch (error) {
    throw new CommandError(
      `cannot read the file${flag === '--key' ? fileLabel(path) : ''} that ${flag} names: ${systemProblem(error)}`,
    );
  }
}

function readVariable(name: string, flag: string): string {
  const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  if (value === undefined) throw new CommandError(`the environment variable that ${flag} names is not set`);
  return value;
}
