// The flags that say where keys are and how tokens name them. Secrets are never arguments, which `ps` shows to all.

import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { isRsaError } from '../core/errors.js';
import { materialOf, type RsaKey } from '../core/key/rsa-key.js';
import { type LoadKeyOptions, loadKey } from '../core/reading/load.js';
import type { IssuerOptions } from '../jwt/issuer.js';
import { publicNumbers, thumbprint } from '../jwt/jwk.js';
import { ALGORITHMS, KEYID_SOURCES } from '../jwt/options.js';
import { markedEncoding } from './claims/decode.js';
import { CommandError, excerpt, fileLabel, say, systemProblem, UsageError } from './errors.js';
import type { Values } from './flags.js';

export const KEY_FLAGS = {
  key: { value: 'FILE', repeats: true, help: 'the private key: PEM, DER, JWK or PKCS#12' },
  'key-env': { value: 'NAME', repeats: true, help: 'take the key from this environment variable' },
  'key-name': {
    value: 'NAME',
    repeats: true,
    help: 'which key of a key set or PKCS#12 file: its kid or friendly name',
  },
  'passphrase-file': { value: 'FILE', help: "take the key's passphrase from this file's first line" },
  'passphrase-env': { value: 'NAME', help: 'take the passphrase from this environment variable' },
  algorithm: { value: 'NAME', help: `${ALGORITHMS.join(', ')} (default: RS256)` },
  keyid: { value: 'TEXT', help: "the kid (default: the key's RFC 7638 thumbprint)" },
  'keyid-from': { value: 'SOURCE', help: "thumbprint (the default), key for a JWK's own kid, or none" },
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

  const keyidFrom = KEYID_SOURCES.find((source) => source === values['keyid-from']);
  if (values['keyid-from'] !== undefined && (keyidFrom === undefined || keyid !== undefined)) {
    throw new UsageError(`--keyid-from must be one of ${KEYID_SOURCES.join(', ')}, and cannot go with --keyid`);
  }
  const { 'key-name': keyNames } = values;
  if (keyNames !== undefined && files.length + variables.length > 1) {
    throw new UsageError('--key-name chooses within one file, so give only one');
  }

  const passphrase = await readPassphrase(values);
  const keys: RsaKey[] = [];
  const add = (input: string | Buffer, source: string): void => {
    for (const keyName of keyNames ?? [undefined]) keys.push(load(input, { passphrase, keyName }, source));
  };
  for (const file of files) add(await readFile(file, '--key'), file);
  for (const name of variables) add(readVariable(name, '--key-env'), name);
  if (keyid === undefined && keyidFrom === undefined) keys.forEach(warnOfReplacedKeyid);
  const allowInsecureKeySizes = values['allow-insecure-key-sizes'];
  return keys.map((key) => ({ key, algorithm, keyid, keyidFrom, allowInsecureKeySizes }));
}

function warnOfReplacedKeyid(key: RsaKey): void {
  const { ownKeyid } = materialOf(key);
  if (ownKeyid === undefined || ownKeyid === thumbprint(publicNumbers(key))) return;
  say(
    `warning: the key's own kid ${excerpt(ownKeyid)} is replaced by its thumbprint, so tokens will not match a key set ` +
      'that has that kid; --keyid-from key keeps it, and --keyid-from thumbprint ends this warning',
  );
}

function load(input: string | Buffer, options: LoadKeyOptions, source: string): RsaKey {
  try {
    return loadKey(input, options);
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
