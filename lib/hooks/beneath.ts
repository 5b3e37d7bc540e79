// Puts the engine beneath OpenSSL for this thread, and keeps the addon's side of that in step with the settings.

import type { Declined } from '../core/errors.js';
import type { HookAddon } from '../core/implementations/native/addon.js';
import { FIPS_PROBLEM, loadedNative } from '../core/implementations/native/loader.js';
import { type Configured, configuration, configurationSoFar, onChange } from '../core/scheduling/configuration.js';
import { ledger, type SeatCount } from '../core/system/ledger.js';
import { getFips } from '../core/system/stock-crypto.js';
import { count, warnOfSetting } from './report.js';

/** The hooks that rest on the RSA method, numbered as in native/addon/hook/seat.h. */
export const CRYPTO = 0;
export const WEBCRYPTO = 1;
export type Source = typeof CRYPTO | typeof WEBCRYPTO;
const NAMES = ['crypto', 'webcrypto'] as const;

/** What became of a call, in the order of that file. */
const FATES = [
  undefined,
  'the engine does not take this RSA key',
  'the engine makes no such key, or hookKeyGeneration is off',
  'the input is out of range, or the engine failed',
];

const SEAT_COUNTS: SeatCount[] = [];
for (let i = 0; i < NAMES.length * FATES.length; i++) {
  const source = i % NAMES.length;
  const fate = (i - source) / NAMES.length;
  SEAT_COUNTS[i] = { hook: NAMES[source], reason: FATES[fate], source, fate };
}

const isInstalled = [false, false];
/** The addon, while it serves. Otherwise `obstacle` says why it does not. */
let addon: HookAddon | undefined;
let obstacle: Declined = '';
let hasSeenCall = false;

/** Returns what `read` threw. */
function follow(read: () => Configured): unknown {
  let configured: Configured | undefined;
  let failure: unknown;
  try {
    configured = read();
    obstacle = `the back end is js: ${configured.reason}`;
  } catch (error) {
    failure = error;
    obstacle = `${(error as Error | undefined)?.message}`;
  }
  const hook = loadedNative()?.addon.hook;
  if (hook !== undefined) ledger.seats.set(hook, SEAT_COUNTS);
  const isOn = configured !== undefined && configured.backend !== 'js';
  const makesKeys = configured?.hookKeyGeneration === true && configured.lanes > 1;
  addon = undefined;
  try {
    if (isInstalled[CRYPTO]) hook?.set(CRYPTO, isOn, makesKeys);
    if (isInstalled[WEBCRYPTO]) hook?.set(WEBCRYPTO, isOn, makesKeys);
    if (configured === undefined || !isOn) return failure;
    hook?.setGathering(configured.lanes, configured.maxDelayMs);
    addon = hook;
  } catch (error) {
    obstacle = `OpenSSL's RSA method cannot be changed: ${(error as Error).message}`;
  }
  return undefined;
}

onChange((configured) => {
  if (isInstalled[CRYPTO] || isInstalled[WEBCRYPTO]) follow(() => configured);
});

/** Loads the addon, and lets the engine serve this thread's calls of one API. It never throws, and returns its undo. */
export function goBeneath(source: Source): () => void {
  isInstalled[source] = true;
  follow(configurationSoFar);
  return () => {
    isInstalled[source] = false;
    loadedNative()?.addon.hook.set(source, false, false);
    // The other hook shares the wish for new keys, which that call has cleared.
    if (isInstalled[CRYPTO] || isInstalled[WEBCRYPTO]) follow(configurationSoFar);
  };
}

/**
 * For each hooked call that the engine might serve. Gives the addon, or else notes for the report why there is none,
 * unless the call turns out to be no RSA.
 */
export function engineFor(source: Source, hasOtherKey?: () => boolean): HookAddon | undefined {
  if (!hasSeenCall) {
    hasSeenCall = true;
    const failure = follow(configuration);
    if (failure !== undefined) warnOfSetting(failure);
  }
  if (addon !== undefined && !getFips()) return addon;
  if (!hasOtherKey?.()) count(NAMES[source], addon === undefined ? obstacle : FIPS_PROBLEM);
  return undefined;
}
