// Reads the BigIntegers of forge and jsbn without their string conversions, which branch on every digit.
import { bytesToBigInt } from '../../bigint.js';

/** Two's complement in `t` limbs, least significant first. forge keeps them in `data`, jsbn in the object itself. */
export interface LimbInteger {
  /** Bits per limb: 26 or 28, by version and runtime. */
  readonly DB: number;
  readonly t: number;
  /** 0, or -1 for a negative number. */
  readonly s: number;
  readonly data?: number[];
  readonly [index: number]: number;
}

export function isLimbInteger(value: unknown): value is LimbInteger {
  if (typeof value !== 'object' || value === null) return false;
  const { DB, t, s } = value as LimbInteger;
  return DB >= 8 && DB <= 30 && Number.isInteger(t) && t >= 0 && (s === 0 || s === -1);
}

export function limbsOf(value: LimbInteger): { readonly [index: number]: number } {
  return value.data ?? value;
}

/** Every limb is in range, and the top one is needed. `fromInt` and a caller's own edits can break either rule. */
export function isCanonical(value: LimbInteger): boolean {
  const { DB, t, s } = value;
  const limbs = limbsOf(value);
  let excess = 0;
  for (let i = 0; i < t; i++) excess |= limbs[i] >> DB;
  return excess === 0 && (t === 0 || limbs[t - 1] !== (s & ((1 << DB) - 1)));
}

export function isPositive(value: unknown): value is LimbInteger {
  return isLimbInteger(value) && value.s === 0 && value.t > 0 && isCanonical(value);
}

/** The limbs of a canonical number as big-endian bytes, with no leading zero: the end of `room`, or a Buffer of their own. */
export function limbsToBytes(value: LimbInteger, room?: Buffer): Buffer {
  const { DB, t } = value;
  const limbs = limbsOf(value);
  const bits = t === 0 ? 0 : DB * (t - 1) + 32 - Math.clz32(limbs[t - 1]);
  const length = (bits + 7) >> 3;
  const bytes = room?.subarray(room.length - length) ?? Buffer.allocUnsafeSlow(length);
  for (let at = bytes.length - 1, limb = 0, shift = 0; at >= 0; at--) {
    let byte = limbs[limb] >> shift;
    shift += 8;
    if (shift >= DB) {
      shift -= DB;
      if (++limb < t) byte |= limbs[limb] << (8 - shift);
    }
    bytes[at] = byte;
  }
  return bytes;
}

/** Sets a number from big-endian bytes. Like forge's own reader, it leaves the limbs of leading zeros behind `t`. */
export function bytesToLimbs(target: LimbInteger, bytes: Buffer): void {
  const { DB } = target;
  const limbs = limbsOf(target) as number[];
  const mask = (1 << DB) - 1;
  let [count, limb, filled] = [0, 0, 0];
  for (let at = bytes.length - 1; at >= 0; at--) {
    limb |= bytes[at] << filled;
    filled += 8;
    if (filled >= DB) {
      limbs[count++] = limb & mask;
      filled -= DB;
      limb = bytes[at] >> (8 - filled);
    }
  }
  if (filled > 0) limbs[count++] = limb;
  while (count > 0 && limbs[count - 1] === 0) count--;
  Object.assign(target, { t: count, s: 0 });
}

/** For a canonical number. */
export function limbsToBigInt(value: LimbInteger): bigint {
  const bytes = limbsToBytes(value);
  const low = bytesToBigInt(bytes);
  bytes.fill(0);
  return value.s === 0 ? low : low - (1n << BigInt(value.DB * value.t));
}
