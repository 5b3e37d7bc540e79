/** Every code that this package raises, with the class of its error. Codes are stable; messages are not. */
const ERROR_CLASSES = {
  ERR_RSA_INVALID_ARG_TYPE: TypeError,
  ERR_RSA_INVALID_ARG_VALUE: RangeError,
  ERR_RSA_BLOCK_OUT_OF_RANGE: RangeError,
  ERR_RSA_DECRYPTION_FAILED: Error,
  ERR_RSA_KEY_MALFORMED: Error,
  ERR_RSA_KEY_INCONSISTENT: Error,
  ERR_RSA_KEY_NOT_PRIVATE: Error,
  ERR_RSA_KEY_NOT_RSA: Error,
  ERR_RSA_KEY_UNSUPPORTED_FORMAT: Error,
  ERR_RSA_KEY_AMBIGUOUS: Error,
  ERR_RSA_KEY_NOT_FOUND: Error,
  ERR_RSA_KEY_PASSPHRASE_MISSING: Error,
  ERR_RSA_KEY_PASSPHRASE_WRONG: Error,
  ERR_RSA_KEY_TOO_LARGE: RangeError,
  ERR_RSA_KEY_TOO_SMALL: RangeError,
  ERR_RSA_KEY_RESTRICTED: Error,
  ERR_RSA_QUEUE_FULL: Error,
  ERR_RSA_BACKEND_UNAVAILABLE: Error,
  ERR_RSA_FAULT: Error,
  ERR_RSA_INTERNAL: Error,
  ERR_RSA_JWT_INVALID_OPTION: Error,
  ERR_RSA_JWT_INVALID_CLAIMS: Error,
  ERR_RSA_TLS_UNSUPPORTED_OPTION: Error,
  ERR_RSA_PROVIDER_UNAVAILABLE: Error,
  ABORT_ERR: Error,
} as const;

export type ErrorCode = keyof typeof ERROR_CLASSES;

/** An error from this package. Its message never holds key material. */
export interface RsaError extends Error {
  readonly code: ErrorCode;
}

/** Why something was not done, as a phrase for people. It is returned where that is no error. */
export type Declined = string;

export function rsaError(code: ErrorCode, message: string, cause?: unknown): RsaError {
  const error = new ERROR_CLASSES[code](message, cause === undefined ? undefined : { cause });
  return Object.assign(error, { code });
}

export function isRsaError(error: unknown): error is RsaError {
  return error instanceof Error && 'code' in error && Object.hasOwn(ERROR_CLASSES, String(error.code));
}

/** Names a value's type without showing the value, which may be a secret. */
function typeName(value: unknown): string {
  if (value === null) return 'null';
  if (typeof value !== 'object') return typeof value;
  return Object.getPrototypeOf(value)?.constructor?.name ?? 'object';
}

export function wrongType(name: string, expected: string, value: unknown): RsaError {
  return rsaError('ERR_RSA_INVALID_ARG_TYPE', `${name} must be ${expected}; got ${typeName(value)}`);
}

export function wrongValue(name: string, expected: string): RsaError {
  return rsaError('ERR_RSA_INVALID_ARG_VALUE', `${name} must be ${expected}`);
}

/** Shaped like Node's own: the name is `AbortError`, and the cause is the signal's reason. */
export function abortError(signal: AbortSignal): RsaError {
  return Object.assign(rsaError('ABORT_ERR', 'The operation was aborted', signal.reason), { name: 'AbortError' });
}

export function blockOutOfRange(): RsaError {
  return rsaError('ERR_RSA_BLOCK_OUT_OF_RANGE', "the block is not below the key's modulus");
}

export function failedCheck(): RsaError {
  return rsaError(
    'ERR_RSA_FAULT',
    'the result failed its check and was discarded: a factor of the key is not prime, or the hardware is faulty',
  );
}

/** The same for every fault of an OAEP ciphertext: telling them apart would help to decrypt it without the key. */
export function decryptionFailed(): RsaError {
  return rsaError(
    'ERR_RSA_DECRYPTION_FAILED',
    'the ciphertext cannot be decrypted: it is damaged, or was made for another key, padding, hash or label',
  );
}
