import { getFips } from 'node:crypto';
import { join } from 'node:path';
import type { Addon } from './native.js';

export type LoadedAddon = { addon: Addon; problem?: undefined } | { addon?: undefined; problem: string };

let loaded: LoadedAddon | undefined;

/** The addon, or why there is none and how to mend that. Never throws. */
export function loadAddon(): LoadedAddon {
  loaded ??= attempt();
  return loaded;
}

function attempt(): LoadedAddon {
  if (getFips()) return { problem: 'Node is in FIPS mode, so all work stays in its validated module' };
  try {
    const load: (root: string) => Addon = require('node-gyp-build');
    return { addon: load(join(__dirname, '..')) };
  } catch (error) {
    const cause = error instanceof Error ? error.message.split('\n')[0] : String(error);
    return { problem: `the addon did not load (${cause}); reinstall the package on x86-64 Linux to get it` };
  }
}
