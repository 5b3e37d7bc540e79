import type { RsaError } from '../core/errors.js';
import { type KeyInput, loadKeyFor } from '../core/reading/load.js';
import { checkClaims, claimsAdder, invalidClaims, nowInSeconds, serialize } from './claims.js';
import { JwsSigner } from './jws.js';
import { checkSignOptions, invalidOption, type SignOptions } from './options.js';

/** Claims, or text or bytes to sign as they are. */
export type Payload = object | string | Buffer;
export type SignCallback = (error: RsaError | null, token?: string) => void;

const CLAIM_OPTIONS = ['expiresIn', 'notBefore', 'noTimestamp', 'audience', 'issuer', 'subject', 'jwtid'] as const;

/** jsonwebtoken's `sign`, for the RSA algorithms. Calls that are in flight together share batches. */
export function sign(payload: Payload, key: KeyInput, options?: SignOptions): Promise<string>;
export function sign(payload: Payload, key: KeyInput, callback: SignCallback): void;
export function sign(payload: Payload, key: KeyInput, options: SignOptions | undefined, callback: SignCallback): void;
export function sign(
  payload: Payload,
  key: KeyInput,
  options?: SignOptions | SignCallback,
  callback?: SignCallback,
): Promise<string> | undefined {
  if (typeof options === 'function') [options, callback] = [undefined, options];
  const token = signToken(payload, key, options || {});
  if (typeof callback !== 'function') return token;
  // Outside the promise, so that what the callback throws is an uncaught exception.
  token.then(
    (result) => process.nextTick(callback, null, result),
    (error: unknown) => process.nextTick(callback, error),
  );
  return undefined;
}

async function signToken(payload: unknown, key: KeyInput, options: unknown): Promise<string> {
  checkSignOptions(options);
  const isClaims = typeof payload === 'object' && !Buffer.isBuffer(payload);
  const signer = new JwsSigner(loadKeyFor('signing', key), options, isClaims ? 'JWT' : undefined);
  return signer.sign(isClaims ? encodeClaims(payload, options) : encodeOpaque(payload, options));
}

function encodeClaims(claims: unknown, options: SignOptions): Buffer {
  checkClaims(claims, (value) => typeof value === 'number');
  const payload = options.mutatePayload ? claims : { ...claims };
  claimsAdder(options)(payload, (claims.iat as number | undefined) || nowInSeconds());
  return Buffer.from(serialize(payload), options.encoding);
}

function encodeOpaque(payload: unknown, options: SignOptions): Buffer {
  if (payload === undefined) throw invalidClaims('payload is required');
  const misplaced = CLAIM_OPTIONS.filter((name) => options[name] !== undefined);
  if (misplaced.length > 0) throw invalidOption(`invalid ${misplaced.join(',')} option for ${typeof payload} payload`);
  if (Buffer.isBuffer(payload)) return options.encoding ? Buffer.from(payload.toString(), options.encoding) : payload;
  return Buffer.from(typeof payload === 'string' ? payload : serialize(payload), options.encoding);
}
