// Finds jsbn and its copies by their shape, as the modules that export them load. The hook itself loads only then.
import Module from 'node:module';
import { isBigIntegerClass, loadedExports, peekPath, watchModules } from '../hooks/modules.js';
import { oncePerTarget } from '../hooks/patch.js';

function offer(candidate: unknown): void {
  if (isBigIntegerClass(candidate)) (require('./hook.js') as typeof import('./hook.js')).hookIfKnown(candidate);
}

function inspect(exports: unknown): void {
  offer(exports);
  offer(peekPath(exports, 'BigInteger'));
}

const watch = oncePerTarget('jsbn', () => watchModules(inspect));

export function watchForJsbn(): void {
  watch(Module);
  for (const exports of loadedExports()) {
    try {
      inspect(exports);
    } catch {
      // It is an ES module that has yet to set that export.
    }
  }
}
