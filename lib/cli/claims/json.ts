// JSON Lines, objects spread over several lines, and one array of objects. This finds where each record ends and
// enforces the limits as the text streams by; JSON.parse reads the record.
import { excerpt, RecordError } from '../errors.js';
import { type ClaimsRecord, checkNumber, MAX_DEPTH, MAX_RECORD_BYTES, tooLarge } from './record.js';

/** Where the reader is, between records. */
type Place = 'start' | 'sequence' | 'array-start' | 'after-record' | 'after-comma' | 'after-array';

const MOVES: Record<Place, { expected: string; next: Record<string, Place | undefined> }> = {
  start: { expected: 'a JSON object or an array of them', next: { '{': 'sequence', '[': 'array-start' } },
  sequence: { expected: 'a JSON object', next: { '{': 'sequence' } },
  'array-start': { expected: 'a JSON object', next: { '{': 'after-record', ']': 'after-array' } },
  'after-record': { expected: '"," or "]"', next: { ',': 'after-comma', ']': 'after-array' } },
  'after-comma': { expected: 'a JSON object', next: { '{': 'after-record' } },
  'after-array': { expected: 'nothing after the array', next: {} },
};

// Only these can reach 2^53. Matching inside a string is harmless: it only prompts the exact check.
const MAYBE_LARGE_NUMBER = /\d{16}|\d[eE]/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

class Splitter {
  #place: Place = 'start';
  #line: number;
  #arrayLine = 0;
  // The record being read: its first line, its text in earlier chunks, and its open brackets.
  #recordLine = 0;
  #earlier = '';
  readonly #open: string[] = [];
  #inString = false;
  #escaped = false;
  #previous = '';
  #members = 0;

  constructor(line: number) {
    this.#line = line;
  }

  *split(text: string): Generator<ClaimsRecord> {
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const char = text[at];
      if (char === '\n') this.#line++;
      if (this.#open.length === 0) {
        this.#between(char);
        start = at;
      } else if (this.#inString) {
        this.#withinString(char);
      } else if (this.#within(char)) {
        yield parseRecord(this.#earlier + text.slice(start, at + 1), this.#members, this.#recordLine);
      }
    }
    if (this.#open.length > 0) {
      this.#earlier += text.slice(start);
      if (this.#earlier.length > MAX_RECORD_BYTES) throw tooLarge(this.#recordLine);
    }
  }

  end(): void {
    if (this.#open.length > 0) throw this.#invalid('the input ends inside the record');
    if (!['start', 'sequence', 'after-array'].includes(this.#place)) {
      throw new RecordError(this.#arrayLine, 'the array that starts here is never closed; the input may be truncated');
    }
  }

  #between(char: string): void {
    // White space here includes the byte-order marks of files that were joined.
    if (char.trim() === '') return;
    const { expected, next } = MOVES[this.#place];
    const place = next[char];
    if (place === undefined) throw new RecordError(this.#line, `expected ${expected}, found ${excerpt(char)}`);
    this.#place = place;
    if (char === '[') this.#arrayLine = this.#line;
    if (char !== '{') return;
    this.#open.push(char);
    this.#previous = char;
    this.#recordLine = this.#line;
    this.#earlier = '';
    this.#members = 0;
  }

  #withinString(char: string): void {
    if (char === '\n') throw this.#invalid('a string is not closed on its line');
    this.#inString = this.#escaped || char !== '"';
    this.#escaped = !this.#escaped && char === '\\';
  }

  /** Returns whether the character ends the record. */
  #within(char: string): boolean {
    if (char === ' ' || char === '\n' || char === '\t') return false;
    if (char === '"') {
      this.#inString = true;
    } else if (char === ':') {
      this.#members++;
    } else if (char === '}' || char === ']') {
      this.#open.pop();
    } else if (char === '{' || char === '[') {
      // Without this, a record that was cut short would swallow the ones after it.
      const valueIsDue = this.#open.at(-1) === '{' ? this.#previous === ':' : '[,'.includes(this.#previous);
      if (!valueIsDue) throw this.#invalid(`the record is not closed before the "${char}" on line ${this.#line}`);
      if (this.#open.push(char) > MAX_DEPTH) {
        throw new RecordError(this.#recordLine, `the record is over the nesting limit of ${MAX_DEPTH} levels`);
      }
    }
    this.#previous = char;
    return this.#open.length === 0;
  }

  #invalid(problem: string): RecordError {
    return new RecordError(this.#recordLine, `invalid JSON: ${problem}`);
  }
}

function parseRecord(text: string, members: number, line: number): ClaimsRecord {
  if (Buffer.byteLength(text) > MAX_RECORD_BYTES) throw tooLarge(line);
  let claims: ClaimsRecord['claims'];
  try {
    claims = JSON.parse(text);
  } catch (error) {
    // Newer releases of Node add a line number, which counts from the record.
    throw new RecordError(line, `invalid JSON: ${(error as Error).message.replace(/ \(line \d+ column \d+\)$/, '')}`);
  }
  if (countMembers(claims) !== members) throw new RecordError(line, 'an object has the same name twice');
  if (MAYBE_LARGE_NUMBER.test(text)) {
    for (const [token] of text.matchAll(STRING_OR_NUMBER)) if (token[0] !== '"') checkNumber(token, line);
  }
  return { claims, line };
}

function countMembers(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  const children = Object.values(value);
  let count = Array.isArray(value) ? 0 : children.length;
  for (const child of children) count += countMembers(child);
  return count;
}

/** `line` is the number of the text's first line. */
export async function* readJson(text: AsyncIterable<string>, line: number): AsyncGenerator<ClaimsRecord> {
  const splitter = new Splitter(line);
  for await (const chunk of text) yield* splitter.split(chunk);
  splitter.end();
}
