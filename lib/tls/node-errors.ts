// Errors with the codes that Node's own server gives, since handlers written for it look at them.
import { type RsaError, rsaError } from '../core/errors.js';
import type { Connection } from './native.js';

export function nodeError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

export function hangUp(): Error {
  return nodeError('ECONNRESET', 'socket hang up');
}

/** Why OpenSSL failed. */
export function errorOf(connection: Connection): Error {
  const error = connection.error();
  if (error === undefined) return nodeError('EPROTO', 'the TLS connection failed');
  if (error === 'renegotiation') {
    return nodeError('ERR_TLS_RENEGOTIATION_DISABLED', 'the client asked to renegotiate, which this server never does');
  }
  const { message, library, reason = 'unknown' } = error;
  return Object.assign(nodeError(`ERR_SSL_${reason.toUpperCase().replaceAll(' ', '_')}`, message), { library, reason });
}

export function unsupported(what: string): RsaError {
  return rsaError('ERR_RSA_TLS_UNSUPPORTED_OPTION', `${what} is not supported by forge-rsa-simd/tls`);
}
