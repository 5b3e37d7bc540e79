import { hash, type JsonWebKey, KeyObject, randomUUID, type webcrypto, X509Certificate } from 'node:crypto';
import { types } from 'node:util';
import { rsaError, wrongType, wrongValue } from '../errors.js';
import { asBuffer, type Binary, checkOptions, isBinary } from '../validate.js';
import { LruCache } from './cache.js';
import { type ForgeKey, fromForgeKey } from './formats/forge-key.js';
import { isJwk, jwkToText } from './formats/jwk.js';
import { Passphrase } from './formats/passphrase.js';
import { fromKeyObject } from './formats/plain-der.js';
import { readKey } from './formats/read.js';
import { notPrivate, pathGiven, tooLarge } from './refusals.js';
import { isFromAnotherCopy, RsaKey } from './rsa-key.js';
import { secretFromText, usingSecret } from './secret.js';

type BareKey =
  | RsaKey
  | string
  | Binary
  | KeyObject
  | webcrypto.CryptoKey
  | JsonWebKey
  | webcrypto.JsonWebKey
  | { keys: readonly object[] }
  | ForgeKey;

/** As `crypto.createPrivateKey` takes it. The content decides `format` and `type`. */
interface WrappedKey extends LoadKeyOptions {
  key: BareKey;
  format?: string;
  type?: string;
  /** Of `key` and `passphrase`, where they are strings. */
  encoding?: string;
}

export type KeyInput = BareKey | WrappedKey;

export interface LoadKeyOptions {
  passphrase?: string | Binary;
}

type Secret = string | Buffer | undefined;

const MAX_INPUT_LENGTH = 2 ** 20;
const EXPECTED = 'an RSA private key: text, bytes, a JWK, a KeyObject or a forge key';

// Callers pass the same input with every message.
const byObject = new WeakMap<KeyObject | webcrypto.CryptoKey, RsaKey>();
const byContent = new LruCache<string, RsaKey>(1024);
let salt: string | undefined;

/** Reads and checks a private key. */
export function loadKey(input: KeyInput, options?: LoadKeyOptions): RsaKey {
  if (options !== undefined) checkOptions('options', options, ['passphrase']);
  const passphrase = checkPassphrase(options?.passphrase);
  if (input instanceof RsaKey) return input;
  return isWrapped(input) ? loadWrapped(input, passphrase) : loadBare(input, passphrase);
}

function checkPassphrase(passphrase: unknown): Secret {
  if (passphrase === undefined || passphrase === null) return undefined;
  if (typeof passphrase === 'string') return passphrase;
  if (isBinary(passphrase)) return asBuffer(passphrase);
  throw wrongType('passphrase', 'a string or bytes', passphrase);
}

function isWrapped(input: unknown): input is WrappedKey {
  return typeof input === 'object' && input !== null && 'key' in input && !isJwk(input);
}

function loadWrapped(input: WrappedKey, fallback: Secret): RsaKey {
  // crypto.sign takes these beside the key. Ignoring them would sign with another scheme than the one asked for.
  for (const option of ['padding', 'saltLength'] as const) {
    if ((input as { padding?: unknown; saltLength?: unknown })[option] !== undefined) {
      throw wrongValue(option, 'in the options of the call, not beside the key');
    }
  }
  const { key, encoding = 'utf8' } = input;
  if (!Buffer.isEncoding(encoding)) throw wrongValue('encoding', "one of Buffer's encodings");
  const decoded = <T>(value: T, use: (value: T | Buffer) => RsaKey): RsaKey =>
    typeof value === 'string' && !/^utf-?8$/i.test(encoding)
      ? usingSecret(secretFromText(checkLength(value), encoding), use)
      : use(value);
  return decoded(key, (bare) =>
    decoded(checkPassphrase(input.passphrase), (passphrase) => loadBare(bare, passphrase ?? fallback)),
  );
}

function loadBare(input: unknown, passphrase: Secret): RsaKey {
  if (typeof input === 'string') return loadContent(input, passphrase);
  if (typeof input !== 'object' || input === null) throw wrongType('key', EXPECTED, input);
  if (input instanceof RsaKey) return input;
  if (isBinary(input)) return loadContent(asBuffer(input), passphrase);
  if (types.isKeyObject(input) || types.isCryptoKey(input)) return loadObject(input);
  if (isJwk(input)) return loadContent(jwkToText(input), undefined);
  if ('n' in input) return fromForgeKey(input as ForgeKey);

  if (input instanceof URL) throw pathGiven();
  if (input instanceof X509Certificate || 'tbsCertificate' in input) throw notPrivate('a certificate');
  if (isFromAnotherCopy(input)) {
    throw rsaError(
      'ERR_RSA_INVALID_ARG_TYPE',
      'this RsaKey belongs to another installed copy of forge-rsa-simd, which keeps its secrets to itself; ' +
        'pass the PEM or the KeyObject, or run `npm dedupe`',
    );
  }
  throw wrongType('key', EXPECTED, input);
}

function loadObject(input: KeyObject | webcrypto.CryptoKey): RsaKey {
  let key = byObject.get(input);
  if (key === undefined) {
    if ('extractable' in input && input.type === 'private' && !input.extractable) {
      throw rsaError('ERR_RSA_KEY_RESTRICTED', 'this CryptoKey is not extractable; sign with crypto.subtle');
    }
    key = fromKeyObject('extractable' in input ? KeyObject.from(input) : input);
    byObject.set(input, key);
  }
  return key;
}

/** An entry is found by the content and the passphrase together, and only success is kept. */
function loadContent(content: string | Buffer, passphrase: Secret): RsaKey {
  let name = fingerprint(checkLength(content));
  if (passphrase !== undefined) {
    salt ??= randomUUID();
    name = fingerprint(salt + name + fingerprint(checkLength(passphrase)));
  }
  let key = byContent.get(name);
  if (key === undefined) {
    key = readKey(content, new Passphrase(passphrase));
    byContent.set(name, key);
  }
  return key;
}

/** Text and bytes are kept apart, as they are not read alike. */
function fingerprint(value: string | Buffer): string {
  return (typeof value === 'string' ? 't' : 'b') + hash('sha256', value, 'base64');
}

function checkLength<T extends string | Buffer>(value: T): T {
  if (value.length > MAX_INPUT_LENGTH) throw tooLarge('the input is over 1 MiB, which is more than any key file');
  return value;
}
