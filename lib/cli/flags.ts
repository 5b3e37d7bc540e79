// One table per command gives both its parser and its help.
import { parseArgs } from 'node:util';
import { UsageError } from './errors.js';

export interface Flag {
  /** What the help calls the flag's value. A flag without one is a switch. */
  value?: string;
  repeats?: true;
  help: string;
}

export type Flags = Record<string, Flag>;

export type Values<F extends Flags> = {
  [Name in keyof F]?: F[Name] extends { repeats: true } ? string[] : F[Name] extends { value: string } ? string : true;
};

export interface Command<F extends Flags = Flags> {
  summary: string;
  /** What follows the command's name in its usage line. */
  usage: string;
  /** What follows the command's name in a call that works. */
  example: string;
  flags: F;
  maxOperands: number;
  run(values: Values<F>, operands: string[]): Promise<void>;
}

// Names that other tools have, with what to write here.
const ADVICE: [RegExp, string[], string?][] = [
  [/^pass(phrase|word|in)?$/, ['passphrase-file', 'passphrase-env'], 'as other users can see arguments'],
  [/^(kid|key-id)$/, ['keyid']],
  [/^alg$/, ['algorithm']],
  [/^typ$/, ['type']],
  [/^iss$/, ['issuer']],
  [/^aud$/, ['audience']],
  [/^sub$/, ['subject']],
  [/^exp(ires)?$/, ['expires-in']],
  [/^nbf$/, ['not-before']],
  [/^iat$/, ['issued-at']],
  [/^(jti|jwtid)$/, ['random-jwtid']],
  [/^alias$/, ['key-name']],
];

function unknownOption(name: string, rawName: string, flags: Flags): UsageError {
  const [, meant = [], reason] = ADVICE.find(([pattern]) => pattern.test(name)) ?? [];
  const names = meant.filter((flag) => Object.hasOwn(flags, flag)).map((flag) => `--${flag}`);
  const advice = names.length === 0 ? '' : `; use ${names.join(' or ')}${reason ? `, ${reason}` : ''}`;
  return new UsageError(/^[\w-]{1,40}$/.test(rawName) ? `unknown option ${rawName}${advice}` : 'unknown option');
}

export function parseFlags(command: Command, args: string[]): { values: Values<Flags>; operands: string[] } {
  const options = Object.fromEntries(
    Object.entries(command.flags).map(([name, { value, repeats = false }]) => [
      name,
      { type: value === undefined ? ('boolean' as const) : ('string' as const), multiple: repeats },
    ]),
  );
  // Node's strict mode refuses a negative time span, and its messages repeat arguments, which may be misplaced secrets.
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  const seen = new Set<string>();
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(options, name)) throw unknownOption(name, rawName, command.flags);
    const flag = command.flags[name];
    if (flag.value === undefined && value !== undefined) throw new UsageError(`${rawName} takes no value`);
    if (flag.value !== undefined && (!value || (!inlineValue && value.startsWith('--')))) {
      throw new UsageError(`${rawName} must be followed by its ${flag.value}`);
    }
    if (seen.has(name) && !flag.repeats) throw new UsageError(`${rawName} is given twice`);
    seen.add(name);
  }
  if (positionals.length > command.maxOperands) throw new UsageError('too many arguments');
  return { values: values as Values<Flags>, operands: positionals };
}

export function describeFlags(flags: Flags): string {
  const rows = Object.entries(flags).map(([name, { value = '', help }]) => [`--${name} ${value}`, help]);
  return alignColumns(rows, '  ');
}

export function alignColumns(rows: string[][], indent = ''): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column].length));
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(width(column))).join('  '));
  return lines.map((line) => `${indent}${line.trimEnd()}\n`).join('');
}
