// What the readers of all formats share.
import { excerpt, RecordError } from '../errors.js';

export interface ClaimsRecord {
  claims: Record<string, unknown>;
  /** The line on which the record starts, from 1. */
  line: number;
}

/** For what is unlikely but may be meant. `kind` is the same for every warning of one sort. */
export type Warn = (kind: string, line: number, problem: string) => void;

/** A mistake is usually in every record, and one warning is enough. */
export function oncePerKind(print: (message: string) => void): Warn {
  const seen = new Set<string>();
  return (kind, line, problem) => {
    if (!seen.has(kind)) print(`warning: line ${line}: ${problem}; later lines like it are not reported`);
    seen.add(kind);
  };
}

/** In UTF-8, whatever the file's encoding. */
export const MAX_RECORD_BYTES = 2 ** 20;
/** The record itself is the first level. */
export const MAX_DEPTH = 64;

export function tooLarge(line: number, hint = ''): RecordError {
  return new RecordError(line, `the record is over the size limit of 1 MiB${hint}`);
}

/** Refuses a number beyond 2^53 that would reach the token with other digits. Fractions round as in any JSON reader. */
export function checkNumber(literal: string, line: number): void {
  const value = Number(literal);
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER && significantDigits(literal) !== significantDigits(String(value))) {
    const problem = `the number ${excerpt(literal)} is too large for a double and would be rounded`;
    throw new RecordError(line, `${problem}; write it as a string`);
  }
}

function significantDigits(literal: string): string {
  const digits = literal.split(/e/i)[0].replace(/\D/g, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(digits.search(/[^0]/), end);
}

export function countLineBreaks(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}
