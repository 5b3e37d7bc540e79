// The `js` back end: node:crypto and BigInt. Its private results are checked like the engine's.
import * as crypto from 'node:crypto';
import * as timers from 'node:timers';
import { modPowVarTime } from '../../bigint.js';
import { rsaError } from '../../errors.js';
import type { KeyMaterial } from '../../key/material.js';
import type { Ticket, Work } from '../../queue.js';
import type { Scheme } from '../../scheme.js';
import { failedCheck } from '../native/addon.js';

const { RSA_NO_PADDING, RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;
const { setImmediate } = timers;

export const jsCounters = { operations: 0, faults: 0 };

function checked(result: Buffer, passed: boolean): Buffer {
  jsCounters.operations++;
  if (passed) return result;
  result.fill(0);
  jsCounters.faults++;
  throw failedCheck();
}

function refusal(cause: unknown): Error {
  return rsaError('ERR_RSA_INTERNAL', `node:crypto refused the operation: ${(cause as Error).message}`, cause);
}

function settle(ticket: Ticket, compute: () => Buffer): void {
  let result: Buffer;
  try {
    result = compute();
  } catch (error) {
    ticket.fail(error);
    return;
  }
  ticket.succeed(result);
}

/** Signs on libuv's threads. `data` must not change. */
export function jsSign(key: KeyMaterial, scheme: Scheme, data: Buffer): Work {
  const padding =
    scheme.padding === 'pss'
      ? { padding: RSA_PKCS1_PSS_PADDING, saltLength: scheme.saltLength }
      : { padding: RSA_PKCS1_PADDING };
  return (ticket) => {
    const options = { key: key.keyObject(), ...padding };
    crypto.sign(scheme.hash.name, data, options, (error, signature) => {
      settle(ticket, () => {
        if (error) throw refusal(error);
        return checked(signature, crypto.verify(scheme.hash.name, data, options, signature));
      });
    });
  };
}

export function jsPrivateOperation(key: KeyMaterial, block: Buffer): Buffer {
  const options = { key: key.keyObject(), padding: RSA_NO_PADDING };
  let result: Buffer;
  let undone: Buffer;
  try {
    result = crypto.privateEncrypt(options, block);
    undone = crypto.publicDecrypt(options, result);
  } catch (error) {
    throw refusal(error);
  }
  return checked(result, crypto.timingSafeEqual(undone, block));
}

export function jsPower(base: bigint, exponent: bigint, modulus: bigint): bigint {
  jsCounters.operations++;
  return modPowVarTime(base, exponent, modulus);
}

const blocking: [Ticket, () => Buffer][] = [];

/** For work that has no asynchronous form in Node. One piece runs per event-loop turn, so I/O goes on between them. */
export function inTurns(compute: () => Buffer): Work {
  return (ticket) => {
    if (blocking.push([ticket, compute]) === 1) setImmediate(runOne);
  };
}

function runOne(): void {
  settle(...blocking[0]);
  blocking.shift();
  if (blocking.length > 0) setImmediate(runOne);
}
