// What is wrong with a record that was read without fault: a secret that a token would publish, or an unlikely date.
import { DATE_CLAIMS, nowInSeconds } from '../../jwt/claims.js';
import { RecordError } from '../errors.js';
import type { ClaimsRecord, Warn } from './record.js';

// The members that only a private or secret JWK has, by its "kty".
const SECRET_MEMBERS = new Map<unknown, string[]>([
  ['RSA', ['d', 'p', 'q', 'dp', 'dq', 'qi']],
  ['EC', ['d']],
  ['OKP', ['d']],
  ['oct', ['k']],
  ['AKP', ['priv']],
]);
// Text may quote a BEGIN line without holding a key, so some of the body must follow.
const PRIVATE_PEM = /-----BEGIN [A-Z0-9 -]{0,30}PRIVATE KEY[A-Z ]{0,8}-----.{0,200}?[A-Za-z0-9+/]{40}/s;
// Members of a JWK in text, under any depth of JSON's escapes.
const MEMBER_IN_TEXT = /"(kty|d[pq]?|p|qi?|k|priv)\\{0,7}"\s{0,9}:\s{0,9}\\{0,7}"([\w+/-]{2,8})/g;

// The years 1970 to 2199 as spreadsheets number their days. As seconds, all are in the first two days of 1970.
const SPREADSHEET_DAYS = { least: 25569, limit: 109575 };
// As seconds, these are the years 2000 and 5138. As milliseconds, the second is 1973.
const EARLIEST_LIKELY = 946684800;
const LATEST_LIKELY = 1e11;

/** At any depth, as an object or as text. */
export function holdsSecretKey(value: unknown): boolean {
  if (typeof value === 'string') {
    if (PRIVATE_PEM.test(value)) return true;
    const members = value.includes('"kty') ? [...value.matchAll(MEMBER_IN_TEXT)] : [];
    const secret = new Set(members.flatMap(([, name, text]) => (name === 'kty' && SECRET_MEMBERS.get(text)) || []));
    return members.some(([, name]) => secret.has(name));
  }
  if (typeof value !== 'object' || value === null) return false;
  const members = SECRET_MEMBERS.get(Reflect.get(value, 'kty')) ?? [];
  const isSecretJwk = members
    .map((name) => Reflect.get(value, name))
    .some((text) => typeof text === 'string' && text !== '');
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
    } else if (value >= SPREADSHEET_DAYS.least && value < SPREADSHEET_DAYS.limit) {
      const problem = `"${name}" is ${value}, which looks like a spreadsheet's count of days, not seconds since 1970`;
      warn(name, line, `${problem}; convert it with =(A2-DATE(1970,1,1))*86400`);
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
