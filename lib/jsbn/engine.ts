// One power by the addon. This brings the settings and the addon with it, but nothing of the core's keys or queue.
import type { Declined } from '../core/errors.js';
import { Operation } from '../core/implementations/native/addon.js';
import { FIPS_PROBLEM, loadedNative } from '../core/implementations/native/loader.js';
import { type Configured, configuration } from '../core/scheduling/configuration.js';
import { getFips } from '../core/system/stock-crypto.js';
import { warnOfSetting } from '../hooks/report.js';

/** For a positive exponent and modulus. */
export function powerByEngine(base: bigint, exponent: bigint, modulus: bigint): bigint | Declined {
  let configured: Configured;
  try {
    configured = configuration();
  } catch (error) {
    warnOfSetting(error);
    return (error as Error).message;
  }
  if (configured.backend === 'js') return `the back end is js: ${configured.reason}`;
  if (getFips()) return FIPS_PROBLEM;
  const power = loadedNative()?.client.runNow(
    Operation.power,
    ((base % modulus) + modulus) % modulus,
    exponent,
    modulus,
  );
  return typeof power === 'bigint' ? power : 'the engine failed';
}
