// CSV whose first row names the claims. Cells stay strings, except the date claims.

import { CsvError, parse } from 'csv-parse/sync';
import { DATE_CLAIMS } from '../../jwt/claims.js';
import { excerpt, RecordError } from '../errors.js';
import { Header, type Row } from './csv-header.js';
import { type ClaimsRecord, checkNumber, countLineBreaks, MAX_RECORD_BYTES, tooLarge, type Warn } from './record.js';

const DELIMITERS = [',', ';', '\t', '|'];

const PROBLEMS: Record<string, string | undefined> = {
  CSV_QUOTE_NOT_CLOSED: 'a quoted cell is never closed',
  CSV_INVALID_CLOSING_QUOTE: 'text follows a closing quote; write a quote inside a quoted cell twice',
  INVALID_OPENING_QUOTE: 'a quote is inside an unquoted cell; quote the cell, and write that quote twice',
};

interface RowText {
  text: string;
  line: number;
}

/**
 * Yields the rows that each chunk completes, without blank lines. The library's own stream holds the last row back until
 * more input comes, and has no limit on a row of empty cells.
 */
async function* splitRows(input: AsyncIterable<string>, firstLine: number): AsyncGenerator<RowText[]> {
  let [text, line, quoted] = ['', firstLine, false];
  for await (const chunk of input) {
    const rows: RowText[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      if (chunk[at] === '"') quoted = !quoted;
      if (chunk[at] !== '\n' || quoted) continue;
      text += chunk.slice(start, at);
      if (text.trim() !== '') rows.push({ text, line });
      line += 1 + countLineBreaks(text);
      [text, start] = ['', at + 1];
    }
    text += chunk.slice(start);
    if (rows.length > 0) yield rows;
    if (text.length > MAX_RECORD_BYTES) throw tooLarge(line, quoted ? ', or a quote is never closed' : '');
  }
  if (text.trim() !== '') yield [{ text, line }];
}

/** Yields the rows before a bad one, and then throws. */
function* parseRows(rows: RowText[], delimiter: string[]): Generator<Row> {
  let table: string[][];
  try {
    const options = { delimiter, record_delimiter: '\n', relax_column_count: true };
    table = parse(rows.map(({ text }) => text).join('\n'), options);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const good = error.records as number;
    yield* parseRows(rows.slice(0, good), delimiter);
    throw new RecordError(rows[good].line, `invalid CSV: ${PROBLEMS[error.code] ?? error.code}`);
  }
  for (const [index, { text, line }] of rows.entries()) {
    if (Buffer.byteLength(text) > MAX_RECORD_BYTES) throw tooLarge(line);
    if (text.includes('\0')) throw new RecordError(line, 'the row holds a zero byte; is the input text?');
    yield { cells: table[index], line };
  }
}

/** The header decides. With one column any delimiter splits a row, so that a title is not mistaken for a header. */
function findDelimiters({ text, line }: RowText): string[] {
  const unquoted = text.replace(/"[^"]*("|$)/g, '');
  const found = DELIMITERS.filter((delimiter) => unquoted.includes(delimiter));
  if (found.length > 1) {
    throw new RecordError(line, `the header has ${found.map(excerpt).join(' and ')}; choose one with --delimiter`);
  }
  // A bar is common inside a subject, as in "provider|1234".
  if (found.length === 0) return DELIMITERS.filter((delimiter) => delimiter !== '|');
  // Where the header has a space after each delimiter, that space is not part of a cell.
  const [delimiter] = found;
  const [, ...laterNames] = unquoted.split(delimiter);
  return laterNames.every((name) => name.startsWith(' ')) ? [`${delimiter} `, delimiter] : found;
}

function readClaims({ cells, line }: Row, names: string[]): ClaimsRecord {
  const entries: [string, unknown][] = [];
  if (cells.length < names.length && names.slice(cells.length).some((name) => name !== '')) {
    throw new RecordError(line, `the row has ${cells.length} of the header's ${names.length} cells`);
  }
  cells.forEach((cell, column) => {
    const name = names[column];
    if (!name) {
      if (cell.trim() === '') return;
      const mend = 'the first row must name every column, and a cell that holds a delimiter must be quoted';
      throw new RecordError(line, `cell ${column + 1} has no name in the header; ${mend}`);
    }
    if (!DATE_CLAIMS.includes(name)) entries.push([name, cell]);
    else if (cell.trim() !== '') entries.push([name, readDate(name, cell.trim(), line)]);
  });
  return { claims: Object.fromEntries(entries), line };
}

// A spreadsheet's 1.7E+09 has lost digits, and 1.700 may be seventeen hundred, so both forms need enough digits.
function readDate(name: string, cell: string, line: number): number {
  if (!/^(-?\d+|\d{4,}\.\d+|\d\.\d{9,}e\+?0?9)$/i.test(cell)) {
    throw new RecordError(line, `"${name}" must be seconds since 1970, in plain digits; got ${excerpt(cell)}`);
  }
  checkNumber(cell, line);
  return Number(cell);
}

/** `line` is the number of the text's first line. */
export async function* readCsv(
  input: AsyncIterable<string>,
  line: number,
  delimiter: string | undefined,
  warn: Warn,
): AsyncGenerator<ClaimsRecord> {
  let delimiters: string[] | undefined;
  let header: Header | undefined;
  for await (const rows of splitRows(input, line)) {
    if (delimiters === undefined) {
      // Excel's way to declare the delimiter, on a line above the header.
      const declared = /^"?sep=(.)"?$/i.exec(rows[0].text)?.[1];
      const chosen = delimiter ?? declared;
      delimiters = chosen === undefined ? findDelimiters(rows[0]) : [chosen];
      if (declared !== undefined) rows.shift();
    }
    for (const row of parseRows(rows, delimiters)) {
      if (row.cells.every((cell) => cell.trim() === '')) continue;
      if (header === undefined) {
        header = new Header(row, warn);
      } else {
        header.checkIsData(row);
        yield readClaims(row, header.names);
      }
    }
  }
}
