import { getSystemErrorMap } from 'node:util';

/** A failure that the user can mend. The command prints its message alone, and exits with its status. */
export class CommandError extends Error {
  readonly status: number = 1;
}

export class UsageError extends CommandError {
  override readonly status = 2;
}

/** A record that cannot be read or signed. `line` is where it starts. */
export class RecordError extends CommandError {
  constructor(
    readonly line: number,
    problem: string,
  ) {
    super(`line ${line}: ${problem}`);
  }
}

/** One line on standard error. A message can quote the input, which must not drive the terminal. */
export function say(message: string): void {
  process.stderr.write(`forge-rsa-simd: ${message.replace(/\p{Cc}/gu, ' ')}\n`);
}

/** Such as "no such file or directory". Node's own message repeats the path, which may be a misplaced secret. */
export function systemProblem(error: unknown): string {
  const { errno = 0, code } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? code ?? 'unknown error';
}

/** A user's text, shortened for a message. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}...` : text);
}

/** A space and the path, or nothing where it is long enough to be a key given in place of its file. */
export function fileLabel(path: string): string {
  return path.length <= 255 && !path.includes('\n') ? ` "${path}"` : '';
}
