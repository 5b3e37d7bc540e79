import { once } from 'node:events';
import type { Writable } from 'node:stream';

/** Writes the lines of one event-loop turn together, and takes no more while the output is behind. */
export async function writeLines(lines: AsyncIterable<string>, output: Writable, onLine: () => void): Promise<void> {
  let pending = '';
  const flush = (): void => {
    if (pending !== '') output.write(pending);
    pending = '';
  };
  try {
    for await (const line of lines) {
      if (pending === '') setImmediate(flush);
      pending += `${line}\n`;
      onLine();
      if (output.writableNeedDrain) await once(output, 'drain');
    }
  } finally {
    flush();
  }
}
