// JSON Web Keys and key sets (RFC 7517, and RFC 7518 section 6.3).

import { rsaError } from '../../errors.js';
import { type GivenParts, PART_NAMES } from '../../key/parts.js';
import { PublicKey } from '../../key/public-key.js';
import { malformed, notPrivate, notRsa } from '../../key/refusals.js';
import { secretFromText } from '../../key/secret.js';
import { keyFromParts, multiPrimeKey } from '../from-parts.js';
import type { Candidate, FoundKey, KeyChoice } from './choose.js';
import { fromCertificate } from './public-der.js';

type Json = Record<string, unknown>;

const MEMBERS = ['keys', 'kty', 'kid', 'n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'x5c'];
// Azure Key Vault has a type of its own for a key that stays in a hardware module.
const isRsa = ({ kty }: Json): boolean => kty === 'RSA' || kty === 'RSA-HSM';
const OTHER_TYPES = new Map<unknown, string>([
  ['EC', 'an EC key'],
  ['OKP', 'an Edwards or Montgomery curve key'],
  ['oct', 'a secret key'],
]);

export function isJwk(value: object): boolean {
  return 'kty' in value || typeof (value as Json).n === 'string' || Array.isArray((value as Json).keys);
}

/** The members that decide the key, as they are now. */
export function jwkToText(jwk: object): string {
  try {
    return JSON.stringify(jwk, MEMBERS) ?? '';
  } catch {
    throw malformed('the JWK is not JSON: it holds a bigint or a cycle');
  }
}

/** Takes a set, a list, one JWK, or Key Vault's answer, which has one in `key`. */
export function fromJwkSet(parsed: unknown, choice: KeyChoice): FoundKey {
  const json = parsed as Json | Json[];
  const set = Array.isArray(json) ? json : json.keys;
  const isEmpty = Object.keys(json).length === 0;
  const unwrapped = (one: Json): Json =>
    one.kty === undefined && typeof one.key === 'object' ? (one.key as Json) : one;
  const jwks: Json[] = Array.isArray(set) ? set : isEmpty && choice.takesPublic ? [] : [unwrapped(json as Json)];
  return choice.pick(
    jwks.map((jwk) => candidateOf(jwk ?? {}, choice.takesPublic)),
    () =>
      choice.takesPublic ? rsaError('ERR_RSA_KEY_NOT_FOUND', 'the key set is empty') : notPrivate('an empty key set'),
  );
}

const keyidOf = ({ kid }: Json): string | undefined => (typeof kid === 'string' && kid !== '' ? kid : undefined);

function candidateOf(jwk: Json, isPublic: boolean): Candidate {
  return {
    name: keyidOf(jwk),
    isOther: !isRsa(jwk) || !(isPublic || jwk.d || jwk.p || jwk.q),
    content: jwkToText({ ...jwk, kid: undefined }),
    read: () => fromJwk(jwk, isPublic),
  };
}

function fromJwk(jwk: Json, isPublic: boolean): FoundKey {
  if (typeof jwk.kty !== 'string') throw malformed('the JSON is not a JWK: it has no "kty"');
  if (!isRsa(jwk)) throw notRsa(OTHER_TYPES.get(jwk.kty) ?? 'a JWK whose "kty" is not "RSA"');
  if (jwk.n === undefined && jwk.x5c !== undefined && !(jwk.d || jwk.p || jwk.q)) {
    if (!isPublic) throw notPrivate('a JWK with only a certificate');
    // RFC 7517 puts the key's own certificate first.
    const [own] = [jwk.x5c].flat();
    if (typeof own !== 'string') throw malformed('the JWK has no "n", and its "x5c" has no certificate');
    return fromCertificate(Buffer.from(own, 'base64'));
  }
  const parts: GivenParts = { n: Buffer.alloc(0) };
  try {
    for (const name of PART_NAMES) {
      const member = name === 'qInv' ? 'qi' : name;
      const value = jwk[member] ?? '';
      // Padding and the standard alphabet are common mistakes, and harmless.
      if (typeof value !== 'string' || !/^[\w+/\s-]*={0,2}$/.test(value)) {
        throw malformed(`the JWK's "${member}" is not a base64url string`);
      }
      parts[name] = secretFromText(value, 'base64url');
    }
    if (isPublic) return new PublicKey(parts);
    const isMultiPrime = Array.isArray(jwk.oth) && jwk.oth.length > 0;
    return (isMultiPrime ? multiPrimeKey : keyFromParts)(parts, { keyid: keyidOf(jwk) });
  } finally {
    for (const part of Object.values(parts)) part.fill(0);
  }
}
