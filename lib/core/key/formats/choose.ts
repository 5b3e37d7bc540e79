import { isRsaError, type RsaError, rsaError } from '../../errors.js';
import { materialOf, type RsaKey } from '../rsa-key.js';

/** Reads one entry of a file that may hold several. */
export type Candidate = () => RsaKey;

/**
 * The one RSA private key among the entries. Public keys, certificates and keys of other types are passed over, but a
 * private key that cannot be read is not, as it may be the one that was meant.
 */
export function onlyKey(candidates: Iterable<Candidate>, none: () => RsaError): RsaKey {
  let found: RsaKey | undefined;
  let passedOver: RsaError | undefined;
  let keys = 0;
  for (const candidate of candidates) {
    let key: RsaKey;
    try {
      key = candidate();
    } catch (error) {
      if (!isRsaError(error) || !['ERR_RSA_KEY_NOT_RSA', 'ERR_RSA_KEY_NOT_PRIVATE'].includes(error.code)) throw error;
      if (passedOver?.code !== 'ERR_RSA_KEY_NOT_RSA') passedOver = error;
      continue;
    }
    found ??= key;
    // Joined files often hold a key twice. More copies than that would only be a way to waste time.
    if (++keys > 2 || !isSame(found, key)) {
      throw rsaError('ERR_RSA_KEY_AMBIGUOUS', 'there is more than one RSA private key; pass only the one to use');
    }
  }
  if (found === undefined) throw passedOver ?? none();
  return found;
}

function isSame(a: RsaKey, b: RsaKey): boolean {
  return a === b || (materialOf(a).modulus.equals(materialOf(b).modulus) && a.publicKey.equals(b.publicKey));
}
