// What the flag installs. Each hook waits until the program loads the module that it serves.
import { whenLoaded } from './hooks/builtins.js';
import { HOOKS, type HookName, refuseVariable, reportOn } from './hooks/report.js';

const INSTALLERS: Record<HookName, (mayLoadLater: boolean) => unknown> = {
  forge: () => require('./forge/register.js'),
  crypto: () =>
    whenLoaded('crypto', () => (require('./crypto/index.js') as typeof import('./crypto/index.js')).install()),
  webcrypto: () =>
    whenLoaded('internal/crypto/webcrypto', () =>
      (require('./webcrypto/hook.js') as typeof import('./webcrypto/hook.js')).hookWebCrypto(),
    ),
  tls: (mayLoadLater) =>
    whenLoaded('tls', () =>
      (require('./tls/hook.js') as typeof import('./tls/hook.js'))[mayLoadLater ? 'hookTls' : 'install'](),
    ),
};

/** A test runner's `require` stops working when the test file ends, and a hook outlives that. */
export function installHooks(mayLoadLater: boolean): void {
  const wanted = (process.env.FORGE_RSA_SIMD_HOOKS ?? '').toLowerCase().match(/[^\s,]+/g) ?? [...HOOKS];
  const unknown = wanted.find((name) => !HOOKS.includes(name as HookName));
  if (unknown !== undefined) {
    refuseVariable(
      'FORGE_RSA_SIMD_HOOKS',
      `a list out of ${HOOKS.join(',')}; got ${JSON.stringify(unknown.slice(0, 24))}`,
    );
  }
  for (const name of HOOKS.filter((each) => wanted.includes(each))) {
    reportOn(name);
    INSTALLERS[name](mayLoadLater);
  }
}
