// `generateKeyPair('rsa', …)`, where the engine searches for the key in its lanes. It loads at the first such call.
import { getCipherInfo, type KeyObject } from 'node:crypto';
import { keyGenerationObstacle } from '../core/admission.js';
import type { KeyShape } from '../core/implementations/implementation.js';
import { generateKeyPair, generateKeyPairSync, type KeyPair } from '../core/operations/generate-key-pair.js';
import { type Fields, isPlainData } from './keys.js';

export interface EncodedPair {
  publicKey: unknown;
  privateKey: unknown;
}

const hasOnly = (fields: Fields, ...names: string[]): boolean =>
  Object.getOwnPropertyNames(fields).every((name) => names.includes(name) || fields[name] === undefined);

/** A copy of an encoding that Node is sure to take, undefined for none, and null for any other. */
function encodingOf(given: unknown, ownType: 'spki' | 'pkcs8'): Fields | undefined | null {
  if (given === undefined) return undefined;
  if (!isPlainData(given) || !hasOnly(given, 'type', 'format', 'cipher', 'passphrase')) return null;
  const { type, format, cipher, passphrase } = given;
  const isPlain = cipher === undefined && passphrase === undefined;
  if (format === 'jwk') return isPlain && type === undefined ? { format } : null;
  if ((type !== ownType && type !== 'pkcs1') || (format !== 'pem' && format !== 'der')) return null;
  if (isPlain) return { type, format };
  const mayEncrypt = ownType === 'pkcs8' && (type === 'pkcs8' || format === 'pem');
  const isCipher = typeof cipher === 'string' && /^aes-\d+-cbc$/.test(cipher) && getCipherInfo(cipher) !== undefined;
  const isPassphrase = typeof passphrase === 'string' && passphrase.length > 0 && passphrase.length <= 256;
  return mayEncrypt && isCipher && isPassphrase ? { type, format, cipher, passphrase } : null;
}

/** A string says why the call is for Node. */
export function generate(options: unknown, isQueued: boolean): EncodedPair | Promise<EncodedPair> | string {
  const names = ['modulusLength', 'publicExponent', 'publicKeyEncoding', 'privateKeyEncoding'];
  if (!isPlainData(options) || !hasOnly(options, ...names)) return 'an option of the new key is uncommon';
  const { modulusLength, publicExponent = 65537 } = options;
  const encodings = [encodingOf(options.publicKeyEncoding, 'spki'), encodingOf(options.privateKeyEncoding, 'pkcs8')];
  if (encodings.includes(null)) return "the new key's encoding is uncommon";
  const shape = { modulusLength, publicExponent } as KeyShape;

  const encode = (key: KeyObject, encoding: unknown): unknown =>
    encoding ? key.export(encoding as { format: 'jwk' }) : key;
  const finish = ({ publicKey, privateKey }: KeyPair): EncodedPair => ({
    publicKey: encode(publicKey, encodings[0]),
    privateKey: encode(privateKey, encodings[1]),
  });
  return (
    keyGenerationObstacle(shape, isQueued) ??
    (isQueued ? generateKeyPair(shape).then(finish) : finish(generateKeyPairSync(shape)))
  );
}
