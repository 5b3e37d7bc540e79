// The errors of reading a key. None quotes the input.
import { type RsaError, rsaError } from '../errors.js';

export function malformed(message: string): RsaError {
  return rsaError('ERR_RSA_KEY_MALFORMED', message);
}

export function inconsistent(relation: string): RsaError {
  return rsaError('ERR_RSA_KEY_INCONSISTENT', `the key is inconsistent: ${relation}`);
}

export function tooLarge(message: string): RsaError {
  return rsaError('ERR_RSA_KEY_TOO_LARGE', message);
}

export function notPrivate(what: string): RsaError {
  return rsaError('ERR_RSA_KEY_NOT_PRIVATE', `a private key is needed, but this is ${what}`);
}

export function notRsa(what: string): RsaError {
  return rsaError('ERR_RSA_KEY_NOT_RSA', `an RSA key is needed, but this is ${what}`);
}

export function unsupported(message: string, cause?: unknown): RsaError {
  return rsaError('ERR_RSA_KEY_UNSUPPORTED_FORMAT', message, cause);
}

export function pathGiven(): RsaError {
  return malformed('the key looks like a file path; pass the contents of the file, as from fs.readFileSync(path)');
}
