// What native/addon exports.
import { type RsaError, rsaError } from '../../errors.js';

export type NativeBackend = 'ifma512' | 'ifma256' | 'avx512' | 'avx2' | 'scalar';

declare const keyHandle: unique symbol;
export interface KeyHandle {
  readonly [keyHandle]: true;
}

/** A result, or a number from native/engine/status.h. */
export type Outcome = Buffer | number;

export interface Counters {
  /** Private operations and powers computed, by any path. */
  operations: number;
  /** SIMD batches run. */
  batches: number;
  /** Lanes that held work: two for a private operation, one for a power. */
  lanesUsed: number;
  /** Lanes in all batches, used or not. */
  lanesOffered: number;
  /** Operations computed outside a batch. */
  scalarOperations: number;
  /** Results that failed their check and were discarded. */
  faults: number;
}

/** Numbers are big-endian bytes. Where a method returns a string, that is why it refused. */
export interface Addon {
  readonly cpuFlags: string[];
  readonly backends: NativeBackend[];
  select(name?: NativeBackend): { backend: NativeBackend; lanes: number; reason: string } | string;
  setThreads(threads: number): void;
  /** Takes n, e, d, p, q, dp, dq and qInv; the last five may all be undefined. */
  createKey(...parts: (Uint8Array | undefined)[]): KeyHandle | string;
  privateNow(key: KeyHandle, block: Uint8Array): Outcome;
  powerNow(base: Uint8Array, exponent: Uint8Array, modulus: Uint8Array): Outcome;
  listen(onDone: (id: number, outcomes: Outcome[]) => void): void;
  /** Takes a key and a block, or a base, an exponent and a modulus, for each job. Returns 0 or a status. */
  submit(id: number, operands: (KeyHandle | Uint8Array)[]): number;
  counters(): Counters;
}

export function blockOutOfRange(): RsaError {
  return rsaError('ERR_RSA_BLOCK_OUT_OF_RANGE', "the block is not below the key's modulus");
}

export function failedCheck(): RsaError {
  return rsaError(
    'ERR_RSA_FAULT',
    'the result failed its check and was discarded: a factor of the key is not prime, or the hardware is faulty',
  );
}

export function errorOfStatus(status: number): RsaError {
  if (status === 1) return blockOutOfRange();
  if (status === 2) return failedCheck();
  if (status === 5) return rsaError('ERR_RSA_INTERNAL', 'the engine has stopped because the process is exiting');
  return rsaError('ERR_RSA_INTERNAL', 'the engine could get no memory, thread or randomness');
}

export function resultOf(outcome: Outcome): Buffer {
  if (typeof outcome === 'number') throw errorOfStatus(outcome);
  return outcome;
}
