// BigInt arithmetic takes time that depends on its operands.

export function bytesToBigInt(bytes: Buffer): bigint {
  return bytes.length === 0 ? 0n : BigInt(`0x${bytes.toString('hex')}`);
}

/** Big-endian, with no leading zero but for zero itself. The Buffer is not from the shared pool. */
export function bigIntToBytes(value: bigint): Buffer {
  const hex = value.toString(16);
  const bytes = Buffer.allocUnsafeSlow((hex.length + 1) >> 1);
  bytes.write(hex.length % 2 === 0 ? hex : `0${hex}`, 'hex');
  return bytes;
}

/** For 0 <= base < modulus and exponent >= 0. It can pause after every few products. */
export function* modPowStepsVarTime(base: bigint, exponent: bigint, modulus: bigint): Generator<void, bigint> {
  const powers = [1n % modulus];
  for (let i = 1; i < 16; i++) powers.push((powers[i - 1] * base) % modulus);
  let result = powers[0];
  for (const digit of exponent.toString(16)) {
    yield;
    for (let i = 0; i < 4; i++) result = (result * result) % modulus;
    result = (result * powers[Number.parseInt(digit, 16)]) % modulus;
  }
  return result;
}

/** The inverse of a value that is not negative, or undefined where it shares a factor with the modulus. */
export function modInverseVarTime(value: bigint, modulus: bigint): bigint | undefined {
  let [rest, nextRest, factor, nextFactor] = [modulus, value % modulus, 0n, 1n];
  while (nextRest !== 0n) {
    const quotient = rest / nextRest;
    [rest, nextRest] = [nextRest, rest - quotient * nextRest];
    [factor, nextFactor] = [nextFactor, factor - quotient * nextFactor];
  }
  return rest === 1n ? (factor + modulus) % modulus : undefined;
}
