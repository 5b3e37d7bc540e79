// Takes over the private operations of one copy of forge. Public ones stay with forge, and so do its checks.

import { isRsaError } from '../core/errors.js';
import { isPositive } from '../core/reading/formats/limbs.js';
import { patch, together } from '../hooks/patch.js';
import { count } from '../hooks/report.js';
import { blockToDecrypt, blockToSign, unpadder } from './blocks.js';
import { withPublicKey } from './hook-mod-pow.js';
import type { Forge, KeyNumbers, RawRsa, Stock } from './internals.js';
import { forgeOperator, hasPrimes, isOperable } from './private-key.js';
import { badSetting } from './settings.js';

const hooked = new WeakMap<Forge, Stock>();

export function stockOf(forge: Forge): Stock {
  const { rsa } = forge.pki;
  return hooked.get(forge) ?? { forge, BigInteger: forge.jsbn.BigInteger, encrypt: rsa.encrypt, decrypt: rsa.decrypt };
}

/** forge's public keys cannot decrypt, so programs that need it make a private key with e in the place of d. */
export function isPublicInDisguise(key: KeyNumbers): boolean {
  return !hasPrimes(key) && isPositive(key.d) && isPositive(key.e) && key.d.equals(key.e) && key.d.bitLength() <= 64;
}

function takes(isPrivateKey: boolean): boolean {
  const declined = isPrivateKey ? badSetting() : 'the key has no private numbers';
  count('forge', declined);
  return declined === undefined;
}

/**
 * Undefined where the hook has failed, and forge must do the work. An error of forge's own, for bad input, comes before
 * the power, so forge can throw it again at no cost. One of this package's is final: no unchecked result is released.
 */
function attempt<T>(compute: () => T | undefined): T | undefined {
  try {
    return compute();
  } catch (error) {
    if (isRsaError(error)) throw error;
    return undefined;
  }
}

function encryptWith(stock: Stock): RawRsa['encrypt'] {
  return (message, key, blockType) => {
    if (blockType === true || blockType === 2)
      return withPublicKey(key, true, () => stock.encrypt(message, key, blockType));
    const signature = attempt(() => {
      if (!takes(isOperable(key))) return undefined;
      const operator = forgeOperator(stock, key);
      return operator.now(blockToSign(stock, operator.modulus, message, blockType));
    });
    return signature ?? stock.encrypt(message, key, blockType);
  };
}

function decryptWith(stock: Stock): RawRsa['decrypt'] {
  return (data, key, isPublic, padded) => {
    if (isPublic) return withPublicKey(key, false, () => stock.decrypt(data, key, isPublic, padded));
    // Bad padding must not lead to a second power, so it is taken off outside the attempt.
    const finish = attempt(() => {
      if (!takes(isOperable(key) && !isPublicInDisguise(key))) return undefined;
      const operator = forgeOperator(stock, key);
      const unpad = padded === false ? undefined : unpadder(stock, operator.modulus);
      const block = operator.now(blockToDecrypt(stock, operator.modulus, data));
      return () => unpad?.(block) ?? block;
    });
    return finish ? finish() : stock.decrypt(data, key, isPublic, padded);
  };
}

export function hookRsa(forge: Forge): () => void {
  const stock = stockOf(forge);
  const undos = [
    patch(forge.pki.rsa, 'encrypt', () => encryptWith(stock)),
    patch(forge.pki.rsa, 'decrypt', () => decryptWith(stock)),
  ];
  hooked.set(forge, stock);
  return together([...undos, () => hooked.delete(forge)]);
}
