const assert = require('node:assert/strict');
const { Readable } = require('node:stream');
const zlib = require('node:zlib');
const fc = require('fast-check');
const { readClaims } = require('../../../dist/cli/claims/read.js');
const { CommandError } = require('../../../dist/cli/errors.js');
const { collect } = require('../../jwt/support.js');

const MIB = 2 ** 20;

function* chunksOf(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** The records, and the error that ended them. */
async function read(input, { chunk = 65536, ...options } = {}) {
  const records = [];
  const source = typeof input === 'function' ? input() : chunksOf(Buffer.from(input), chunk);
  const error = await collect(readClaims(Readable.from(source), options), records).then(
    () => undefined,
    (caught) => caught,
  );
  return { claims: records.map(({ claims }) => claims), lines: records.map(({ line }) => line), error };
}

async function assertReads(input, expected, options) {
  const { claims, error } = await read(input, options);
  assert.ifError(error);
  assert.deepEqual(claims, expected);
}

/** Each case is the input, the line of the error, its message, and how many records come before it. */
async function assertRefuses(cases, options) {
  for (const [input, line, message, before] of cases) {
    const { claims, error } = await read(input, options);
    assert.match(String(error?.message), message);
    assert.deepEqual([error.line, claims.length], [line, before], error.message);
  }
}

const ENCODERS = {
  plain: (text) => Buffer.from(text),
  bom: (text) => Buffer.from(`\ufeff${text}`),
  utf16le: (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  utf16be: (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  unmarkedUtf16le: (text) => Buffer.from(text, 'utf16le'),
  unmarkedUtf16be: (text) => Buffer.from(text, 'utf16le').swap16(),
};

describe('reading claims, on seeded random input', () => {
  const check = (...args) => fc.assert(fc.asyncProperty(...args), { seed: 4180, numRuns: 300 });
  const saving = fc.record({
    encoder: fc.constantFrom(...Object.keys(ENCODERS)),
    newline: fc.constantFrom('\n', '\r\n', '\r'),
    blank: fc.constantFrom('', '\n', ' \n\n'),
    end: fc.constantFrom('', '\n', '\n\n'),
    chunk: fc.constantFrom(1, 2, 3, 7, 64, 65536),
  });

  /** Saves the pieces, each on new lines, and expects `records` on the lines of the pieces from `first` on. */
  async function assertRoundTrip(pieces, first, records, { encoder, newline, blank, end, chunk }, format) {
    let text = '';
    const starts = pieces.map((piece, index) => {
      text += index === 0 ? blank : `\n${blank}`;
      const line = text.split('\n').length;
      text += piece;
      return line;
    });
    const result = await read(ENCODERS[encoder]((text + end).replaceAll('\n', newline)), { chunk, format });
    assert.deepEqual(result, { claims: records, lines: starts.slice(first, first + records.length), error: undefined });
  }

  const awkward = fc.constantFrom(...'"\\{}[]:,;|\t\n 0e\'é山🔑\ufffd\u2028');
  const text = fc.string({ unit: fc.oneof(awkward, fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 })) });
  const name = fc.oneof(text, fc.constantFrom('__proto__', 'constructor', 'sub'));
  const objects = fc
    .array(fc.dictionary(name, fc.oneof(text, fc.jsonValue({ maxDepth: 3 })), { maxKeys: 4 }), { maxLength: 5 })
    .map((list) => JSON.parse(JSON.stringify(list)));

  it('reads JSON objects and their line numbers, however they are saved and split', async () => {
    await check(objects, fc.constantFrom(0, 2), fc.boolean(), saving, (records, indent, inArray, how) => {
      const pieces = records.map((record) => JSON.stringify(record, null, indent));
      if (!inArray) return assertRoundTrip(pieces, 0, records, how);
      const items = pieces.map((piece, index) => (index < pieces.length - 1 ? `${piece},` : piece));
      return assertRoundTrip(['[', ...items, ']'], 1, records, how);
    });
  });

  it('reads CSV cells as strings with their line numbers, however they are saved and split', async () => {
    const names = ['sub', '__proto__', 'full name, é'];
    const cell = fc.oneof(text, fc.constantFrom('007', '1e5', 'true', '9007199254740993', '=1+1'));
    const rows = fc.array(fc.tuple(cell, cell, cell).filter((cells) => cells.join('').trim() !== ''));
    await check(rows, fc.constantFrom(',', ';', '\t', '|'), fc.boolean(), saving, (table, delimiter, quoteAll, how) => {
      const quote = (value) => (quoteAll || /[",;|\t\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
      const pieces = [names, ...table].map((cells) => cells.map(quote).join(delimiter));
      const records = table.map((cells) => Object.fromEntries(names.map((each, i) => [each, cells[i]])));
      return assertRoundTrip(pieces, 1, records, how, 'csv');
    });
  });

  it('reports a JSON line that is cut short anywhere by its number, after the records before it', async () => {
    await check(objects, fc.nat(), fc.nat(), async (records, which, where) => {
      fc.pre(records.length > 0);
      const lines = records.map((record) => [...JSON.stringify(record)]);
      const bad = which % lines.length;
      lines[bad].length = 1 + (where % (lines[bad].length - 1));
      const { claims, error } = await read(lines.map((line) => `${line.join('')}\n`).join(''));
      assert.deepEqual([claims, error?.line], [records.slice(0, bad), bad + 1]);
    });
  });

  it('keeps the digits of an integer of any size, or refuses it', async () => {
    await check(fc.bigInt(-(2n ** 80n), 2n ** 80n), fc.nat(80), async (random, shift) => {
      const integer = random >> BigInt(shift);
      const { claims, error } = await read(`{"ids":[${integer}]}`);
      if (error === undefined)
        assert.equal(claims[0].ids[0].toLocaleString('en', { useGrouping: false }), `${integer}`);
      else assert.ok(/would be rounded/.test(error.message) && !Number.isSafeInteger(Number(integer)));
    });
  });

  it('answers any bytes with records or an error for the user, however they are split', async () => {
    const noise = fc.oneof(fc.uint8Array(), fc.string({ unit: awkward, size: 'medium' }));
    await check(fc.constantFrom('', '{"a":', '[', 'a,exp\n'), noise, async (start, rest) => {
      const bytes = Buffer.concat([Buffer.from(start), Buffer.from(rest)]);
      const [whole, split] = [await read(bytes), await read(bytes, { chunk: 1 })];
      assert.ok(whole.error === undefined || whole.error instanceof CommandError, whole.error);
      assert.equal(split.error === undefined, whole.error === undefined);
      if (whole.error === undefined) assert.deepEqual(split, whole);
    });
  });
});

describe('reading JSON claims', () => {
  const nested = (depth) => `{"a":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
  const sized = (bytes) => `{"a":"${'x'.repeat(bytes - 8)}"}`;

  it('reads empty input, joined files, and numbers that keep their digits', async () => {
    for (const input of ['', '\ufeff', ' \n\n', '[]', '[\n]\n']) await assertReads(input, []);
    await assertReads('\ufeff{"a":1}\n\ufeff{"a":2}', [{ a: 1 }, { a: 2 }]);
    await assertReads('{"a":[9007199254740992,1e21,0.10000000000000001,"9007199254740993"]}', [
      { a: [2 ** 53, 1e21, 0.1, '9007199254740993'] },
    ]);
  });

  it('names the line and the cause of a bad record', async () => {
    await assertRefuses([
      ['{}\n\n{"a":1,}\n{}', 3, /invalid JSON/, 1],
      ['{}\n{"a":1\n{}\n', 2, /not closed before the "{" on line 3/, 1],
      ['{}\n42\n{}', 2, /expected a JSON object, found "4"/, 1],
      ['{},\n{}', 1, /found ","/, 1],
      ['[{},\nnull]', 2, /expected a JSON object/, 1],
      ['[{}\n{}]', 2, /expected "," or "]"/, 1],
      ['[{},\n]', 2, /expected a JSON object/, 1],
      ['[{}]\n[{}]', 2, /nothing after the array/, 1],
      ['\n[{},\n{}\n', 2, /never closed/, 2],
      ['{}\n{"a":{"b":1,"b":2}}', 2, /same name twice/, 1],
      ...['9007199254740993', '-12345678901234567890', '9007199254740993.0', '9.007199254740993e15', '1e400'].map(
        (number) => [`{}\n{"id":${number}}`, 2, /too large for a double.*write it as a string/, 1],
      ),
    ]);
  });

  it('takes records up to the limits, and none beyond', async () => {
    assert.equal((await read(`${nested(64)}\n${sized(MIB)}\n${sized(MIB)}`)).claims.length, 3);
    await assertRefuses([
      [`{}\n${nested(65)}`, 2, /nesting limit of 64/, 1],
      [`{}\n${sized(MIB + 1)}`, 2, /size limit of 1 MiB/, 1],
      [`{"a":"${'é'.repeat(MIB / 2)}"}`, 1, /size limit/, 0],
    ]);
  });
});

describe('reading CSV claims', () => {
  it('keeps cells as strings, except the date claims, which an empty cell leaves out', async () => {
    await assertReads('sub,note,iat,exp,nbf\n007, a ,1700000000, 1700000060.5 ,\n', [
      { sub: '007', note: ' a ', iat: 1700000000, exp: 1700000060.5 },
    ]);
  });

  it('reads what spreadsheets add', async () => {
    const saved = ['sep=;\na;b\n1;2', ' a , b \n1,2', 'a,b,,\n1,2,,\n,,,\n', ';\na;b\n1;2;', '\ta\tb\n\t1\t2'];
    for (const input of saved) await assertReads(input, [{ a: '1', b: '2' }]);
    await assertReads('a, b, exp\n1, "2, 3", 1.700000001E+09\n4,  5,\n', [
      { a: '1', b: '2, 3', exp: 1700000001 },
      { a: '4', b: ' 5' },
    ]);
    await assertReads('sub\nprovider|1\n', [{ sub: 'provider|1' }]);
    await assertReads('a;b,c\n1;2,3', [{ a: '1', 'b,c': '2,3' }], { delimiter: ';' });
  });

  it('names the line and the cause of a bad row', async () => {
    await assertRefuses([
      ['a,b\r\n"1\r\n1",2\r\n\r\n3\r\n', 5, /has 1 of the header's 2 cells/, 1],
      ['a,b\n1,2\n1,2,3', 3, /cell 3 has no name/, 1],
      ['a,b\n1,2\n\n"1,2\n3,4\n', 4, /never closed/, 1],
      ['a,b\n1,2\n5" disk,2\n', 3, /quote is inside an unquoted cell/, 1],
      ['a,b\n"1"x,2\n', 2, /text follows a closing quote/, 0],
      ['a,a\n1,2', 1, /names "a" twice/, 0],
      ['sub,Exp\n1,2', 1, /write "Exp" as "exp"/, 0],
      ['a;b,c\n1;2,3', 1, /--delimiter/, 0],
      ['Staff list\na;b\n1;2', 2, /first row must name every column/, 0],
      ['a,b\n1,\0', 2, /zero byte/, 0],
      ['exp\n9007199254740993', 2, /would be rounded/, 0],
      ...['2030-01-01', '1.7E+09', '1.700', '0x10'].map((cell) => [`exp\n1\n${cell}`, 3, /seconds since 1970/, 1]),
      [`a\n${'x'.repeat(MIB)}\n${'x'.repeat(MIB + 1)}\n`, 3, /size limit/, 1],
    ]);
  });

  it('takes a lone line for a header only where the format is known', async () => {
    await assertRefuses([['not json\n', 1, /expected a JSON object, a JSON array, or a CSV header/, 0]]);
    await assertReads('sub,name\n', [], { format: 'csv' });
  });
});

describe('reading claims that are not UTF-8 text', () => {
  const legacy = Buffer.from('name\nAnn\nZo\xeb \x80\n', 'latin1');

  it('names the line of an invalid byte, and reads the file once its encoding is given', async () => {
    await assertRefuses([
      [legacy, 3, /not valid UTF-8.*--encoding/, 1],
      [Buffer.concat([Buffer.from('{"a":"\ufffd"}\n{}\n'), Buffer.of(0xff)]), 3, /not valid UTF-8/, 2],
      [Buffer.from('{}\né').subarray(0, -1), 2, /not valid UTF-8/, 1],
    ]);
    await assertReads(legacy, [{ name: 'Ann' }, { name: 'Zoë €' }], { encoding: 'windows-1252' });
  });

  it('says what the file is', async () => {
    await assertRefuses([
      [zlib.gzipSync('{}'), undefined, /gzip/, 0],
      ['PK\x03\x04', undefined, /spreadsheet/, 0],
      [Buffer.from('fffe00007b000000', 'hex'), undefined, /UTF-32/, 0],
      ['-----BEGIN CERTIFICATE-----\nAAAA\n', 1, /PEM file/, 0],
    ]);
  });
});

describe('reading a record that never ends', () => {
  it('refuses it within a few MiB', async () => {
    const cases = [
      ['{"a":"', 'x'],
      ['{"a":', '['],
      ['[{', ' '],
      ['a,b\n', ','],
      ['a,b\n"', '\n'],
      ['', 'x'],
    ];
    for (const [start, filler] of cases) {
      let bytes = 0;
      const { error } = await read(function* () {
        yield Buffer.from(start);
        for (; bytes < 8 * MIB; bytes += 65536) yield Buffer.alloc(65536, filler);
      });
      assert.match(error.message, /limit/);
      assert.ok(bytes < 4 * MIB, `read ${bytes} bytes`);
    }
  });
});
