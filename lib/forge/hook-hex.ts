// forge moves every number between bytes and BigInteger through hexadecimal text, a digit at a time. That is most of the
// time of a public operation. With these four conversions replaced, forge's own operation runs, checks and all.
import { bytesToLimbs, isPositive, limbsToBytes } from '../core/reading/formats/limbs.js';
import { NO_RESULT, together, tryFirst } from '../hooks/patch.js';
import { isBinaryString, withBytesOf, withScratch } from './bytes.js';
import type { BigInteger, BigIntegerClass, ByteBuffer, Util } from './internals.js';

// Below this many digits, the originals are as fast.
const MIN_DIGITS = 64;

const isLongHex = (text: unknown): text is string =>
  typeof text === 'string' && text.length >= MIN_DIGITS && !/[^0-9a-fA-F]/.test(text);

function withBytesOfHex<T>(hex: string, use: (bytes: Buffer) => T): T {
  return withScratch((hex.length + 1) >> 1, (bytes) => {
    bytes.write(hex.length % 2 === 0 ? hex : `0${hex}`, 'hex');
    return use(bytes);
  });
}

export function hookHex(Integer: BigIntegerClass, util: Util): () => void {
  return together([
    tryFirst(Integer.prototype, 'fromString', function (this: BigInteger, digits, radix) {
      if (radix !== 16 || !isLongHex(digits)) return undefined;
      withBytesOfHex(digits, (bytes) => bytesToLimbs(this, bytes));
      return NO_RESULT;
    }),
    tryFirst(Integer.prototype, 'toString', function (this: BigInteger, radix) {
      if (radix !== 16 || this.t * this.DB < 4 * MIN_DIGITS || !isPositive(this)) return undefined;
      const hex = withScratch(Math.ceil((this.t * this.DB) / 8), (room) => limbsToBytes(this, room).toString('hex'));
      return hex[0] === '0' ? hex.slice(1) : hex;
    }),
    tryFirst(util, 'hexToBytes', (hex) =>
      isLongHex(hex) ? withBytesOfHex(hex, (bytes) => bytes.toString('latin1')) : undefined,
    ),
    tryFirst(util.ByteStringBuffer.prototype, 'toHex', function (this: ByteBuffer) {
      const { data, read } = this;
      const isOrdinary = read === 0 && isBinaryString(data) && 2 * data.length >= MIN_DIGITS;
      return isOrdinary ? withBytesOf(data, (bytes) => bytes.toString('hex')) : undefined;
    }),
  ]);
}
