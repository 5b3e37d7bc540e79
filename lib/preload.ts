// What the flag installs. Each hook waits until the program loads the module that it serves.
import { ledger, warnOnce } from './core/system/ledger.js';
import { reportIfAsked, reportSetting } from './core/system/report-setting.js';
import { asSwitch, badVariable, switchOf, textOf } from './core/system/variables.js';
import { whenLoaded } from './hooks/builtins.js';
import { backendOfHooks, configurationModule, HOOKS, type HookName, reportOn } from './hooks/report.js';

const INSTALLERS: Record<HookName, (mayLoadLater: boolean) => unknown> = {
  forge: () => require('./forge/register.js'),
  crypto: () =>
    whenLoaded('crypto', () => (require('./crypto/hook.js') as typeof import('./crypto/hook.js')).install()),
  webcrypto: () =>
    whenLoaded('internal/crypto/webcrypto', () =>
      (require('./webcrypto/hook.js') as typeof import('./webcrypto/hook.js')).hookWebCrypto(),
    ),
  tls: (mayLoadLater) =>
    whenLoaded('tls', () =>
      (require('./tls/hook.js') as typeof import('./tls/hook.js'))[mayLoadLater ? 'hookTls' : 'install'](),
    ),
  jsbn: () => (require('./jsbn/register.js') as typeof import('./jsbn/register.js')).watchForJsbn(),
};

/** The hooks that FORGE_RSA_SIMD_HOOKS names. A word that names no hook goes to `complain`. */
function wantedHooks(complain: (error: Error) => void): HookName[] {
  const words: string[] = textOf('HOOKS').match(/[^\s,]+/g) ?? ['1'];
  const isOn = words.join() === 'none' ? false : asSwitch(words.join());
  if (isOn !== undefined) return isOn ? [...HOOKS] : [];
  const unknown = words.find((word) => !HOOKS.includes(word as HookName));
  if (unknown !== undefined) {
    complain(
      badVariable('HOOKS', `a list out of ${HOOKS.join(',')}, or none; got ${JSON.stringify(unknown.slice(0, 24))}`),
    );
  }
  return words.includes('none') ? [] : HOOKS.filter((name) => words.includes(name));
}

/** Without FORGE_RSA_SIMD_REQUIRE, no setting stops the program. */
function isRequired(): boolean {
  try {
    return switchOf('REQUIRE', false);
  } catch (error) {
    warn(error as Error);
    return false;
  }
}

function warn({ message }: Error): void {
  warnOnce('FORGE_RSA_SIMD_BAD_SETTING', message, message);
}

function fail(error: Error): never {
  throw error;
}

/** A test runner's `require` stops working when the test file ends, and a hook outlives that. */
export function installHooks(mayLoadLater: boolean): void {
  ledger.isPreloaded = true;
  const mustServe = isRequired();
  const hooks = wantedHooks(mustServe ? fail : warn);
  if (mustServe) {
    reportSetting();
    configurationModule().requireSimd();
  }
  reportIfAsked(backendOfHooks);
  for (const name of hooks) {
    reportOn(name);
    INSTALLERS[name](mayLoadLater);
  }
}
