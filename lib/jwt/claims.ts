// From a caller's claims and options to a payload. Claims are added in jsonwebtoken's order, to give its exact bytes.
import { type RsaError, rsaError } from '../core/errors.js';
import { isPlainObject, type SignOptions, timespanAdder } from './options.js';

export type Claims = Record<string, unknown>;

/** The registered claims that hold seconds since 1970. */
export const DATE_CLAIMS = ['iat', 'exp', 'nbf'];

const COPIED_OPTIONS = [
  ['audience', 'aud'],
  ['issuer', 'iss'],
  ['subject', 'sub'],
  ['jwtid', 'jti'],
] as const;

export function invalidClaims(message: string, cause?: unknown): RsaError {
  return rsaError('ERR_RSA_JWT_INVALID_CLAIMS', message, cause);
}

export function checkClaims(claims: unknown, isDate: (value: unknown) => boolean): asserts claims is Claims {
  if (!isPlainObject(claims)) throw invalidClaims('Expected "payload" to be a plain object.');
  for (const name of DATE_CLAIMS) {
    if (Object.hasOwn(claims, name) && !isDate(claims[name])) {
      throw invalidClaims(`"${name}" should be a number of seconds`);
    }
  }
}

export function nowInSeconds(): number {
  return Math.floor(Date.now() / 1000);
}

/** Reads the options once. The result adds their claims to a payload in place, and never replaces one but `iat`. */
export function claimsAdder(options: SignOptions): (payload: Claims, issuedAt: number) => void {
  const { noTimestamp, notBefore, expiresIn } = options;
  const additions: { claim: string; valueAt: (issuedAt: number) => unknown; conflict: string }[] = [];
  for (const [option, claim, span] of [
    ['notBefore', 'nbf', notBefore],
    ['expiresIn', 'exp', expiresIn],
  ] as const) {
    if (span === undefined) continue;
    const conflict = `Bad "options.${option}" option the payload already has an "${claim}" property.`;
    additions.push({ claim, valueAt: timespanAdder(option, span), conflict });
  }
  for (const [option, claim] of COPIED_OPTIONS) {
    const given = options[option];
    if (given === undefined) continue;
    const value = Array.isArray(given) ? [...given] : given;
    const conflict = `Bad "options.${option}" option. The payload already has an "${claim}" property.`;
    additions.push({ claim, valueAt: () => value, conflict });
  }

  return (payload, issuedAt) => {
    for (const { claim, conflict } of additions) {
      if (payload[claim] !== undefined) throw invalidClaims(conflict);
    }
    if (noTimestamp) delete payload.iat;
    else payload.iat = issuedAt;
    for (const { claim, valueAt } of additions) payload[claim] = valueAt(issuedAt);
  };
}

export function serialize(payload: unknown): string {
  let json: string | undefined;
  try {
    json = JSON.stringify(payload);
  } catch (error) {
    throw invalidClaims(`the payload cannot be written as JSON: ${(error as Error).message}`, error);
  }
  if (json === undefined) throw invalidClaims('the payload cannot be written as JSON');
  return json;
}
