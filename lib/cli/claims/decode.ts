// From bytes, however they were saved, to text whose lines end in "\n".
import { TextDecoder } from 'node:util';
import { CommandError, RecordError } from '../errors.js';
import { countLineBreaks } from './record.js';

const MARK_BYTES = 4;

const NOT_TEXT: [mark: RegExp, what: string][] = [
  [/^(fffe0000|0000feff)/, 'is UTF-32; save it as UTF-8'],
  [/^504b0304/, 'is a spreadsheet or a ZIP archive; save it as CSV'],
  [/^d0cf11e0/, 'is a spreadsheet; save it as CSV'],
  [/^1f8b/, 'is compressed with gzip; pipe it through gunzip'],
];

/** The encoding that a file's byte-order mark declares, or that the zero byte of an ASCII first character implies. */
export function markedEncoding(head: Buffer): string | undefined {
  const mark = head.toString('hex', 0, MARK_BYTES);
  if (mark.startsWith('efbbbf')) return 'utf-8';
  if (/^(fffe|..00)/.test(mark)) return 'utf-16le';
  return /^(feff|00..)/.test(mark) ? 'utf-16be' : undefined;
}

/** Decodes a stream, and can tell how much of a chunk came before an invalid byte. */
class Decoder {
  readonly encoding: string;
  readonly #strict: TextDecoder;
  readonly #lenient: TextDecoder;

  constructor(head: Buffer, unmarked: string) {
    const binary = NOT_TEXT.find(([mark]) => mark.test(head.toString('hex', 0, MARK_BYTES)));
    if (binary) throw new CommandError(`the input ${binary[1]}`);
    this.encoding = markedEncoding(head) ?? unmarked;
    this.#strict = new TextDecoder(this.encoding, { fatal: true });
    this.#lenient = new TextDecoder(this.encoding);
  }

  decode(bytes: Buffer, isLast: boolean): { text: string; valid: boolean } {
    // Only where a replacement character shows up is it worth going byte by byte to learn whether the file holds it.
    const step = this.#lenient.decode(bytes, { stream: true }).includes('\ufffd') ? 1 : bytes.length;
    let text = '';
    try {
      for (let at = 0; at < bytes.length; at += step) {
        text += this.#strict.decode(bytes.subarray(at, at + step), { stream: true });
      }
      if (isLast) text += this.#strict.decode();
      return { text, valid: true };
    } catch {
      return { text, valid: false };
    }
  }
}

/** Yields all the text before an invalid byte, and then throws. `unmarked` is for input with no byte-order mark. */
export async function* decodeText(input: AsyncIterable<Buffer>, unmarked = 'utf-8'): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  let line = 1;
  let afterReturn = false;

  function* emit(bytes: Buffer, isLast: boolean): Generator<string> {
    decoder ??= new Decoder(bytes, unmarked);
    const { text, valid } = decoder.decode(bytes, isLast);
    if (text !== '') {
      const lines = (afterReturn && text[0] === '\n' ? text.slice(1) : text).replace(/\r\n?/g, '\n');
      afterReturn = text.endsWith('\r');
      line += countLineBreaks(lines);
      yield lines;
    }
    if (!valid) {
      const mend = 'save it as UTF-8, or name its encoding, as in --encoding windows-1252';
      throw new RecordError(line, `the input is not valid ${decoder.encoding.toUpperCase()}; ${mend}`);
    }
  }

  let head = Buffer.alloc(0);
  for await (const chunk of input) {
    if (decoder !== undefined) {
      yield* emit(chunk, false);
    } else {
      head = Buffer.concat([head, chunk]);
      if (head.length >= MARK_BYTES) yield* emit(head, false);
    }
  }
  yield* emit(decoder === undefined ? head : Buffer.alloc(0), true);
}
