// The configuration, with the implementation that it selects.

import type { Implementation } from '../implementations/implementation.js';
import { jsImplementation } from '../implementations/js/index.js';
import { NativeImplementation } from '../implementations/native/index.js';
import { FIPS_PROBLEM, loadedNative, loadNative } from '../implementations/native/loader.js';
import { getFips } from '../system/stock-crypto.js';
import { type Backend, type Configured, configuration, onJs } from './configuration.js';

export interface Info {
  backend: Backend;
  /** Exponentiations per batch. A private operation takes two. */
  lanes: number;
  /** The back ends that `configure` accepts here, best first. */
  available: Backend[];
  threads: number;
  /** Why this back end, or why there is no addon. */
  reason: string;
  /** The CPU flags that matter to the choice. Empty without the addon. */
  cpuFlags: string[];
}

type Settings = Configured & { readonly implementation: Implementation };

let native: NativeImplementation | undefined;
let latest: { configured: Configured; settings: Settings } | undefined;

/** Where the addon has been loaded, whether or not it may still be used. */
function nativeImplementation(): NativeImplementation | undefined {
  const loaded = loadedNative();
  if (loaded !== undefined) native ??= new NativeImplementation(loaded);
  return native;
}

/** The settings in force. The first call reads the environment and picks the back end. */
export function settings(): Settings {
  const configured = configuration();
  if (latest?.configured !== configured) {
    const chosen = configured.backend === 'js' ? undefined : nativeImplementation();
    chosen?.configure(configured.lanes, configured.maxDelayMs);
    latest = { configured, settings: { ...configured, implementation: chosen ?? jsImplementation } };
  }
  // A program can turn FIPS mode on at any time.
  if (configured.backend === 'js' || !getFips()) return latest.settings;
  return { ...configured, ...onJs(FIPS_PROBLEM), implementation: jsImplementation };
}

/** All that may have done work. */
export function implementations(): Implementation[] {
  const loaded = nativeImplementation();
  return loaded ? [jsImplementation, loaded] : [jsImplementation];
}

/** The back end in use, and why. */
export function info(): Info {
  const { backend, lanes, threads, reason } = settings();
  const addon = loadNative().native?.addon;
  const available: Backend[] = [...(addon?.backends ?? []), 'js'];
  return { backend, lanes, available, threads, reason, cpuFlags: [...(addon?.cpuFlags ?? [])] };
}
