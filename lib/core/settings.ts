import { getFips } from 'node:crypto';
import { usableCpus } from './cpu-count.js';
import { rsaError, wrongType, wrongValue } from './errors.js';
import type { Implementation } from './implementations/implementation.js';
import { jsImplementation } from './implementations/js/index.js';
import type { NativeBackend } from './implementations/native/addon.js';
import { FIPS_PROBLEM, loadedNative, loadNative } from './implementations/native/loader.js';
import { checkChoice, checkInteger, checkOptions } from './validate.js';

export type Backend = NativeBackend | 'js';

export interface Configuration {
  /** Default: `FORGE_RSA_SIMD_BACKEND`, or `auto`, which picks the best that the CPU has. */
  backend?: Backend | 'auto';
  /** Worker threads. Default: `FORGE_RSA_SIMD_THREADS`, or one per usable CPU up to 8. */
  threads?: number;
  /** The most calls that may be unfinished at once. Default: 65536. */
  maxQueue?: number;
  /** How long a call may wait for its batch to fill. Default: 0, which sends at the end of the event-loop turn. */
  maxDelayMs?: number;
  /** Whether hooked forge gets its new keys from the engine. Default: `FORGE_RSA_SIMD_HOOK_KEYGEN`, or true. */
  hookKeyGeneration?: boolean;
}

export interface Info {
  backend: Backend;
  /** Exponentiations per batch. A private operation takes two. */
  lanes: number;
  /** The back ends that `configure` accepts here, best first. */
  available: Backend[];
  threads: number;
  /** Why this back end, or why there is no addon. */
  reason: string;
  /** The CPU flags that matter to the choice. Empty without the addon. */
  cpuFlags: string[];
}

interface Selection {
  implementation: Implementation;
  backend: Backend;
  lanes: number;
  reason: string;
}

interface Settings extends Selection {
  threads: number;
  maxQueue: number;
  maxDelayMs: number;
  hookKeyGeneration: boolean;
}

const BACKENDS = ['auto', 'ifma512', 'ifma256', 'avx512', 'avxifma', 'avx2', 'scalar', 'js'] as const;
const MAX_THREADS = 256;
// One JavaScript thread cannot feed more.
const MAX_DEFAULT_THREADS = 8;

let current: Settings | undefined;

/** The settings in force. The first call reads the environment and picks the back end. */
export function settings(): Readonly<Settings> {
  const chosen = current ?? change({});
  // A program can turn FIPS mode on at any time.
  return chosen.backend !== 'js' && getFips() ? { ...chosen, ...js(FIPS_PROBLEM) } : chosen;
}

/** All that may have done work. */
export function implementations(): Implementation[] {
  const native = loadedNative();
  return native ? [jsImplementation, native] : [jsImplementation];
}

/** Changes the given settings and keeps the others. If it throws, nothing has changed. */
export function change(options: Configuration): Settings {
  checkOptions('options', options, ['backend', 'threads', 'maxQueue', 'maxDelayMs', 'hookKeyGeneration']);
  const {
    threads = current?.threads ?? defaultThreads(),
    maxQueue = current?.maxQueue ?? 65536,
    maxDelayMs = current?.maxDelayMs ?? 0,
    hookKeyGeneration = current?.hookKeyGeneration ?? defaultHookKeyGeneration(),
    backend,
  } = options;
  checkInteger('threads', threads, 1, MAX_THREADS);
  checkInteger('maxQueue', maxQueue, 1, 2 ** 24);
  checkInteger('maxDelayMs', typeof maxDelayMs === 'number' ? Math.ceil(maxDelayMs) : maxDelayMs, 0, 60000);
  if (typeof hookKeyGeneration !== 'boolean') throw wrongType('hookKeyGeneration', 'a boolean', hookKeyGeneration);
  const selection = backend === undefined ? (current ?? defaultSelection()) : select('backend', backend);
  loadedNative()?.configure(threads, maxDelayMs);
  current = { ...selection, threads, maxQueue, maxDelayMs, hookKeyGeneration };
  return current;
}

/** The back end in use, and why. */
export function info(): Info {
  const { backend, lanes, threads, reason } = settings();
  const { native } = loadNative();
  const available: Backend[] = [...(native?.backends ?? []), 'js'];
  return { backend, lanes, available, threads, reason, cpuFlags: [...(native?.cpuFlags ?? [])] };
}

function defaultThreads(): number {
  const text = process.env.FORGE_RSA_SIMD_THREADS?.trim();
  if (!text) return Math.min(usableCpus(), MAX_DEFAULT_THREADS);
  if (!/^\d+$/.test(text)) throw wrongValue('FORGE_RSA_SIMD_THREADS', `an integer from 1 to ${MAX_THREADS}`);
  return checkInteger('FORGE_RSA_SIMD_THREADS', Number(text), 1, MAX_THREADS);
}

function defaultHookKeyGeneration(): boolean {
  const text = process.env.FORGE_RSA_SIMD_HOOK_KEYGEN?.trim().toLowerCase() || '1';
  return ['1', 'true'].includes(checkChoice('FORGE_RSA_SIMD_HOOK_KEYGEN', text, ['0', '1', 'false', 'true']));
}

function defaultSelection(): Selection {
  return select('FORGE_RSA_SIMD_BACKEND', process.env.FORGE_RSA_SIMD_BACKEND?.trim().toLowerCase() || 'auto');
}

function js(reason: string): Selection {
  return { implementation: jsImplementation, backend: 'js', lanes: 1, reason };
}

function select(source: string, value: unknown): Selection {
  const name = checkChoice(source, value, BACKENDS);
  if (name === 'js') return js('it was asked for by name');
  const { native, problem } = loadNative();
  if (native === undefined) {
    if (name === 'auto') return js(problem);
    throw rsaError('ERR_RSA_BACKEND_UNAVAILABLE', `${name} is not available: ${problem}`);
  }
  return { implementation: native, ...native.select(name === 'auto' ? undefined : name) };
}
