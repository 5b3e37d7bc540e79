// With FORGE_RSA_SIMD_REPORT=1, says at exit which calls each hook took, and why it left the others.
import { SafeMap } from '../core/system/intrinsics.js';

export const HOOKS = ['forge', 'crypto', 'webcrypto', 'tls'] as const;
export type HookName = (typeof HOOKS)[number];

const TAKEN = '';

/** A hook's calls by the reason that they were left. Those that the addon counts are read when they are needed. */
type Counts = Map<string, number | (() => number)>;

/** For each hook that has been installed. */
let counts: Map<HookName, Counts> | undefined;
let hasWarned = false;

/** Every file adds to a preload's time, so that of the errors loads only now. */
export function refuseVariable(name: string, expected: string): never {
  throw (require('../core/errors.js') as typeof import('../core/errors.js')).wrongValue(name, expected);
}

/** A hook has no error for a bad setting: it leaves its calls to Node, and says so once. */
export function warnOfSetting(error: unknown): void {
  if (hasWarned) return;
  hasWarned = true;
  try {
    process.emitWarning(`RSA is left to Node: ${(error as Error).message}`, { code: 'FORGE_RSA_SIMD_BAD_SETTING' });
  } catch {
    // The program has replaced that function, and its call of a hook must go on.
  }
}

/** Called when a hook is installed, so that one with no calls is listed too. */
export function reportOn(hook: HookName): void {
  const wish = process.env.FORGE_RSA_SIMD_REPORT?.trim().toLowerCase() || '0';
  if (wish === '0' || wish === 'false') return;
  if (wish !== '1' && wish !== 'true') refuseVariable('FORGE_RSA_SIMD_REPORT', 'one of 0, 1, false, true');
  if (counts === undefined) printAtExit();
  counts ??= new SafeMap();
  if (!counts.has(hook)) counts.set(hook, new SafeMap());
}

/** With no reason, the hook took the call. A reason is one of a few fixed phrases. */
export function count(hook: HookName, whyLeft = TAKEN): void {
  const reasons = counts?.get(hook);
  reasons?.set(whyLeft, ((reasons.get(whyLeft) as number | undefined) ?? 0) + 1);
}

/** For calls that only the addon sees. `count` is not used with the same hook and reason. */
export function countElsewhere(hook: HookName, whyLeft: string | undefined, read: () => number): void {
  counts?.get(hook)?.set(whyLeft ?? TAKEN, read);
}

function describe(hook: HookName, reasons: Counts): string[] {
  const all = [...reasons].map(([reason, calls]) => ({ reason, calls: typeof calls === 'number' ? calls : calls() }));
  const left = all.filter(({ reason, calls }) => reason !== TAKEN && calls > 0).sort((a, b) => b.calls - a.calls);
  const took = all.find(({ reason }) => reason === TAKEN)?.calls ?? 0;
  const total = left.reduce((sum, { calls }) => sum + calls, 0);
  return [
    `  ${hook}: took ${took}, left ${total} to ${hook === 'forge' ? 'forge' : 'Node'}`,
    ...left.map(({ reason, calls }) => `    ${calls}: ${reason}`),
  ];
}

function printAtExit(): void {
  const { writeSync } = require('node:fs') as typeof import('node:fs');
  const { threadId } = require('node:worker_threads') as typeof import('node:worker_threads');
  process.on('exit', () => {
    try {
      const title = `forge-rsa-simd in process ${process.pid}${threadId > 0 ? `, thread ${threadId}` : ''}:`;
      const lines = [...(counts ?? [])].flatMap(([hook, reasons]) => describe(hook, reasons));
      writeSync(2, `${[title, ...lines].join('\n')}\n`);
    } catch {
      // A closed standard error must not change the program's exit status.
    }
  });
}
