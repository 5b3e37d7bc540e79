import { createReadStream, fstatSync, openSync, type Stats, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { CommandError, fileLabel, systemProblem, UsageError } from './errors.js';

/** The claims file or standard input, and how much of it has been read. */
export class Input {
  readonly #stream: Readable;
  readonly #stats: Stats;
  #bytesRead = 0;

  /** Refuses the key's own file, whose secrets would otherwise be published as claims. */
  constructor(file: string, keyFile: string | undefined) {
    try {
      const fd = file === '-' ? 0 : openSync(file, 'r');
      this.#stats = fstatSync(fd);
      // Node gives a folder on standard input as an empty stream.
      this.#stream = fd === 0 && !this.#stats.isDirectory() ? process.stdin : createReadStream(file, { fd });
    } catch (error) {
      throw new CommandError(`cannot read the claims file${fileLabel(file)}: ${systemProblem(error)}`);
    }
    const key = keyFile === undefined ? undefined : statSync(keyFile, { throwIfNoEntry: false });
    if (key?.ino && key.ino === this.#stats.ino && key.dev === this.#stats.dev) {
      throw new UsageError('the claims and the key are the same file');
    }
  }

  get fraction(): number | undefined {
    return this.#stats.isFile() && this.#stats.size > 0 ? this.#bytesRead / this.#stats.size : undefined;
  }

  async *chunks(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of this.#stream) {
        this.#bytesRead += chunk.length;
        yield chunk;
      }
    } catch (error) {
      throw new CommandError(`cannot read the claims: ${systemProblem(error)}`);
    }
  }

  close(): void {
    this.#stream.destroy();
  }
}
