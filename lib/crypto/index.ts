// The light half of the hook. Most programs load node:crypto for its hashes, so the rest loads at the first hooked call.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { oncePerTarget, patch, patchAlias, together } from '../core/patch.js';
import { reportOn } from '../core/report.js';
import type { Hooks, Method } from './hooks.js';

type Target = Record<string, Method>;

const FUNCTIONS = [
  'sign',
  'verify',
  'privateEncrypt',
  'privateDecrypt',
  'createPrivateKey',
  'createPublicKey',
  'generateKeyPair',
  'generateKeyPairSync',
  'createSign',
  'createVerify',
] as const;

// Fake timers may replace it later, and do not hold Node's callbacks back.
const { nextTick } = process;

const hook = oncePerTarget('crypto', () => {
  // The calls of another runtime's node:crypto are not understood.
  if ('bun' in process.versions || 'deno' in process.versions) return () => undefined;
  let hooks: Hooks | undefined;
  const replace = (target: Target, name: string, hookName: keyof Hooks['wrap']): (() => void) =>
    patch(target, name, (original) => {
      let wrapped: Method | undefined;
      return function (...args) {
        hooks ??= (require('./hooks.js') as typeof import('./hooks.js')).createHooks(nextTick);
        wrapped ??= hooks.wrap[hookName](original);
        return wrapped.apply(this, args);
      };
    });
  const [functions, signer, verifier] = [crypto, crypto.Sign.prototype, crypto.Verify.prototype] as unknown as Target[];
  const undo = together([
    ...FUNCTIONS.map((name) => replace(functions, name, name)),
    replace(signer, 'update', 'update'),
    patchAlias<string>(verifier, 'update', signer.update),
    replace(signer, 'sign', 'signStream'),
    replace(verifier, 'verify', 'verifyStream'),
    () => hooks?.cache.clear(),
    syncBuiltinESMExports,
  ]);
  syncBuiltinESMExports();
  return undo;
});

/**
 * Gives this thread's RSA calls of node:crypto to the engine, and caches the keys that they parse. It is idempotent, and
 * returns its undo, which empties the cache.
 */
export function install(): () => void {
  reportOn('crypto');
  return hook(crypto);
}
