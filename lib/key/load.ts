import { createPrivateKey, type JsonWebKey, KeyObject } from 'node:crypto';
import { wrongType } from '../errors.js';
import { asBuffer, type Binary, isBinary } from '../validate.js';
import { type ForgeKey, fromForgeKey } from './forge-key.js';
import { keyFromParts } from './from-parts.js';
import { RsaKey } from './rsa-key.js';

export type KeyInput = RsaKey | string | Binary | KeyObject | JsonWebKey | ForgeKey;

export interface LoadKeyOptions {
  passphrase?: string | Binary;
}

/** Reads and checks a private key. */
export function loadKey(input: KeyInput, { passphrase }: LoadKeyOptions = {}): RsaKey {
  if (input instanceof RsaKey) return input;
  if (input instanceof KeyObject) return fromKeyObject(input);
  if (typeof input === 'string' || isBinary(input)) {
    const text = (value: string | Binary): string | Buffer => (typeof value === 'string' ? value : asBuffer(value));
    return fromKeyObject(createPrivateKey({ key: text(input), passphrase: passphrase && text(passphrase) }));
  }
  if (typeof input !== 'object' || input === null) throw wrongType('key', 'an RSA private key', input);
  if (typeof input.n === 'object') return fromForgeKey(input as ForgeKey);
  return fromKeyObject(createPrivateKey({ key: input as JsonWebKey, format: 'jwk' }));
}

function fromKeyObject(key: KeyObject): RsaKey {
  const jwk = key.export({ format: 'jwk' });
  const [n, e, d, p, q, dp, dq, qInv] = [jwk.n, jwk.e, jwk.d, jwk.p, jwk.q, jwk.dp, jwk.dq, jwk.qi].map((value) =>
    Buffer.from(value ?? '', 'base64url'),
  );
  return keyFromParts({ n, e, d, p, q, dp, dq, qInv }, { keyObject: key });
}
