import { wrongType } from '../core/errors.js';
import { materialOf, type RsaKey } from '../core/key/rsa-key.js';
import { type KeyInput, type LoadKeyOptions, loadKeyFor } from '../core/reading/load.js';
import { checkOptions, checkSignal, isBinary } from '../core/validate.js';
import { checkClaims, claimsAdder, nowInSeconds, serialize } from './claims.js';
import { mapInOrder } from './in-order.js';
import { type Jwks, publicNumbers, thumbprint } from './jwk.js';
import { JwsSigner } from './jws.js';
import {
  checkOption,
  checkSignOptions,
  invalidOption,
  KEYID_SOURCES,
  type KeyidSource,
  type TokenOptions,
} from './options.js';

export interface IssuerOptions extends TokenOptions, LoadKeyOptions {
  key: KeyInput;
  /** The `kid` header. Default: as `keyidFrom` says. */
  keyid?: string;
  /** The key's RFC 7638 `thumbprint` (the default), the `kid` that the `key` has as a JWK, or `none` in the tokens. */
  keyidFrom?: KeyidSource;
}

export interface IssueOptions {
  signal?: AbortSignal;
}

export interface Issuer {
  /** Signs one token. It rejects with `ERR_RSA_QUEUE_FULL` where the queue is full. */
  issue(claims: object, options?: IssueOptions): Promise<string>;
  /** One token for each item, in order. It reads a bounded way ahead of its consumer, and waits for room in the queue. */
  issueMany(claims: Iterable<object> | AsyncIterable<object>, options?: IssueOptions): AsyncGenerator<string, void>;
  /** The public key set that verifies this issuer's tokens. Each call returns a new object. */
  jwks(): Jwks;
}

const OPTIONS: (keyof IssuerOptions)[] = [
  'key',
  'passphrase',
  'keyName',
  'algorithm',
  'keyid',
  'keyidFrom',
  'header',
  'issuer',
  'audience',
  'subject',
  'expiresIn',
  'notBefore',
  'noTimestamp',
  'allowInsecureKeySizes',
];

/** Checks the key and the options once, for any number of tokens. */
export function createIssuer(options: IssuerOptions): Issuer {
  checkOptions('options', options, OPTIONS);
  const { key: input, passphrase, keyName, keyidFrom, ...rest } = options;
  const given: unknown = Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== undefined));
  checkSignOptions(given);
  const addClaims = claimsAdder(given);
  const key = loadKeyFor('signing', input, { passphrase, keyName });
  const numbers = publicNumbers(key);
  const signer = new JwsSigner(key, { keyid: defaultKeyid(key, keyidFrom, given), ...given }, 'JWT');
  const kid = signer.keyid ?? (keyidFrom === 'none' ? thumbprint(numbers) : undefined);
  checkOption('keyid', kid);

  const encode = (claims: unknown): Buffer => {
    checkClaims(claims, Number.isFinite);
    const payload = { ...claims };
    addClaims(payload, (claims.iat as number | undefined) ?? nowInSeconds());
    return Buffer.from(serialize(payload));
  };

  return {
    issue(claims, issueOptions) {
      try {
        return signer.sign(encode(claims), { signal: signalOf(issueOptions) });
      } catch (error) {
        return Promise.reject(error);
      }
    },
    issueMany(list, issueOptions) {
      if (!isSource(list)) throw wrongType('claims', 'an iterable or async iterable of objects', list);
      const admission = { signal: signalOf(issueOptions), wait: true };
      const start = (claims: object) => {
        const payload = encode(claims);
        return { result: signer.sign(payload, admission), bytes: payload.length };
      };
      return mapInOrder(list, start, admission.signal);
    },
    jwks: () => ({
      keys: [{ kty: 'RSA', use: 'sig', alg: signer.algorithm, kid: kid as string, ...numbers }],
    }),
  };
}

function defaultKeyid(
  key: RsaKey,
  source: KeyidSource | undefined,
  { keyid, header }: TokenOptions,
): string | undefined {
  if (source === undefined) return thumbprint(publicNumbers(key));
  if (!KEYID_SOURCES.includes(source)) throw invalidOption(`"keyidFrom" must be one of ${KEYID_SOURCES.join(', ')}`);
  if ((keyid ?? header?.kid) !== undefined) throw invalidOption('give a key id or "keyidFrom", not both');
  if (source !== 'key') return source === 'none' ? undefined : thumbprint(publicNumbers(key));
  const { ownKeyid } = materialOf(key);
  if (ownKeyid === undefined) throw invalidOption('"keyidFrom" asks for the key\'s own "kid", and it has none');
  return ownKeyid;
}

function signalOf(options: IssueOptions | undefined): AbortSignal | undefined {
  if (options === undefined) return undefined;
  checkOptions('options', options, ['signal']);
  return checkSignal(options.signal);
}

function isSource(list: unknown): boolean {
  if (typeof list !== 'object' || list === null || isBinary(list)) return false;
  return Symbol.iterator in list || Symbol.asyncIterator in list;
}
