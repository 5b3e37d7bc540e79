import { type JsonWebKey, KeyObject, type webcrypto, X509Certificate } from 'node:crypto';
import { types } from 'node:util';
import { canFingerprint, fingerprint, withPassphrase } from '../cache/fingerprint.js';
import { footprintOf, Shelf } from '../cache/key-cache.js';
import { rsaError, wrongType, wrongValue } from '../errors.js';
import { PublicKey, publicHalfOf } from '../key/public-key.js';
import { notPrivate, pathGiven, tooLarge } from '../key/refusals.js';
import { isFromAnotherCopy, materialOf, RsaKey } from '../key/rsa-key.js';
import { secretFromText, usingSecret } from '../key/secret.js';
import { nodesOwn } from '../system/stock-crypto.js';
import { asBuffer, type Binary, checkOptions, isBinary } from '../validate.js';
import { isWrapped, screenFields, type Use } from './beside.js';
import { type FoundKey, KeyChoice } from './formats/choose.js';
import { type ForgeKey, fromForgeKey, publicKeyOfForgeKey } from './formats/forge-key.js';
import { isPemSet } from './formats/json.js';
import { isJwk, jwkToText } from './formats/jwk.js';
import { Passphrase } from './formats/passphrase.js';
import { fromKeyObject } from './formats/plain-der.js';
import { publicKeyOfObject } from './formats/public-der.js';
import { readKey } from './formats/read.js';

type BareKey =
  | RsaKey
  | string
  | Binary
  | KeyObject
  | webcrypto.CryptoKey
  | JsonWebKey
  | webcrypto.JsonWebKey
  | { keys: readonly object[] }
  | ForgeKey
  | { private_key: string }
  | { privateKey: string | KeyObject };

/** As `crypto.createPrivateKey` takes it. The content decides `format` and `type`. */
interface WrappedKey extends LoadKeyOptions {
  key: BareKey;
  format?: string;
  type?: string;
  /** Of `key` and `passphrase`, where they are strings. */
  encoding?: string;
  /** For `decrypt`, as in node:crypto. */
  oaepHash?: string;
  oaepLabel?: string | Binary;
}

export type KeyInput = BareKey | WrappedKey;

type BarePublicKey = BareKey | X509Certificate | Record<string, string> | { publicKey: string | KeyObject | ForgeKey };

/** Any `KeyInput`, or the like of a public key or a certificate. */
export type PublicKeyInput = BarePublicKey | (Omit<WrappedKey, 'key'> & { key: BarePublicKey });

export interface LoadKeyOptions {
  passphrase?: string | Binary;
  /** Which key to take from a file of several: its `kid` or friendly name, or its place, as `#2`. */
  keyName?: string;
}

/** `LoadKeyOptions`, checked. */
interface Given {
  passphrase: string | Buffer | undefined;
  keyName: string | undefined;
}

const NOTHING_GIVEN: Given = { passphrase: undefined, keyName: undefined };
const MAX_INPUT_LENGTH = 2 ** 20;
const expectedFor = (use: Use): string =>
  `an RSA ${use === 'verifying' ? 'key or a certificate' : 'private key'}: text, bytes, a JWK, a KeyObject or a forge key`;

// Callers pass the same input with every message.
const byObject = new WeakMap<KeyObject | webcrypto.CryptoKey, RsaKey>();
const byContent = new Shelf<string, FoundKey>('private');
const publicByObject = new WeakMap<object, PublicKey>();
const publicByContent = new Shelf<string, FoundKey>('public');

/** Reads and checks a private key. */
export function loadKey(input: KeyInput, options?: LoadKeyOptions): RsaKey {
  return loadKeyFor('any', input, options);
}

/** @internal */
export function loadKeyFor(use: Use, input: KeyInput, options?: LoadKeyOptions): RsaKey {
  if (options !== undefined) checkOptions('options', options, ['passphrase', 'keyName']);
  const given = checkGiven(options ?? {});
  if (input instanceof RsaKey && given.keyName === undefined) return input;
  return load(input, given, use) as RsaKey;
}

/** @internal Reads and checks a public key, which may be a half of a private one. */
export function loadPublicKey(input: PublicKeyInput): PublicKey {
  // The commonest cases, which need no more than a look-up.
  const known = input instanceof RsaKey ? input : publicByObject.get(input as object);
  const key = known ?? load(input, NOTHING_GIVEN, 'verifying');
  return key instanceof PublicKey ? key : publicHalfOf(materialOf(key));
}

function load(input: unknown, given: Given, use: Use): FoundKey {
  return isWrapped(input) ? loadWrapped(input as WrappedKey, input.key, given, use) : loadBare(input, given, use);
}

function checkGiven({ passphrase, keyName }: LoadKeyOptions): Given {
  if (keyName !== undefined && typeof keyName !== 'string') throw wrongType('keyName', 'a string', keyName);
  if (isBinary(passphrase)) return { passphrase: asBuffer(passphrase), keyName };
  if (typeof (passphrase ?? '') !== 'string') throw wrongType('passphrase', 'a string or bytes', passphrase);
  return { passphrase: passphrase ?? undefined, keyName };
}

function loadWrapped(input: Omit<WrappedKey, 'key'>, key: unknown, fallback: Given, use: Use): FoundKey {
  screenFields(input, use);
  const { encoding = 'utf8' } = input;
  if (!Buffer.isEncoding(encoding)) throw wrongValue('encoding', "one of Buffer's encodings");
  const decoded = <T>(value: T, read: (value: T | Buffer) => FoundKey): FoundKey =>
    typeof value === 'string' && !/^utf-?8$/i.test(encoding)
      ? usingSecret(secretFromText(checkLength(value), encoding), read)
      : read(value);
  const { passphrase, keyName = fallback.keyName } = checkGiven(input);
  return decoded(key, (bare) =>
    decoded(passphrase, (bytes) => loadBare(bare, { passphrase: bytes ?? fallback.passphrase, keyName }, use)),
  );
}

function loadBare(input: unknown, given: Given, use: Use): FoundKey {
  if (typeof input === 'string') return loadContent(input, given, use);
  if (typeof input !== 'object' || input === null) throw wrongType('key', expectedFor(use), input);
  if (isBinary(input)) return loadContent(asBuffer(input), given, use);
  const single = (key: FoundKey): FoundKey => new KeyChoice(given.keyName).confirm(key);
  if (input instanceof RsaKey) return single(input);
  const half = use === 'verifying' ? publicKeyOf(input, given) : undefined;
  if (half !== undefined) return single(half);
  if (types.isKeyObject(input) || types.isCryptoKey(input)) return single(loadObject(input));
  if (isJwk(input)) return loadContent(jwkToText(input), { ...given, passphrase: undefined }, use);
  if ('n' in input) return single(fromForgeKey(input as ForgeKey));
  // A service account as Google writes it or as Firebase takes it, or a key pair.
  const inner: unknown = Reflect.get(input, 'private_key') ?? Reflect.get(input, 'privateKey');
  if (typeof inner === 'string' || types.isKeyObject(inner)) return loadWrapped(input, inner, given, use);

  if (isPemSet(input)) return loadContent(JSON.stringify(input), given, use);

  if (input instanceof URL) throw pathGiven();
  if (use !== 'verifying' && (input instanceof X509Certificate || 'tbsCertificate' in input))
    throw notPrivate('a certificate');
  if (isFromAnotherCopy(input)) {
    throw rsaError(
      'ERR_RSA_INVALID_ARG_TYPE',
      'this RsaKey belongs to another installed copy of forge-rsa-simd, or to an earlier load of this one, which keeps ' +
        'its secrets to itself; pass the PEM or the KeyObject, or run `npm dedupe`',
    );
  }
  throw wrongType('key', expectedFor(use), input);
}

/** Undefined for an object that is read as for signing. */
function publicKeyOf(input: object, given: Given): FoundKey | undefined {
  if (
    types.isKeyObject(input) ||
    input instanceof X509Certificate ||
    (types.isCryptoKey(input) && Reflect.get(input, 'type') === 'public')
  ) {
    const objectOf = (key: object): KeyObject =>
      key instanceof X509Certificate
        ? key.publicKey
        : types.isKeyObject(key)
          ? key
          : KeyObject.from(key as webcrypto.CryptoKey);
    const key = publicByObject.get(input) ?? publicKeyOfObject(objectOf(input));
    publicByObject.set(input, key);
    return key;
  }
  if (isJwk(input)) return undefined;
  if ('n' in input) return publicKeyOfForgeKey(input as ForgeKey);
  // A key pair, or a certificate of forge.
  const inner: unknown = Reflect.get(input, 'publicKey');
  if (inner === undefined || inner === null || inner === input) return undefined;
  screenFields(input, 'verifying');
  return loadBare(inner, { ...given, keyName: undefined }, 'verifying');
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

/** An entry is found by the content and the options together, and only success is kept. */
function loadContent(content: string | Buffer, { passphrase, keyName }: Given, use: Use): FoundKey {
  const isPublic = use === 'verifying';
  const cache = isPublic ? publicByContent : byContent;
  // What a stub of one of Node's parsers has made must not be found once the stub is gone.
  const parsers = `${Number(nodesOwn('createPrivateKey') === undefined)}${Number(nodesOwn('createPublicKey') === undefined)}`;
  let name = parsers + nameOf(checkLength(content));
  if (passphrase !== undefined) name = withPassphrase(name, nameOf(checkLength(passphrase)));
  if (keyName !== undefined) name += `/${nameOf(keyName)}`;
  const isNamed = canFingerprint();
  let key = isNamed ? cache.get(name) : undefined;
  if (key === undefined) {
    key = readKey(content, { passphrase: new Passphrase(passphrase), choice: new KeyChoice(keyName, isPublic) });
    if (isPublic && key instanceof RsaKey) key = publicHalfOf(materialOf(key));
    // A private key's numbers are four and a half times as long as its modulus.
    if (isNamed) cache.set(name, key, footprintOf((key.bits / 8) * (isPublic ? 1 : 4.5)));
  }
  return key;
}

/** Text and bytes are kept apart, as they are not read alike. */
const nameOf = (value: string | Buffer): string => (typeof value === 'string' ? 't' : 'b') + fingerprint(value);

function checkLength<T extends string | Buffer>(value: T): T {
  if (value.length > MAX_INPUT_LENGTH) throw tooLarge('the input is over 1 MiB, which is more than any key file');
  return value;
}
