import { randomUUID } from 'node:crypto';
import { extname } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { isRsaError } from '../../core/errors.js';
import { createIssuer } from '../../jwt/issuer.js';
import { type Timespan, timespanAdder } from '../../jwt/options.js';
import { type ReadOptions, readClaims } from '../claims/read.js';
import { type ClaimsRecord, oncePerKind } from '../claims/record.js';
import { screen } from '../claims/screen.js';
import { RecordError, say, UsageError } from '../errors.js';
import type { Command, Values } from '../flags.js';
import { readHeaderFields } from '../header-fields.js';
import { Input } from '../input.js';
import { KEY_FLAGS, readKeys } from '../keys.js';
import { writeLines } from '../output.js';
import { showProgress } from '../progress.js';

const FLAGS = {
  ...KEY_FLAGS,
  type: { value: 'TEXT', help: 'the typ header (default: JWT)' },
  header: { value: 'NAME=TEXT', repeats: true, help: 'add a header field, such as x5t; NAME:=JSON for other values' },
  issuer: { value: 'TEXT', help: 'set iss' },
  audience: { value: 'TEXT', repeats: true, help: 'set aud; repeat it for a list' },
  subject: { value: 'TEXT', help: 'set sub' },
  'expires-in': { value: 'SPAN', help: 'set exp: seconds after iat, or a span such as 15m or 2d' },
  'not-before': { value: 'SPAN', help: 'set nbf, likewise' },
  'issued-at': { value: 'SECONDS', help: 'set iat (default: the time of signing)' },
  'no-timestamp': { help: 'leave out iat' },
  'random-jwtid': { help: 'set jti to a random UUID in each token' },
  format: { value: 'NAME', help: "json (also JSON Lines) or csv (default: by the file's name or its start)" },
  delimiter: { value: 'CHARACTER', help: 'the CSV delimiter (default: the one in the header)' },
  encoding: { value: 'NAME', help: 'for input with no byte-order mark (default: utf-8)' },
  quiet: { help: 'show no progress' },
} as const;

type JwtValues = Values<typeof FLAGS>;

const CLAIM_FLAGS = [
  ['issuer', 'iss'],
  ['audience', 'aud'],
  ['subject', 'sub'],
  ['expires-in', 'exp'],
  ['not-before', 'nbf'],
  ['issued-at', 'iat'],
  ['random-jwtid', 'jti'],
] as const;

const FORMATS = new Map<string, ReadOptions['format']>([
  ['json', 'json'],
  ['jsonl', 'json'],
  ['ndjson', 'json'],
  ['csv', 'csv'],
  ['tsv', 'csv'],
]);

export const jwt: Command<typeof FLAGS> = {
  summary: 'Sign claims (JSON Lines, a JSON array or CSV), and print one token per line, in order',
  usage: '--key FILE [options] [claims-file]',
  example: '--key key.pem --issuer https://issuer.example --expires-in 12h users.csv > tokens.txt',
  flags: FLAGS,
  maxOperands: 1,

  async run(values, [file = '-']) {
    const reading = readOptions(values, file);
    const applyFlags = flagApplier(values);
    const { audience } = values;
    const tokenOptions = {
      header: readHeaderFields(values.header, values.type),
      issuer: values.issuer,
      audience: audience?.length === 1 ? audience[0] : audience,
      subject: values.subject,
      expiresIn: readSpan(values, 'expires-in'),
      notBefore: readSpan(values, 'not-before'),
      noTimestamp: values['no-timestamp'],
    };
    const keys = await readKeys(values);
    if (keys.length > 1) throw new UsageError('give one key to sign with');
    const issuer = createIssuer({ ...keys[0], ...tokenOptions });
    const input = new Input(file, values.key?.[0]);

    keepHeapSmall();
    const issuedAt = values['issued-at'] === undefined ? undefined : Number(values['issued-at']);
    const warn = oncePerKind(say);
    let line = 0;
    async function* claims(): AsyncGenerator<object> {
      for await (const record of readClaims(input.chunks(), { ...reading, warn })) {
        line = record.line;
        screen(record, issuedAt, warn);
        yield applyFlags(record);
      }
    }

    let tokens = 0;
    // The line would garble tokens that scroll by on the same terminal, or claims that are typed there.
    const isTerminalInUse = process.stdout.isTTY || (file === '-' && process.stdin.isTTY);
    const showsProgress = process.stderr.isTTY && !isTerminalInUse && !values.quiet;
    const endProgress = showsProgress && showProgress(process.stderr, () => ({ tokens, fraction: input.fraction }));
    try {
      await writeLines(issuer.issueMany(claims()), process.stdout, () => tokens++);
    } catch (error) {
      // The issuer reads no further than claims that it refuses, so they are the last ones read.
      if (isRsaError(error) && error.code === 'ERR_RSA_JWT_INVALID_CLAIMS') throw new RecordError(line, error.message);
      throw error;
    } finally {
      if (endProgress) endProgress();
      input.close();
    }
    if (tokens === 0) say('the input has no records');
  },
};

// Over a long run V8 grows its young generation, to 128 MB in Node 24, though little here outlives a token. Its size
// limit is fixed at start-up, but its growth can still be stopped.
function keepHeapSmall(): void {
  if (process.versions.bun === undefined) setFlagsFromString('--semi-space-growth-factor=1');
}

function readOptions({ format: name, delimiter, encoding }: JwtValues, file: string): ReadOptions {
  const format = FORMATS.get((name ?? extname(file).slice(1)).toLowerCase());
  if (name !== undefined && format === undefined) throw new UsageError('--format must be json or csv');
  if (delimiter !== undefined && !/^([^"\r\n]|\\t)$/.test(delimiter)) {
    throw new UsageError('--delimiter must be one character, or \\t for a tab');
  }
  try {
    new TextDecoder(encoding);
  } catch {
    throw new UsageError('--encoding must be a label such as utf-8, utf-16le, windows-1252 or shift_jis');
  }
  return { format, delimiter: delimiter?.replace('\\t', '\t'), encoding };
}

// Every argument is text, and the library reads text without a unit as milliseconds.
function readSpan(values: JwtValues, flag: 'expires-in' | 'not-before'): Timespan | undefined {
  const text = values[flag]?.trim();
  if (text === undefined) return undefined;
  const span = /\d$/.test(text) ? `${text}s` : text;
  try {
    if (Math.abs(timespanAdder('expiresIn', span)(0)) < 2 ** 52) return span;
  } catch {
    // Reported below, by the flag's name.
  }
  throw new UsageError(`--${flag} must be a number of seconds, or a span such as 15m, 12h or 2d`);
}

/** Refuses a claim that both a record and a flag set, and adds those that the issuer has no option for. */
function flagApplier(values: JwtValues): (record: ClaimsRecord) => object {
  const { 'issued-at': issuedAt, 'random-jwtid': randomJwtid } = values;
  if (issuedAt !== undefined && !/^\d{1,15}$/.test(issuedAt)) {
    throw new UsageError('--issued-at must be whole seconds since 1970');
  }
  const given = CLAIM_FLAGS.filter(([flag]) => values[flag] !== undefined);
  return ({ claims, line }) => {
    for (const [flag, claim] of given) {
      if (Object.hasOwn(claims, claim))
        throw new RecordError(line, `the record has "${claim}", which --${flag} sets too`);
    }
    if (randomJwtid) claims.jti = randomUUID();
    if (issuedAt !== undefined) claims.iat = Number(issuedAt);
    return claims;
  };
}
