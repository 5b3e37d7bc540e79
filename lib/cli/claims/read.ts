import { RecordError } from '../errors.js';
import { readCsv } from './csv.js';
import { decodeText } from './decode.js';
import { readJson } from './json.js';
import { type ClaimsRecord, countLineBreaks, type Warn } from './record.js';

export interface ReadOptions {
  /** Default: JSON where the text starts with `{` or `[`, and otherwise CSV. */
  format?: 'json' | 'csv';
  /** Default: the one in the CSV header. */
  delimiter?: string;
  /** For input with no byte-order mark. Default: UTF-8. */
  encoding?: string;
  warn?: Warn;
}

/** Yields each record as it arrives. A bad one ends the reading with a `RecordError`, after all those before it. */
export async function* readClaims(
  input: AsyncIterable<Buffer>,
  options: ReadOptions = {},
): AsyncGenerator<ClaimsRecord> {
  const chunks = decodeText(input, options.encoding);
  let line = 1;
  for await (const chunk of chunks) {
    const start = chunk.search(/\S/);
    if (start < 0) {
      line += countLineBreaks(chunk);
      continue;
    }
    const blank = chunk.slice(0, start);
    // Tabs stay, since they may be the delimiters of unnamed columns.
    const head = blank.slice(blank.lastIndexOf('\n') + 1).replace(/[^\t]/g, '') + chunk.slice(start);
    return yield* readFrom(head, chunks, line + countLineBreaks(blank), options);
  }
}

/** `head` is the first text that is not blank, and `line` is its number. */
async function* readFrom(
  head: string,
  rest: AsyncIterable<string>,
  line: number,
  { format, delimiter, warn = () => undefined }: ReadOptions,
): AsyncGenerator<ClaimsRecord> {
  async function* text(): AsyncGenerator<string> {
    yield head;
    yield* rest;
  }
  if (/^\s*(-----BEGIN |Bag Attributes)/.test(head)) throw new RecordError(line, 'this is a PEM file, not claims');
  if ((format ?? (/^\s*[[{]/.test(head) ? 'json' : 'csv')) === 'json') return yield* readJson(text(), line);

  let isEmpty = true;
  for await (const record of readCsv(text(), line, delimiter, warn)) {
    isEmpty = false;
    yield record;
  }
  // Any one line of text would pass for a header.
  if (isEmpty && format === undefined) {
    throw new RecordError(line, 'expected a JSON object, a JSON array, or a CSV header with rows under it');
  }
}
