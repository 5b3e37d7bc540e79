// A CSV file's first row, and the signs that it is not the header, or not the only one.
import { DATE_CLAIMS } from '../../jwt/claims.js';
import { excerpt, RecordError } from '../errors.js';
import type { Warn } from './record.js';

const REGISTERED_CLAIMS = [...DATE_CLAIMS, 'iss', 'sub', 'aud', 'jti'];
// A title may take a few lines.
const MAX_TITLE_ROWS = 5;
const TOTAL_LABEL = /^(grand |sub-?)?totals?:?$/i;

export interface Row {
  cells: string[];
  line: number;
}

const isRegistered = (name: string): boolean => REGISTERED_CLAIMS.includes(name);

export class Header {
  readonly names: string[];
  readonly #line: number;
  readonly #warn: Warn;
  readonly #lowerCase: Set<string>;
  #rowsChecked = 0;

  constructor({ cells, line }: Row, warn: Warn) {
    this.names = cells.map((cell) => cell.trim());
    const seen = new Set<string>();
    for (const name of this.names.filter(Boolean)) {
      if (seen.has(name)) throw new RecordError(line, `the header names ${excerpt(name)} twice`);
      // Verifiers would ignore a column "Exp", and the tokens would never expire.
      if (name !== name.toLowerCase() && isRegistered(name.toLowerCase())) {
        throw new RecordError(line, `claim names are case-sensitive; write "${name}" as "${name.toLowerCase()}"`);
      }
      seen.add(name);
    }
    this.#line = line;
    this.#warn = warn;
    this.#lowerCase = new Set([...seen].map((name) => name.toLowerCase()));
  }

  /** Refuses a row that is the header again. Whatever else may be no data gets a warning, as it may be data too. */
  checkIsData({ cells, line }: Row): void {
    // Trimming also drops the byte-order mark of a file that was appended.
    const values = cells.map((cell) => cell.trim());
    const isCopy = this.names.every((name, column) => name === (values[column] ?? ''));
    if (isCopy && (this.#lowerCase.size > 1 || cells[0].startsWith('\ufeff'))) {
      throw new RecordError(line, 'the row is a header again, as where two files were joined; remove it');
    }
    if (this.#isResembledBy(values)) {
      this.#warn('header', line, 'the row may be a header again, as where two files were joined');
    } else if (this.#rowsChecked++ < MAX_TITLE_ROWS && !this.names.some(isRegistered)) {
      this.#warnOfTitle(values, line);
    }
    if (TOTAL_LABEL.test(values[0])) this.#warn('total', line, `${excerpt(values[0])} may start a row of sums`);
  }

  /** All of the names in any order, or a registered claim under its own name, as from an export with other columns. */
  #isResembledBy(values: string[]): boolean {
    if (values.some((value, column) => value === this.names[column] && isRegistered(value))) return true;
    if (!values.every((value) => value === '' || this.#lowerCase.has(value.toLowerCase()))) return false;
    return new Set(values.filter(Boolean).map((value) => value.toLowerCase())).size === this.#lowerCase.size;
  }

  #warnOfTitle(values: string[], line: number): void {
    const named = this.names.filter(Boolean);
    const claim = values.find(isRegistered);
    const mend = 'the first row must name the claims';
    if (claim !== undefined) {
      this.#warn(
        'title',
        this.#line,
        `line ${line} has the claim name "${claim}", so this row may be a title; ${mend}`,
      );
    } else if (named.length === 1 && values.length === 1 && /\s/.test(named[0])) {
      this.#warn('title', this.#line, `the only claim is named ${excerpt(named[0])}, which may be a title; ${mend}`);
    }
  }
}
