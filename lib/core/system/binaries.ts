// Where the package's binaries are. They come from this package, or from the folder that FORGE_RSA_SIMD_PREBUILD names.
import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { rsaError } from '../errors.js';
import { platformName, usesMusl } from './platform.js';

/** Undefined in a bundle, where this code is in another file, and the folder three levels up is somebody else's. */
function ownFolder(): string | undefined {
  // An ES module bundle has none.
  if (typeof __dirname === 'undefined') return undefined;
  // File tracers such as @vercel/nft follow this expression while it stands alone, and so ship the folder.
  const prebuilds = join(__dirname, '../../../prebuilds');
  const folder = dirname(prebuilds);
  return __filename === resolve(folder, 'dist/core/system/binaries.js') ? folder : undefined;
}

export const isBundled = (): boolean => ownFolder() === undefined;

function namedFolder(): string | undefined {
  const named = process.env.FORGE_RSA_SIMD_PREBUILD;
  return named ? resolve(named) : undefined;
}

/** The part of a binary's name that says which C library it is for. */
const libcTag = (): string => (process.platform !== 'linux' ? '' : usesMusl() ? '.musl' : '.glibc');

const platformFolder = (folder: string): string => join(folder, 'prebuilds', `${process.platform}-${process.arch}`);

/** One of the binaries beside the addon, by its path in this platform's folder of prebuilds. */
function findPrebuild(name: string): string | undefined {
  return [namedFolder(), ownFolder()]
    .map((folder) => folder && join(platformFolder(folder), name))
    .find((file) => file && existsSync(file));
}

/** node-gyp-build's choice. It has none where the permission model hides /etc, since it then cannot load. */
function chosenIn(folder: string): string | undefined {
  try {
    // The package's entry point only chooses between this file and a function of other runtimes.
    return resolve((require('node-gyp-build/node-gyp-build.js') as { path(folder: string): string }).path(folder));
  } catch {
    return undefined;
  }
}

/**
 * node-gyp-build also looks beside Node's executable, takes a binary of any name, goes by the platform that npm was told
 * to install for, and knows no musl system but Alpine.
 */
function suits(file: string, folder: string): boolean {
  const [name, ...tags] = basename(file).split('.');
  const isPlaced = dirname(file) === platformFolder(folder) || file.startsWith(join(folder, 'build') + sep);
  const libc = tags.find((tag) => tag === 'glibc' || tag === 'musl');
  return isPlaced && /^forge.rsa.simd$/.test(name) && (libc === undefined || `.${libc}` === libcTag());
}

export function findAddon(): string | undefined {
  const folder = namedFolder() ?? ownFolder();
  if (folder === undefined) return undefined;
  const chosen = chosenIn(folder);
  if (chosen !== undefined && suits(chosen, folder)) return chosen;
  const shipped = join(platformFolder(folder), `forge-rsa-simd${libcTag()}.node`);
  return existsSync(shipped) ? shipped : undefined;
}

/** Throws where there is none. */
export function findTlsAddon(): string {
  if (process.arch !== 'x64' || !['linux', 'win32'].includes(process.platform)) {
    throw new Error(`it needs x86-64 Linux or Windows, and this is ${platformName()}`);
  }
  const file = findPrebuild(`tls/tls${libcTag()}.node`);
  if (file === undefined) throw new Error("it is not in the package's prebuilds folder");
  return file;
}

/** The absolute path of the OpenSSL 3 provider module, for HAProxy's `ssl-provider`. The module is not loaded. */
export function providerPath(): string {
  const platform = platformName();
  const isShipped = platform === 'linux-x64';
  const path = isShipped && findPrebuild('openssl/forge-rsa-simd.so');
  if (path) return path;
  const cause = isShipped ? 'forge-rsa-simd.so is missing; reinstall the package' : 'it needs x86-64 Linux with glibc';
  throw rsaError('ERR_RSA_PROVIDER_UNAVAILABLE', `There is no OpenSSL provider module for ${platform}: ${cause}`);
}
