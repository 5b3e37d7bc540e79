import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { rsaError } from '../core/errors.js';
import { platformName } from '../core/system/platform.js';

/** The absolute path of the OpenSSL 3 provider module, for HAProxy's `ssl-provider`. The module is not loaded. */
export function providerPath(): string {
  const platform = platformName();
  const path = join(__dirname, '..', '..', 'prebuilds', platform, 'openssl', 'forge-rsa-simd.so');
  if (existsSync(path)) return path;
  const cause =
    platform === 'linux-x64' ? `${path} is missing; reinstall the package` : 'it needs x86-64 Linux with glibc';
  throw rsaError('ERR_RSA_PROVIDER_UNAVAILABLE', `There is no OpenSSL provider module for ${platform}: ${cause}`);
}
