// jsonwebtoken's signing options, with its rules and its messages, so that callers who match on them keep working.
import ms from 'ms';
import { type RsaError, rsaError } from '../core/errors.js';

export const ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'] as const;

export type Algorithm = (typeof ALGORITHMS)[number];

export const KEYID_SOURCES = ['thumbprint', 'key', 'none'] as const;

export type KeyidSource = (typeof KEYID_SOURCES)[number];

/** Whole seconds, or text such as `15m` or `2 days`. Text without a unit is milliseconds, as in jsonwebtoken. */
export type Timespan = number | string;

export interface TokenOptions {
  /** Default: `RS256`, or the PS algorithm that an RSA-PSS key allows. */
  algorithm?: Algorithm;
  /** The `kid` header. */
  keyid?: string;
  /** More header fields. They replace `alg`, `typ` and `kid`. */
  header?: Record<string, unknown>;
  /** Sets `exp`, counted from `iat`. */
  expiresIn?: Timespan;
  /** Sets `nbf`, counted from `iat`. */
  notBefore?: Timespan;
  audience?: string | string[];
  issuer?: string;
  subject?: string;
  /** Leaves out `iat`. */
  noTimestamp?: boolean;
  /** Accepts a key under 2048 bits. */
  allowInsecureKeySizes?: boolean;
}

export interface SignOptions extends TokenOptions {
  jwtid?: string;
  /** How the payload's text becomes bytes. Default: `utf8`. */
  encoding?: BufferEncoding;
  /** Writes the added claims into the caller's payload. */
  mutatePayload?: boolean;
  /** Accepted and ignored: the key must always suit the algorithm. */
  allowInvalidAsymmetricKeyTypes?: boolean;
}

type Rule = [isValid: (value: unknown) => boolean, demand: string];

const STRING: Rule = [(value) => typeof value === 'string', 'must be a string'];
const BOOLEAN: Rule = [(value) => typeof value === 'boolean', 'must be a boolean'];
const TIMESPAN: Rule = [
  (value) => Number.isInteger(value) || (typeof value === 'string' && value !== ''),
  'should be a number of seconds or string representing a timespan',
];

const RULES: Record<keyof SignOptions, Rule> = {
  algorithm: [
    (value) => ALGORITHMS.includes(value as Algorithm),
    `must be a valid string enum value: ${ALGORITHMS.join(', ')}`,
  ],
  keyid: STRING,
  header: [isPlainObject, 'must be an object'],
  expiresIn: TIMESPAN,
  notBefore: TIMESPAN,
  audience: [(value) => typeof value === 'string' || Array.isArray(value), 'must be a string or array'],
  issuer: STRING,
  subject: STRING,
  noTimestamp: BOOLEAN,
  allowInsecureKeySizes: BOOLEAN,
  jwtid: STRING,
  encoding: [(value) => typeof value === 'string' && Buffer.isEncoding(value || 'utf8'), 'must be a string encoding'],
  mutatePayload: BOOLEAN,
  allowInvalidAsymmetricKeyTypes: BOOLEAN,
};

export function invalidOption(message: string): RsaError {
  return rsaError('ERR_RSA_JWT_INVALID_OPTION', message);
}

/** True for literals and `JSON.parse` results, also from another realm, such as a test runner's sandbox. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (Object.prototype.toString.call(value) !== '[object Object]') return false;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  return Object.getPrototypeOf(prototype) === null && prototype.constructor?.name === 'Object';
}

export function checkOption(name: keyof SignOptions, value: unknown): void {
  const [isValid, demand] = RULES[name];
  if (!isValid(value)) throw invalidOption(`"${name}" ${demand}`);
}

/** An option that is present must be valid, so `expiresIn: undefined` is refused. */
export function checkSignOptions(options: unknown): asserts options is SignOptions {
  if (!isPlainObject(options)) throw invalidOption('Expected "options" to be a plain object.');
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(RULES, name)) throw invalidOption(`"${name}" is not allowed in "options"`);
    checkOption(name as keyof SignOptions, options[name]);
  }
}

/** Returns the function that adds the span to a time in seconds. */
export function timespanAdder(name: 'expiresIn' | 'notBefore', span: Timespan): (time: number) => number {
  if (typeof span === 'number') return (time) => time + span;
  const milliseconds: number | undefined = ms(span as ms.StringValue);
  if (milliseconds === undefined) throw invalidOption(`"${name}" ${TIMESPAN[1]} eg: "1d", "20h", 60`);
  return (time) => Math.floor(time + milliseconds / 1000);
}
