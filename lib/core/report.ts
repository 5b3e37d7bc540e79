// With FORGE_RSA_SIMD_REPORT=1, says at exit which calls each hook took, and why it left the others.
import { writeSync } from 'node:fs';

export const HOOKS = ['forge', 'crypto', 'webcrypto', 'tls'] as const;
export type HookName = (typeof HOOKS)[number];

const TAKEN = '';

/** For each hook that has been installed, its calls by the reason that they were left. */
let counts: Map<HookName, Map<string, number>> | undefined;

/** Every file adds to a preload's time, so that of the errors loads only now. */
export function refuseVariable(name: string, expected: string): never {
  throw (require('./errors.js') as typeof import('./errors.js')).wrongValue(name, expected);
}

/** Called when a hook is installed, so that one with no calls is listed too. */
export function reportOn(hook: HookName): void {
  const wish = process.env.FORGE_RSA_SIMD_REPORT?.trim().toLowerCase() || '0';
  if (wish === '0' || wish === 'false') return;
  if (wish !== '1' && wish !== 'true') refuseVariable('FORGE_RSA_SIMD_REPORT', 'one of 0, 1, false, true');
  if (counts === undefined) process.on('exit', print);
  counts ??= new Map();
  if (!counts.has(hook)) counts.set(hook, new Map());
}

/** With no reason, the hook took the call. A reason is one of a few fixed phrases. */
export function count(hook: HookName, whyLeft = TAKEN): void {
  const reasons = counts?.get(hook);
  reasons?.set(whyLeft, (reasons.get(whyLeft) ?? 0) + 1);
}

function print(): void {
  const { threadId } = require('node:worker_threads') as typeof import('node:worker_threads');
  const lines = [`forge-rsa-simd in process ${process.pid}${threadId > 0 ? `, thread ${threadId}` : ''}:`];
  for (const [hook, reasons] of counts ?? []) {
    const left = [...reasons].filter(([reason]) => reason !== TAKEN).sort(([, a], [, b]) => b - a);
    const total = left.reduce((sum, [, calls]) => sum + calls, 0);
    lines.push(`  ${hook}: took ${reasons.get(TAKEN) ?? 0}, left ${total} to ${hook === 'forge' ? 'forge' : 'Node'}`);
    lines.push(...left.map(([reason, calls]) => `    ${calls}: ${reason}`));
  }
  try {
    writeSync(2, `${lines.join('\n')}\n`);
  } catch {
    // A closed standard error must not change the program's exit status.
  }
}
