// `node -r forge-rsa-simd/auto app.js` installs every hook. Each waits for its module, and loads the core only at its first RSA call.
import { whenLoaded } from './core/builtins.js';
import { HOOKS, type HookName, refuseVariable, reportOn } from './core/report.js';

const INSTALLERS: Record<HookName, () => unknown> = {
  forge: () => require('./forge/register.js'),
  crypto: () =>
    whenLoaded('crypto', () => (require('./crypto/index.js') as typeof import('./crypto/index.js')).install()),
  webcrypto: () =>
    whenLoaded('internal/crypto/webcrypto', () =>
      (require('./webcrypto/hook.js') as typeof import('./webcrypto/hook.js')).hookWebCrypto(),
    ),
  tls: () => whenLoaded('tls', () => (require('./tls/hook.js') as typeof import('./tls/hook.js')).install()),
};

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
  INSTALLERS[name]();
}
