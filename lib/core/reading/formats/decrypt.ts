// Encrypted keys, opened by OpenSSL.
import type { KeyObject, PrivateKeyInput } from 'node:crypto';
import { unsupported } from '../../key/refusals.js';
import { createPrivateKey } from '../../system/stock-crypto.js';
import type { Passphrase } from './passphrase.js';

// A wrong passphrase gives many codes, as one in 256 yields valid padding. ERR_OSSL_UNSUPPORTED is among them.
const NO_SUCH_CIPHER = /EVP_UNSUPPORTED|(UNKNOWN|UNSUPPORTED)_(\w*ALGORITHM|CIPHER|ENCRYPTION|PRF|KEY_DERIVATION)/;
// BoringSSL, in Bun, is stricter than OpenSSL about a cipher's parameters.
const BAD_PARAMETERS = /PKCS8 routines.*DECODE_ERROR/;

/** Undefined where the passphrase does not open it. */
export function tryToDecrypt(input: PrivateKeyInput, passphrase: Passphrase): KeyObject | undefined {
  return passphrase.tryBytes((bytes) => {
    try {
      return createPrivateKey({ ...input, passphrase: bytes });
    } catch (error) {
      const { code = '', message } = error as NodeJS.ErrnoException;
      if (!NO_SUCH_CIPHER.test(code) && !BAD_PARAMETERS.test(message)) return undefined;
      throw unsupported(
        "this runtime's node:crypto refuses the key's cipher or type; encrypt it again with " +
          '`openssl pkey -provider legacy -provider default -aes256`',
        error,
      );
    }
  });
}

export function decrypt(input: PrivateKeyInput, passphrase: Passphrase): KeyObject {
  const key = passphrase.isGiven ? tryToDecrypt(input, passphrase) : undefined;
  if (key === undefined) throw passphrase.refusal();
  return key;
}
