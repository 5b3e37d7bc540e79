#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isRsaError } from '../core/errors.js';
import { bench } from './commands/bench.js';
import { info } from './commands/info.js';
import { jwks } from './commands/jwks.js';
import { jwt } from './commands/jwt.js';
import { CommandError, say, systemProblem, UsageError } from './errors.js';
import { alignColumns, type Command, describeFlags, parseFlags } from './flags.js';

const NAME = 'forge-rsa-simd';

const COMMANDS: Record<string, Command> = { jwt, jwks, info, bench };

const exampleOf = (name: string): string => `Example:\n  ${NAME} ${name} ${COMMANDS[name].example}\n`;

function overview(): string {
  const commands = Object.entries(COMMANDS).map(([name, { summary }]) => [name, summary]);
  return (
    `Usage: ${NAME} COMMAND [options]\n\n${alignColumns(commands, '  ')}\n${exampleOf('jwt')}\n` +
    `"${NAME} COMMAND --help" lists a command's options; "${NAME} --version" prints the version.\n`
  );
}

async function run([name, ...args]: string[]): Promise<void> {
  const isHelp = (arg: string): boolean => arg === '--help' || arg === '-h';
  if (name === 'help' || isHelp(name)) {
    if (args.length > 0) return run([args[0], '--help']);
    process.stdout.write(overview());
  } else if (name === '--version') {
    const { version } = JSON.parse(readFileSync(join(__dirname, '..', '..', 'package.json'), 'utf8'));
    process.stdout.write(`${version}\n`);
  } else if (!Object.hasOwn(COMMANDS, name)) {
    throw new UsageError(`the first argument must be a command: ${Object.keys(COMMANDS).join(', ')}`);
  } else {
    const command = COMMANDS[name];
    if (args.some(isHelp)) {
      const { usage, summary, flags } = command;
      process.stdout.write(
        `Usage: ${NAME} ${name} ${usage}\n\n${summary}.\n\n${exampleOf(name)}\n${describeFlags(flags)}`,
      );
    } else {
      const { values, operands } = parseFlags(command, args);
      await command.run(values, operands);
    }
  }
}

function report(error: unknown): void {
  if (!(error instanceof CommandError || isRsaError(error))) throw error;
  const message = error.message.replace(
    /"?\b(allowInsecureKeySizes|keyName|keyidFrom)\b"?/g,
    (_, option: string) => `--${option.replace(/[A-Z]/g, '-$&').toLowerCase()}`,
  );
  say(error instanceof UsageError ? `${message} (see --help)` : message);
  process.exitCode = error instanceof CommandError ? error.status : 1;
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has all that it wants. Windows says EOF, and a socket may say ECONNRESET.
  if (!['EPIPE', 'EOF', 'ECONNRESET'].includes(error.code ?? '')) {
    report(new CommandError(`cannot write the output: ${systemProblem(error)}`));
  }
  process.exit();
});

run(process.argv.slice(2)).catch(report);
