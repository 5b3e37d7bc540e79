// The settings, and the choice of a back end. The hooks of node:crypto load this at a program's start, so it imports
// nothing of the keys or the operations.

import { cacheSize } from '../cache/key-cache.js';
import { rsaError, wrongType } from '../errors.js';
import type { NativeBackend } from '../implementations/native/addon.js';
import { loadedNative, loadNative } from '../implementations/native/loader.js';
import { usableCpus } from '../system/cpu-count.js';
import { reportIfAsked } from '../system/report-setting.js';
import { getFips } from '../system/stock-crypto.js';
import { integerOf, switchOf, textOf } from '../system/variables.js';
import { checkChoice, checkInteger, checkOptions } from '../validate.js';

export type Backend = NativeBackend | 'js';

export interface Configuration {
  /** Default: `FORGE_RSA_SIMD_BACKEND`, or `auto`, which picks the best that the CPU has. */
  backend?: Backend | 'auto';
  /** Worker threads. Default: `FORGE_RSA_SIMD_THREADS`, or one per usable CPU up to 8, or 1 in a cluster's worker. */
  threads?: number;
  /** The most calls that may be unfinished at once. Default: 65536. */
  maxQueue?: number;
  /** How long a call may wait for its batch to fill. Default: 0, which sends at the end of the event-loop turn. */
  maxDelayMs?: number;
  /** Whether the hooks get their new keys from the engine. Default: `FORGE_RSA_SIMD_HOOK_KEYGEN`, or true. */
  hookKeyGeneration?: boolean;
}

interface Selection {
  backend: Backend;
  lanes: number;
  reason: string;
}

export type Configured = Readonly<Selection & Required<Omit<Configuration, 'backend'>>>;

const BACKENDS = ['auto', 'ifma512', 'ifma256', 'avx512', 'avxifma', 'avx2', 'scalar', 'js'] as const;
const MAX_THREADS = 256;
// One JavaScript thread cannot feed more.
const MAX_DEFAULT_THREADS = 8;

let current: Configured | undefined;
/** What the environment gave before the first use, and what it said then. */
let early: { configured: Configured; variables: string } | undefined;
let listener: ((configured: Configured) => void) | undefined;

const variables = (): string =>
  `${textOf('BACKEND')} ${textOf('THREADS')} ${textOf('HOOK_KEYGEN')} ${textOf('KEY_CACHE')}`;

/** The settings in force. The first call reads the environment and picks the back end. */
export function configuration(): Configured {
  current ??= earlyIfUnchanged();
  return current ?? change({});
}

/**
 * The same, for a hook that has yet to see a call. The program may still set the variables, as dotenv does, so this
 * does not count as the first use. Nor is a failure to load the addon final.
 */
export function configurationSoFar(): Configured {
  if (current !== undefined) return current;
  const configured = earlyIfUnchanged() ?? resolve({}, undefined);
  if (configured.backend !== 'js') early = { configured, variables: variables() };
  return configured;
}

/** For a report, which must not fix the settings, nor fail for a bad one. */
export function backendSoFar(): string {
  try {
    return getFips() ? 'js' : configurationSoFar().backend;
  } catch {
    return 'none';
  }
}

/** Throws for a bad setting, and where the back end has no lanes. */
export function requireSimd(): void {
  const { backend, lanes, reason } = configurationSoFar();
  if (lanes > 1) return;
  const message = `FORGE_RSA_SIMD_REQUIRE asks for a SIMD back end, but the back end is ${backend}: ${reason}`;
  throw rsaError('ERR_RSA_BACKEND_UNAVAILABLE', message);
}

const earlyIfUnchanged = (): Configured | undefined =>
  early?.variables === variables() ? early.configured : undefined;

/** Changes the given settings and keeps the others. If it throws, nothing has changed. */
export function change(options: Configuration): Configured {
  current = resolve(options, current ?? earlyIfUnchanged());
  listener?.(current);
  reportIfAsked(backendSoFar);
  return current;
}

/** There is one listener, which must not throw. */
export function onChange(notify: (configured: Configured) => void): void {
  listener = notify;
}

function resolve(options: Configuration, before: Configured | undefined): Configured {
  checkOptions('options', options, ['backend', 'threads', 'maxQueue', 'maxDelayMs', 'hookKeyGeneration']);
  const {
    threads = before?.threads ?? defaultThreads(),
    maxQueue = before?.maxQueue ?? 65536,
    maxDelayMs = before?.maxDelayMs ?? 0,
    hookKeyGeneration = before?.hookKeyGeneration ?? switchOf('HOOK_KEYGEN', true),
    backend,
  } = options;
  checkInteger('threads', threads, 1, MAX_THREADS);
  checkInteger('maxQueue', maxQueue, 1, 2 ** 24);
  checkInteger('maxDelayMs', typeof maxDelayMs === 'number' ? Math.ceil(maxDelayMs) : maxDelayMs, 0, 60000);
  if (typeof hookKeyGeneration !== 'boolean') throw wrongType('hookKeyGeneration', 'a boolean', hookKeyGeneration);
  // The cache reads its size by itself, but has nowhere to say that it is bad.
  cacheSize();
  const selection = backend === undefined ? (before ?? defaultSelection()) : select('backend', backend);
  loadedNative()?.client.setThreads(threads);
  return { ...selection, threads, maxQueue, maxDelayMs, hookKeyGeneration };
}

/** A cluster usually has a worker for each CPU already. Only a process with a parent need load that module to ask. */
const isClusterWorker = (): boolean =>
  process.send !== undefined && (require('node:cluster') as typeof import('node:cluster').default).isWorker;

function defaultThreads(): number {
  return integerOf('THREADS', 1, MAX_THREADS) ?? (isClusterWorker() ? 1 : Math.min(usableCpus(), MAX_DEFAULT_THREADS));
}

const defaultSelection = (): Selection => select('FORGE_RSA_SIMD_BACKEND', textOf('BACKEND') || 'auto');

export const onJs = (reason: string): Selection => ({ backend: 'js', lanes: 1, reason });

function select(source: string, value: unknown): Selection {
  const name = checkChoice(source, value, BACKENDS);
  if (name === 'js') return onJs('it was asked for by name');
  const { native, problem } = loadNative();
  if (native === undefined) {
    if (name === 'auto') return onJs(problem);
    throw rsaError('ERR_RSA_BACKEND_UNAVAILABLE', `${name} is not available: ${problem}`);
  }
  const choice = native.client.select(name === 'auto' ? undefined : name);
  if (typeof choice === 'string') throw rsaError('ERR_RSA_BACKEND_UNAVAILABLE', choice);
  return choice;
}
