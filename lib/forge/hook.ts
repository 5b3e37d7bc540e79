// All of the hooks of one copy of forge. A deep require loads only some of its files, so each hook waits for its own.
import { oncePerTarget, patchAlias, together } from '../hooks/patch.js';
import { reportOn } from '../hooks/report.js';
import { remember } from './copies.js';
import { hookPbkdf2, hookPkcs12Kdf } from './hook-derivations.js';
import { hookDigests } from './hook-digests.js';
import { hookHex } from './hook-hex.js';
import { hookKeyGeneration, hookPrimeSearch } from './hook-key-generation.js';
import { hookModPow } from './hook-mod-pow.js';
import { hookRandom } from './hook-random.js';
import { hookRsa } from './hook-rsa.js';
import type { Forge } from './internals.js';

/** Returns its undo, or nothing where its part of forge has not loaded yet. */
type Part = (forge: Forge) => (() => void) | undefined;

const PARTS: Part[] = [
  hookRsa,
  hookKeyGeneration,
  ({ jsbn }) => hookModPow(jsbn.BigInteger),
  ({ jsbn, util }) => hookHex(jsbn.BigInteger, util),
  ...(['md5', 'sha1', 'sha256', 'sha512'] as const).map(
    (name): Part =>
      ({ [name]: module, util }) =>
        module?.create && hookDigests(module, util),
  ),
  ({ pkcs5 }) => pkcs5?.pbkdf2 && hookPbkdf2(pkcs5),
  (forge) => forge.pbkdf2 && forge.pkcs5 && patchAlias(forge as Required<Forge>, 'pbkdf2', forge.pkcs5.pbkdf2),
  ({ pbe, util }) => pbe?.generatePkcs12Key && hookPkcs12Kdf(pbe, util),
  ({ pkcs12, pbe }) => pkcs12?.generateKey && pbe && patchAlias(pkcs12, 'generateKey', pbe.generatePkcs12Key),
  ({ prime, util }) => prime?.generateProbablePrime && hookPrimeSearch(prime, util),
  ({ random }) => hookRandom(random),
];

const undosOf = new WeakMap<Forge, Map<Part, () => void>>();

/** Hooks the parts that have loaded since a copy was hooked. It does nothing to one that is not hooked. */
export function extendHook(forge: Forge): void {
  const undos = undosOf.get(forge);
  if (undos === undefined) return;
  for (const part of PARTS) {
    const undo = undos.get(part) ?? part(forge);
    if (undo !== undefined) undos.set(part, undo);
  }
}

const hookOnce = oncePerTarget('forge', (forge: Forge) => {
  const undos = new Map<Part, () => void>();
  undosOf.set(forge, undos);
  remember(forge);
  return () => {
    undosOf.delete(forge);
    together([...undos.values()])();
  };
});

/** Idempotent. Returns the undo. */
export function hookForge(forge: Forge): () => void {
  reportOn('forge');
  const undo = hookOnce(forge);
  extendHook(forge);
  return undo;
}
