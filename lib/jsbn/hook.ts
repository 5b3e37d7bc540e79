// Gives the powers of one copy of jsbn to the engine. It runs inside the program's calls, so it keeps to intrinsics.
import type { Declined } from '../core/errors.js';
import { clz32, create, getPrototypeOf, isProxy, toBigInt, toNumber } from '../core/system/intrinsics.js';
import { peekPath } from '../hooks/modules.js';
import { oncePerTarget, tryFirst } from '../hooks/patch.js';
import { configurationModule, count } from '../hooks/report.js';
import { isKnownModPow } from './known.js';

/** Two's complement in `t` limbs, least significant first. `s` is 0, or -1 for a negative number. */
interface Integer {
  t: number;
  s: number;
  [index: number]: number;
}

interface Prototype {
  DB: number;
  modPow(this: Integer, exponent: Integer, modulus: Integer): Integer;
}

// Work is counted in products of two limbs. Below either figure, jsbn is about done before the engine has begun.
const MIN_PRODUCTS = 4096;
const MIN_SQUARINGS = 7;
// The engine is loaded once the powers so far would have paid for that, which takes a few milliseconds.
const PRODUCTS_TO_LOAD = 200000;
let productsSoFar = 0;

const UNUSUAL: Declined = 'the operands are not ordinary numbers, with a positive exponent and modulus';

/** Undefined unless every limb is in range and the top one is needed. `fromInt` and a program's own edits can break that. */
function bigIntOf(value: Integer, limbBits: number): bigint | undefined {
  const { t, s } = value;
  const mask = (1 << limbBits) - 1;
  if ((s !== 0 && s !== -1) || t !== t >>> 0 || (t > 0 && value[t - 1] === (s & mask))) return undefined;
  const shift = toBigInt(limbBits);
  let result = toBigInt(s);
  for (let i = t - 1; i >= 0; i--) {
    const limb = value[i];
    if (typeof limb !== 'number' || limb !== (limb & mask)) return undefined;
    result = (result << shift) | toBigInt(limb);
  }
  return result;
}

function integerOf(value: bigint, prototype: Prototype, limbBits: number): Integer {
  const integer: Integer = create(prototype);
  const shift = toBigInt(limbBits);
  const mask = (1n << shift) - 1n;
  let t = 0;
  for (let rest = value; rest !== 0n; rest >>= shift) integer[t++] = toNumber(rest & mask);
  integer.t = t;
  integer.s = 0;
  return integer;
}

let engine: typeof import('./engine.js') | undefined;

function loadEngine(): typeof import('./engine.js') {
  // This loads node:crypto and the settings in the order that their hook needs.
  configurationModule();
  return require('./engine.js');
}

const hook = oncePerTarget('modPow', (Class: { prototype: Prototype }) => {
  const { prototype } = Class;
  const limbBits = prototype.DB;
  const isOwn = (value: unknown): value is Integer =>
    typeof value === 'object' && value !== null && !isProxy(value) && getPrototypeOf(value) === prototype;

  const attempt = (base: unknown, exponent: unknown, modulus: unknown): Integer | Declined => {
    if (!isOwn(base) || !isOwn(exponent) || !isOwn(modulus)) return UNUSUAL;
    const squarings = limbBits * (exponent.t - 1) + 31 - clz32(exponent[exponent.t - 1]);
    const products = squarings * (modulus.t + 2) ** 2;
    if (!(products >= MIN_PRODUCTS && squarings >= MIN_SQUARINGS)) return 'the power is too small to gain';
    productsSoFar += products;
    if (productsSoFar < PRODUCTS_TO_LOAD) return 'the powers so far are too small to pay for loading the engine';
    const x = bigIntOf(base, limbBits);
    const e = bigIntOf(exponent, limbBits);
    const m = bigIntOf(modulus, limbBits);
    // jsbn has answers of its own for these: x^0 is 1 even modulo 1, and a sign can be ignored.
    if (x === undefined || e === undefined || m === undefined || e <= 0n || m <= 0n) return UNUSUAL;
    engine ??= loadEngine();
    const power = engine.powerByEngine(x, e, m);
    return typeof power === 'string' ? power : integerOf(power, prototype, limbBits);
  };

  return tryFirst(prototype, 'modPow', function (this: Integer, exponent, modulus) {
    const outcome = attempt(this, exponent, modulus);
    const isDeclined = typeof outcome === 'string';
    count('jsbn', isDeclined ? outcome : undefined);
    return isDeclined ? undefined : outcome;
  });
});

/** For a class with the shape of jsbn's BigInteger. */
export function hookIfKnown(Class: unknown): void {
  const limbBits = peekPath(Class, 'prototype', 'DB');
  const isKnown =
    (limbBits === 26 || limbBits === 28 || limbBits === 30) && isKnownModPow(peekPath(Class, 'prototype', 'modPow'));
  if (isKnown) hook(Class as { prototype: Prototype });
}
