// What native/addon exports.
import {
  blockOutOfRange,
  type Declined,
  decryptionFailed,
  failedCheck,
  type RsaError,
  rsaError,
} from '../../errors.js';
import type { Counters, Seat } from '../../system/ledger.js';
import type { Compress } from '../implementation.js';

export type NativeBackend = 'ifma512' | 'ifma256' | 'avx512' | 'avxifma' | 'avx2' | 'scalar';

declare const kind: unique symbol;
export interface Handle<Kind extends 'key' | 'public key' | 'modulus' | 'node key'> {
  readonly [kind]: Kind;
}

/** The kinds of job, numbered as in native/addon/operands.cc. */
export const Operation = {
  private: 0,
  decrypt: 1,
  public: 2,
  verifyPkcs1: 3,
  verifyPss: 4,
  power: 5,
  shortPower: 6,
  newKey: 7,
} as const;
type Is<Name extends keyof typeof Operation> = (typeof Operation)[Name];

/** Blocks are big-endian, and digests are Latin-1. Hashes are empty for PKCS#1 v1.5 decryption. */
export type Job =
  | [is: Is<'private'>, key: Handle<'key'>, block: Uint8Array]
  | [is: Is<'decrypt'>, label: Uint8Array, key: Handle<'key'>, ciphertext: Uint8Array, hash: string, maskHash: string]
  | [is: Is<'public'>, key: Handle<'public key'>, block: Uint8Array]
  | [is: Is<'verifyPkcs1'>, key: Handle<'public key'>, signature: Uint8Array, digestInfo: string]
  | [
      is: Is<'verifyPss'>,
      hash: string,
      maskHash: string,
      saltLength: number | undefined,
      key: Handle<'public key'>,
      signature: Uint8Array,
      digest: string,
    ]
  | [is: Is<'power'>, base: bigint, exponent: bigint, modulus: bigint]
  | [is: Is<'shortPower'>, base: bigint, exponent: bigint, modulus: Handle<'modulus'>]
  | [is: Is<'newKey'>, modulusLength: number, publicExponent: number];

/** Bytes, a power or a verdict, as the job has it. */
export type Result = Buffer | bigint | boolean;

/** A result, or a number from native/engine/jobs/status.h. */
export type Outcome = Result | number;

/** The status of a key that OpenSSL should generate instead. */
export const DECLINED = 8;

/** The thread's engine, with settings of its own. */
export interface Client {
  select(name?: NativeBackend): { backend: NativeBackend; lanes: number; reason: string } | Declined;
  setThreads(threads: number): void;
  /** Takes n, e, d, p, q, dp, dq and qInv; the last five may all be undefined. */
  createKey(...parts: (Uint8Array | undefined)[]): Handle<'key'> | Declined;
  runNow(...job: Job): Outcome;
  /** Takes the operands of several jobs, one after another. Returns the group's number. */
  submit(operands: Job[number][], onDone: (outcomes: Outcome[]) => void): number;
  /** Takes private operations as `submit` does, and returns a number that must be given to `finish`. */
  begin(operands: Job[number][], offerToWorkers: boolean): number;
  finish(begun: number): Outcome[];
  cancel(group: number, index: number): void;
  /** Those of the whole thread. */
  counters(): Counters;
}

/** The engine beneath OpenSSL's RSA method. native/addon/hook explains each function. */
export interface HookAddon extends Seat {
  /** Throws where the method cannot be changed. */
  set(source: number, isOn: boolean, makesKeys: boolean): void;
  setGathering(lanes: number, maxDelayMs: number): void;
  expect(source: number): void;
  /** It also notes that a call has come. */
  hasCompany(): boolean;
  keyOf(usePublicKey: () => void): Handle<'node key'> | undefined;
  gatherSignature(
    source: number,
    key: Handle<'node key'>,
    sign: () => void,
    call: { finish(signature?: Buffer): void },
  ): boolean;
  gatherAhead(
    source: number,
    key: Handle<'node key'>,
    isPrivate: boolean,
    input: Uint8Array,
    extra: Uint8Array,
    call: { room: Uint8Array; finish(inputLength: number, extraLength: number, resultLength: number): void },
  ): boolean;
  dismissStandIn(): void;
  throwUncaught(error: unknown): void;
}

export interface Addon {
  readonly cpuFlags: string[];
  readonly backends: NativeBackend[];
  readonly Client: new () => Client;
  readonly generatesKeys: (modulusLength: number, publicExponent: number) => boolean;
  readonly createPublicKey: (n: Uint8Array, e: Uint8Array) => Handle<'public key'>;
  readonly createModulus: (odd: bigint) => Handle<'modulus'>;
  readonly rehash: (hash: string, digest: Uint8Array, times: number) => void;
  readonly compress: Compress;
  /** Whether OpenSSL's configuration leaves RSA to its default provider. */
  readonly usesDefaultProvider: () => boolean;
  /** Sets the function that hears, in a later turn, of results that have failed their check on any thread. */
  readonly onFaults: (listener: (count: number) => void) => void;
  readonly hook: HookAddon;
}

export function errorOfStatus(status: number): RsaError {
  if (status === 1) return blockOutOfRange();
  if (status === 2) return failedCheck();
  if (status === 7) return decryptionFailed();
  if (status === 5) return rsaError('ERR_RSA_INTERNAL', 'the engine has stopped because the process is exiting');
  return rsaError('ERR_RSA_INTERNAL', 'the engine could get no memory, thread or randomness');
}

export function resultOf<T extends Result = Buffer>(outcome: Outcome): T {
  if (typeof outcome === 'number') throw errorOfStatus(outcome);
  return outcome as T;
}
