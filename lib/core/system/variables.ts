// Reads the package's environment variables. The hooks do so inside a program's calls, so this keeps to intrinsics.
import { exec, toLowerCase, trim } from './intrinsics.js';

const PREFIX = 'FORGE_RSA_SIMD_';
const ownProcess = process;

/** The value without case or surrounding space. It is empty where the variable is not set. */
export const textOf = (name: string): string => toLowerCase(trim(ownProcess.env[PREFIX + name] ?? ''));

/** Every file adds to a preload's time, so that of the errors loads only now. */
export function badVariable(name: string, expected: string): Error {
  return (require('../errors.js') as typeof import('../errors.js')).wrongValue(PREFIX + name, expected);
}

/** Undefined for a text that says neither yes nor no. */
export function asSwitch(text: string): boolean | undefined {
  if (text === '1' || text === 'true' || text === 'yes' || text === 'on') return true;
  return text === '0' || text === 'false' || text === 'no' || text === 'off' ? false : undefined;
}

export function switchOf(name: string, whenUnset: boolean): boolean {
  const text = textOf(name);
  const isOn = text === '' ? whenUnset : asSwitch(text);
  if (isOn === undefined) throw badVariable(name, 'one of 0, 1, false, true, no, yes, off, on');
  return isOn;
}

/** Undefined where the variable is not set. */
export function integerOf(name: string, min: number, max: number): number | undefined {
  const text = textOf(name);
  if (text === '') return undefined;
  if (exec(/^\d+$/, text) !== null && +text >= min && +text <= max) return +text;
  throw badVariable(name, `an integer from ${min} to ${max}`);
}
