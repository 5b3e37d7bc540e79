import { createRequire } from 'node:module';
import { basename } from 'node:path';
import type { Declined } from '../../errors.js';
import { findAddon, isBundled } from '../../system/binaries.js';
import { announceFaults } from '../../system/faults.js';
import { type Counters, ledger, warnOnce } from '../../system/ledger.js';
import { getFips } from '../../system/stock-crypto.js';
import type { Addon, Client } from './addon.js';

/** The addon, as this load of the package has it. */
export interface Native {
  addon: Addon;
  client: Client;
  /** What earlier loads in this thread have done. */
  countersAtLoad: Counters;
}

type Loaded = { native: Native; problem?: undefined } | { native?: undefined; problem: Declined };

export const FIPS_PROBLEM =
  'Node is in FIPS mode, so all work stays in its validated module; batching needs a Node without FIPS mode';

const OTHER_PROVIDER =
  "OpenSSL's configuration gives RSA to another provider than its default one, such as a FIPS module, so all work " +
  'stays there; batching needs the default provider';

const BUNDLED =
  'a copy of forge-rsa-simd is inside a bundle, where it has no addon and runs on the js back end; ' +
  'mark the package as external';

const OTHER_RUNTIMES = { bun: 'Bun', deno: 'Deno', electron: 'Electron' };
const FROM_SOURCE = 'build it from source as docs/platforms.md describes';

let loaded: Native | undefined;

/** The addon, or why there is none and how to mend that. Never throws. */
export function loadNative(): Loaded {
  if (getFips()) return { problem: FIPS_PROBLEM };
  const outcome = loaded === undefined ? attempt() : { native: loaded };
  loaded = outcome.native;
  return outcome;
}

/** Where it has been loaded, whether or not it may still be used. */
export function loadedNative(): Native | undefined {
  return loaded;
}

function attempt(): Loaded {
  const problem = runtimeProblem();
  if (problem !== undefined) return { problem };
  try {
    const file = findAddon();
    if (file === undefined) {
      if (ledger.isPreloaded && isBundled()) warnOnce('FORGE_RSA_SIMD_BUNDLED', BUNDLED);
      return { problem: whyNoBinary() };
    }
    // A bundler takes over the plain `require`.
    const addon: Addon = createRequire(file)(file);
    // `getFips` knows only of one way to ask for a FIPS module.
    if (!addon.usesDefaultProvider()) return { problem: OTHER_PROVIDER };
    const client = new addon.Client();
    ledger.engines[file] ??= client;
    addon.onFaults(announceFaults);
    return { native: { addon, client, countersAtLoad: client.counters() } };
  } catch (error) {
    return { problem: whyNotLoaded(error) };
  }
}

/** Why no binary of this package may be loaded into this process, and how to mend that. */
function runtimeProblem(): Declined | undefined {
  const other = Object.entries(OTHER_RUNTIMES).find(([key]) => key in process.versions)?.[1];
  if (other) return `the addon needs Node's OpenSSL, which ${other} does not have; run the program with Node to get it`;
  if (process.arch !== 'x64') {
    return `the addon is for x86-64, and this Node is for ${process.arch}; use an x86-64 Node and CPU to get it`;
  }
  // Under another name, Windows would look for a second node.exe and bind the addon to that.
  const executable = basename(process.execPath);
  if (process.platform === 'win32' && executable.toLowerCase() !== 'node.exe') {
    return `the addon links to node.exe, and this program is ${executable}; run it as node.exe to get the addon`;
  }
  return undefined;
}

function whyNoBinary(): string {
  if (process.env.FORGE_RSA_SIMD_PREBUILD) {
    return 'the addon was not found in the folder that FORGE_RSA_SIMD_PREBUILD names; name the one that holds prebuilds';
  }
  if (process.platform !== 'linux' && process.platform !== 'win32') {
    return `the package has no addon for ${process.platform}; ${FROM_SOURCE}`;
  }
  return (
    "the addon was not found in the package's prebuilds folder; " +
    'if the program is bundled, mark forge-rsa-simd as external, and otherwise reinstall it'
  );
}

function whyNotLoaded(error: unknown): string {
  const { code, message } = Object(error) as NodeJS.ErrnoException;
  if (code === 'ERR_DLOPEN_DISABLED') {
    return 'this process may not load addons; drop --no-addons, or under the permission model pass --allow-addons';
  }
  if (code === 'ERR_ACCESS_DENIED') {
    return "the permission model hides the addon; add the package's whole folder to --allow-fs-read";
  }
  const cause = String(message).trim().replace(/\s+/g, ' ');
  return `the addon did not load (${cause}); ${remedyFor(cause)}`;
}

function remedyFor(cause: string): string {
  if (/version .(GLIBC|CXXABI)/.test(cause)) return `use a system with glibc 2.28 or later, or ${FROM_SOURCE}`;
  if (/undefined symbol|symbol not found|procedure could not be found/i.test(cause)) {
    return 'use a Node that exports OpenSSL 3, as the official builds do';
  }
  if (/failed to map segment/.test(cause)) return 'install the package on a file system that is not mounted noexec';
  return 'reinstall the package';
}
