// Spares a busy main thread most of Node's calls for good PKCS#1 v1.5 signatures.
//
// Such a signature's block is a fixed prefix and then the message's digest. Once Node has accepted one with some key and
// hash, it accepts every block that has the same prefix and then the right digest. No other verdict is given here.
import { constants, type KeyObject } from 'node:crypto';
import { byteLengthOf, charCodeAt, SafeUint8Array } from '../core/system/intrinsics.js';
import { nodesOwn } from '../core/system/stock-crypto.js';
import { createSlot } from './slot.js';

const { RSA_PKCS1_PSS_PADDING } = constants;

interface Question {
  readonly hash: string;
  readonly options: { readonly key: KeyObject; readonly padding?: number };
}

/** An RSA-PSS key would use PSS unasked, but it is never batched: Node does no raw operation with it. */
const isPkcs1 = ({ options }: Question): boolean => options.padding !== RSA_PKCS1_PSS_PADDING;

/** The latest block that Node has accepted with each key. */
const accepted = createSlot<{ hash: string; block: Uint8Array }>();

/** `block` is the signature raised to the key's exponent. False only means that Node must be asked. */
export function isLikeAccepted(question: Question, block: Uint8Array, data: Uint8Array): boolean {
  const model = isPkcs1(question) ? accepted.get(question.options.key) : undefined;
  const digest = model?.hash === question.hash ? nodesOwn('hash')?.(question.hash, data, 'binary') : undefined;
  if (model === undefined || digest === undefined) return false;
  const prefixLength = byteLengthOf(block) - digest.length;
  for (let i = 0; i < prefixLength; i++) if (block[i] !== model.block[i]) return false;
  for (let i = 0; i < digest.length; i++) if (block[prefixLength + i] !== charCodeAt(digest, i)) return false;
  return true;
}

export function noteAccepted(question: Question, block: Uint8Array): void {
  if (isPkcs1(question)) accepted.set(question.options.key, { hash: question.hash, block: new SafeUint8Array(block) });
}
