// What is wrong with a record that was read without fault: a secret that a token would publish, or an unlikely date.
import { DATE_CLAIMS, nowInSeconds } from '../../jwt/claims.js';
import { RecordError } from '../errors.js';
import type { ClaimsRecord, Warn } from './record.js';

// The members of a JWK that only a private or secret key has.
const SECRET_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'k', 'priv'];
const PRIVATE_PEM = /-----BEGIN [A-Z0-9 -]{0,30}PRIVATE KEY/;
const SECRET_MEMBER_IN_TEXT = new RegExp(`"(${SECRET_MEMBERS.join('|')})\\\\{0,7}"\\s{0,9}:`);

// As seconds, these are the years 2000 and 5138. As milliseconds, the second is 1973.
const EARLIEST_LIKELY = 946684800;
const LATEST_LIKELY = 1e11;

/** At any depth, as an object or as text. */
export function holdsSecretKey(value: unknown): boolean {
  if (typeof value === 'string') {
    return PRIVATE_PEM.test(value) || (value.includes('"kty') && SECRET_MEMBER_IN_TEXT.test(value));
  }
  if (typeof value !== 'object' || value === null) return false;
  const isSecretJwk = 'kty' in value && SECRET_MEMBERS.some((name) => Reflect.get(value, name));
  return isSecretJwk || Object.values(value).some(holdsSecretKey);
}

/** `issuedAt` is the time that a flag sets for every token. */
export function screen({ claims, line }: ClaimsRecord, issuedAt: number | undefined, warn: Warn): void {
  if (holdsSecretKey(claims)) {
    throw new RecordError(line, 'the record holds a private or secret key, which anyone with the token could read');
  }
  const { exp, nbf, iat = issuedAt ?? nowInSeconds() } = claims;
  for (const name of DATE_CLAIMS) {
    const value = claims[name];
    if (typeof value !== 'number') continue;
    if (value >= LATEST_LIKELY) {
      warn(name, line, `"${name}" is ${value}, which looks like milliseconds; it should be seconds since 1970`);
    } else if (value < EARLIEST_LIKELY && (value !== 0 || name === 'exp')) {
      warn(name, line, `"${name}" is ${value}, which as seconds since 1970 is before the year 2000`);
    } else if (name === 'exp' && typeof iat === 'number' && value <= iat) {
      warn(name, line, `"exp" is ${new Date(1000 * value).toISOString()}, so the token has expired when it is issued`);
    }
  }
  if (typeof exp === 'number' && typeof nbf === 'number' && exp <= nbf) {
    warn('order', line, '"exp" is not after "nbf", so the token is never valid');
  }
}
