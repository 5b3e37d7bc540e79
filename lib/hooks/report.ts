// How the hooks count their calls, and what they do about a bad setting.
import type { Declined } from '../core/errors.js';
import { create } from '../core/system/intrinsics.js';
import { ledger, warnOnce } from '../core/system/ledger.js';
import { reportIfAsked } from '../core/system/report-setting.js';

export const HOOKS = ['forge', 'crypto', 'webcrypto', 'tls', 'jsbn'] as const;
export type HookName = (typeof HOOKS)[number];

/** The settings load only when somebody asks, since they bring node:crypto and the addon. */
export function configurationModule(): typeof import('../core/scheduling/configuration.js') {
  // Under the flag this installs its hook, which must find none of the package's modules half loaded.
  require('node:crypto');
  return require('../core/scheduling/configuration.js');
}

export const backendOfHooks = (): string => configurationModule().backendSoFar();

/** A hook has no error for a bad setting: it hands its calls back, and says so once. */
export function warnOfSetting(error: unknown): void {
  warnOnce('FORGE_RSA_SIMD_BAD_SETTING', `RSA is left to Node: ${(error as Error).message}`);
}

/** Called when a hook is installed, so that one with no calls is listed too. */
export function reportOn(hook: HookName): void {
  ledger.hooks[hook] ??= { took: 0, left: create(null) };
  ledger.backendOfHooks = backendOfHooks;
  reportIfAsked(backendOfHooks);
}

/** With no reason, the hook took the call. A reason is one of a few fixed phrases. */
export function count(hook: HookName, whyLeft?: Declined): void {
  const counts = ledger.hooks[hook];
  if (counts === undefined) return;
  if (whyLeft === undefined) counts.took++;
  else counts.left[whyLeft] = (counts.left[whyLeft] ?? 0) + 1;
}
