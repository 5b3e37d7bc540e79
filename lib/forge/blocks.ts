// From the arguments of forge's raw operations to the block that the private exponent is applied to.
//
// Ordinary input is converted here. All other input goes through forge's own function with an exponent of 1, which
// either throws forge's own error or returns the very number that forge would have used.
import { isBinaryString } from './bytes.js';
import type { KeyNumbers, Stock } from './internals.js';

const MIN_PADDING = 11;

function identityKey({ BigInteger }: Stock, modulus: Buffer): KeyNumbers {
  return { n: new BigInteger(modulus.toString('hex'), 16), d: BigInteger.ONE };
}

/** Block type 1 asks for PKCS#1 v1.5 padding, and `false` for none. */
export function blockToSign(stock: Stock, modulus: Buffer, message: unknown, blockType: unknown): Buffer {
  const isPadded = blockType === 1;
  if ((isPadded || blockType === false) && isBinaryString(message)) {
    const start = modulus.length - message.length;
    if (start >= (isPadded ? MIN_PADDING : 0) && message.length > 0) {
      const block = Buffer.allocUnsafe(modulus.length).fill(0, 0, start);
      if (isPadded) block.fill(0xff, 2, start - 1)[1] = 1;
      block.write(message, start, 'latin1');
      if (block.compare(modulus) < 0) return block;
    }
  }
  return Buffer.from(stock.encrypt(message, identityKey(stock, modulus), blockType), 'latin1');
}

export function blockToDecrypt(stock: Stock, modulus: Buffer, data: unknown): Buffer {
  if (isBinaryString(data) && data.length === modulus.length) {
    const block = Buffer.from(data, 'latin1');
    if (block.compare(modulus) < 0) return block;
  }
  return Buffer.from(stock.decrypt(data, identityKey(stock, modulus), false, false), 'latin1');
}

/** forge's PKCS#1 v1.5 unpadding, which it does not export. */
export function unpadder(stock: Stock, modulus: Buffer): (block: string) => string {
  const key = identityKey(stock, modulus);
  return (block) => stock.decrypt(block, key, false, true);
}
