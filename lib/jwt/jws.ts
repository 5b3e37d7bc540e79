// The compact serialization of RFC 7515, with the RSA algorithms of RFC 7518.
import { constants } from 'node:crypto';
import { rsaError } from '../core/errors.js';
import { materialOf, type RsaKey } from '../core/key/rsa-key.js';
import { createSigner, type Signer } from '../core/operations/sign.js';
import { type Admission, enqueue } from '../core/scheduling/queue.js';
import { findHash } from '../core/schemes/hashes.js';
import { restricted } from '../core/schemes/scheme.js';
import { type Algorithm, checkOption, invalidOption, type TokenOptions } from './options.js';

const MIN_KEY_BITS = 2048;

/** A key and a header, checked against each other once. */
export class JwsSigner {
  readonly algorithm: Algorithm;
  /** What the header says, which `options.header` may have replaced. */
  readonly keyid: unknown;
  readonly #prefix: string;
  readonly #signer: Signer;

  constructor(key: RsaKey, options: TokenOptions, type: string | undefined) {
    const header = {
      alg: options.algorithm ?? defaultAlgorithm(key),
      typ: type,
      kid: options.keyid,
      ...options.header,
    };
    checkOption('algorithm', header.alg);
    if (key.bits < MIN_KEY_BITS && !options.allowInsecureKeySizes) {
      throw rsaError(
        'ERR_RSA_KEY_TOO_SMALL',
        `the key has ${key.bits} bits, under the minimum key size of ${MIN_KEY_BITS} bits for ${header.alg}; ` +
          'allowInsecureKeySizes accepts it',
      );
    }
    this.algorithm = header.alg;
    this.keyid = header.kid;
    this.#prefix = `${encodeHeader(header)}.`;
    this.#signer = signerFor(key, header.alg);
  }

  sign(payload: Buffer, admission?: Admission): Promise<string> {
    const input = this.#prefix + payload.toString('base64url');
    return enqueue(this.#signer(input), admission).then((signature) => `${input}.${signature.toString('base64url')}`);
  }
}

function encodeHeader(header: object): string {
  try {
    return Buffer.from(JSON.stringify(header)).toString('base64url');
  } catch (error) {
    throw invalidOption(`"header" cannot be written as JSON: ${(error as Error).message}`);
  }
}

function defaultAlgorithm(key: RsaKey): Algorithm {
  const { pssOnly } = materialOf(key);
  if (pssOnly === undefined) return 'RS256';
  const hash = findHash(pssOnly.hash ?? 'sha256').name;
  return hash === 'sha512' ? 'PS512' : hash === 'sha384' ? 'PS384' : 'PS256';
}

function signerFor(key: RsaKey, algorithm: Algorithm): Signer {
  const hash = `sha${algorithm.slice(2)}`;
  if (algorithm.startsWith('RS')) return createSigner(key, { hash, padding: 'pkcs1' });
  const signer = createSigner(key, { hash, padding: 'pss', saltLength: constants.RSA_PSS_SALTLEN_DIGEST });
  // A verifier takes the mask's hash from the algorithm's name, so a key that demands another can make no valid token.
  const maskHash = materialOf(key).pssOnly?.maskHash ?? hash;
  if (findHash(maskHash).name !== hash) throw restricted(`MGF1 with ${maskHash}, which ${algorithm} does not use`);
  return signer;
}
