// What native/addon exports.
import { blockOutOfRange, decryptionFailed, failedCheck, type RsaError, rsaError } from '../../errors.js';
import type { Compress, Counters } from '../implementation.js';

export type NativeBackend = 'ifma512' | 'ifma256' | 'avx512' | 'avx2' | 'scalar';

declare const keyHandle: unique symbol;
export interface KeyHandle {
  readonly [keyHandle]: true;
}

/** Numbers are big-endian bytes. */
export type Job =
  | [oaepHashOrEmpty: string, maskHash: string, label: Uint8Array, key: KeyHandle, ciphertext: Uint8Array]
  | [modulusLength: number, publicExponent: number]
  | [key: KeyHandle, block: Uint8Array]
  | [base: Uint8Array, exponent: Uint8Array, modulus: Uint8Array];

/** A result, or a number from native/engine/jobs/status.h. */
export type Outcome = Buffer | number;

/** The status of a key that OpenSSL should generate instead. */
export const DECLINED = 8;

/** The thread's engine, with settings of its own. Where a method returns a string, that is why it refused. */
export interface Client {
  select(name?: NativeBackend): { backend: NativeBackend; lanes: number; reason: string } | string;
  setThreads(threads: number): void;
  /** Takes n, e, d, p, q, dp, dq and qInv; the last five may all be undefined. */
  createKey(...parts: (Uint8Array | undefined)[]): KeyHandle | string;
  runNow(...job: Job): Outcome;
  /** Takes the operands of several jobs, one after another. Returns the group's number, or a status negated. */
  submit(operands: Job[number][], onDone: (outcomes: Outcome[]) => void): number;
  /** Takes private operations as `submit` does, and returns a number that must be given to `finish`. */
  begin(operands: Job[number][], offerToWorkers: boolean): number;
  finish(begun: number): Outcome[];
  cancel(group: number, index: number): void;
  /** Those of the whole thread. */
  counters(): Counters;
}

export interface Addon {
  readonly cpuFlags: string[];
  readonly backends: NativeBackend[];
  readonly Client: new () => Client;
  readonly generatesKeys: (modulusLength: number, publicExponent: number) => boolean;
  readonly rehash: (hash: string, digest: Uint8Array, times: number) => void;
  readonly compress: Compress;
}

export function errorOfStatus(status: number): RsaError {
  if (status === 1) return blockOutOfRange();
  if (status === 2) return failedCheck();
  if (status === 7) return decryptionFailed();
  if (status === 5) return rsaError('ERR_RSA_INTERNAL', 'the engine has stopped because the process is exiting');
  return rsaError('ERR_RSA_INTERNAL', 'the engine could get no memory, thread or randomness');
}

export function resultOf(outcome: Outcome): Buffer {
  if (typeof outcome === 'number') throw errorOfStatus(outcome);
  return outcome;
}
