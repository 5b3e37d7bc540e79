// Prints the thread's report to standard error.
import { writeSync } from 'node:fs';
import { threadId } from 'node:worker_threads';
import { type Report, readLedger } from './report.js';
import { after } from './turns.js';

function asText({ backend, hooks, keyCache, stats }: Report): string {
  const lines = [`forge-rsa-simd in process ${process.pid}${threadId > 0 ? `, thread ${threadId}` : ''}:`];
  for (const [name, { took, left }] of Object.entries(hooks)) {
    const reasons = Object.entries(left).sort(([, a], [, b]) => b - a);
    const total = reasons.reduce((sum, [, calls]) => sum + calls, 0);
    lines.push(`  ${name}: took ${took}, left ${total} to ${name === 'forge' || name === 'jsbn' ? name : 'Node'}`);
    lines.push(...reasons.map(([reason, calls]) => `    ${calls}: ${reason}`));
  }
  const { operations, scalarOperations, faults } = stats;
  const batched = Math.floor(100 * (1 - scalarOperations / operations) || 0);
  lines.push(`  key cache: ${keyCache.hits} hits, ${keyCache.misses} misses, ${keyCache.entries} keys`);
  lines.push(`  back end ${backend}: ${operations} operations, ${batched}% of them batched, ${faults} faults`);
  return lines.join('\n');
}

/** The workers of a cluster share one standard error, so a line says whose it is. */
const asJson = (report: Report): string => JSON.stringify({ pid: process.pid, threadId, ...report });

function write(text: string, isAtExit: boolean): void {
  // A process manager such as pm2 takes the stream's method over, to keep a log for each program. Otherwise the stream is
  // passed by: its errors would end the program, and in a worker thread it writes too late for an exit.
  if (!isAtExit && Object.hasOwn(process.stderr, 'write')) process.stderr.write(text);
  else writeSync(2, text);
}

/** Prints at exit, and with a period also that often. Neither keeps the process alive, or can end it. */
export function startPrinting(ownBackend: () => string, periodMs: number | undefined): void {
  const print = (isAtExit: boolean): void => {
    try {
      write(`${(periodMs === undefined ? asText : asJson)(readLedger(ownBackend))}\n`, isAtExit);
    } catch {
      // Standard error may be closed or full.
    }
  };
  process.on('exit', () => print(true));
  if (periodMs === undefined) return;
  const repeat = (): void => {
    print(false);
    after(periodMs, repeat, { keepsAlive: false });
  };
  after(periodMs, repeat, { keepsAlive: false });
}
