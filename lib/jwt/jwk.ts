import { bigIntToBytes } from '../core/bigint.js';
import { materialOf, type RsaKey } from '../core/key/rsa-key.js';
import { hash } from '../core/system/stock-crypto.js';
import type { Algorithm } from './options.js';

// Aliases, unlike interfaces, can be passed where a library asks for an object with an index signature.
export type PublicJwk = { kty: 'RSA'; use: 'sig'; alg: Algorithm; kid: string; n: string; e: string };
export type Jwks = { keys: PublicJwk[] };

/** Node exports no JWK for an RSA-PSS key, so the two numbers are encoded here. */
export function publicNumbers(key: RsaKey): { n: string; e: string } {
  const { publicExponent } = key.publicKey.asymmetricKeyDetails as { publicExponent: bigint };
  return {
    n: materialOf(key).modulus.toString('base64url'),
    e: bigIntToBytes(publicExponent).toString('base64url'),
  };
}

/** RFC 7638, with SHA-256. */
export function thumbprint({ n, e }: { n: string; e: string }): string {
  return hash('sha256', JSON.stringify({ e, kty: 'RSA', n }), 'base64url');
}
