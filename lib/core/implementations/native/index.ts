// The native back ends: everything goes to the engine in the addon.

import { bigIntToBytes } from '../../bigint.js';
import { type KeyMaterial, pkcs1Pieces } from '../../key/material.js';
import { type KeyParts, trimParts } from '../../key/parts.js';
import type { PublicKey } from '../../key/public-key.js';
import { secretConcat, usingSecret } from '../../key/secret.js';
import { digestFor, type Scheme, type Verification } from '../../schemes/scheme.js';
import type { Counters } from '../../system/ledger.js';
import type { Compress, Implementation, KeyShape, Power, Unpadding } from '../implementation.js';
import { jsImplementation } from '../js/index.js';
import { isRefused } from '../js/policy.js';
import type { Work } from '../work.js';
import { type Addon, type Client, DECLINED, errorOfStatus, type Job, Operation, resultOf } from './addon.js';
import { Batcher, settle } from './batcher.js';
import { Handles } from './handles.js';
import type { Native } from './loader.js';

// Below this, a power takes no longer than a signature with the largest keys.
const LONG_OPERAND = 1n << 4097n;

// From about here on, a window table pays.
const SHORT_EXPONENT = 1n << 63n;

const NO_LABEL = new Uint8Array(0);

/** Takes what the engine gives: n and d, then p, q, dp, dq and qInv at half their length. Wipes it. */
function toPkcs1(numbers: Buffer, { publicExponent }: KeyShape): Buffer {
  const unit = numbers.length / 9;
  const part = (start: number, units = 1): Buffer => numbers.subarray(start * unit, (start + units) * unit);
  const e = bigIntToBytes(BigInt(publicExponent));
  const parts = { n: part(0, 2), e, d: part(2, 2), p: part(4), q: part(5), dp: part(6), dq: part(7), qInv: part(8) };
  return usingSecret(numbers, () => secretConcat(pkcs1Pieces(trimParts(parts) as KeyParts)));
}

export class NativeImplementation implements Implementation {
  readonly rehash: Implementation['rehash'];
  readonly compress: Compress;
  readonly #generatesKeys: Addon['generatesKeys'];
  readonly #client: Client;
  readonly #batcher: Batcher;
  readonly #handles: Handles;
  readonly #countersAtLoad: Counters;

  constructor({ addon, client, countersAtLoad }: Native) {
    this.#generatesKeys = addon.generatesKeys;
    this.rehash = addon.rehash;
    this.compress = addon.compress;
    this.#client = client;
    this.#handles = new Handles(addon, client);
    this.#batcher = new Batcher(client);
    this.#countersAtLoad = countersAtLoad;
  }

  configure(lanes: number, maxDelayMs: number): void {
    this.#batcher.lanes = lanes;
    this.#batcher.maxDelayMs = maxDelayMs;
  }

  checkKey(key: KeyMaterial): void {
    this.#handles.key(key);
  }

  sign(key: KeyMaterial, scheme: Scheme, data: string | Buffer): Work {
    if (isRefused('sign', key, scheme)) return jsImplementation.sign(key, scheme, data);
    const digest = digestFor(scheme, data);
    return (ticket) => this.#batcher.add(ticket, [Operation.private, this.#handles.key(key), scheme.encode(digest)], 2);
  }

  signSync(key: KeyMaterial, scheme: Scheme, data: string | Buffer): Buffer {
    if (isRefused('sign', key, scheme)) return jsImplementation.signSync(key, scheme, data);
    return this.privateOperationSync(key, scheme.encode(digestFor(scheme, data)));
  }

  privateOperation(key: KeyMaterial, block: Buffer): Work {
    return (ticket) => this.#batcher.add(ticket, [Operation.private, this.#handles.key(key), block], 2);
  }

  privateOperationSync(key: KeyMaterial, block: Buffer): Buffer {
    return resultOf(this.#client.runNow(Operation.private, this.#handles.key(key), block));
  }

  privateOperationsSync(operations: [KeyMaterial, Buffer][], meanwhile: boolean): () => (Buffer | Error)[] {
    const operands: Job[number][] = [];
    for (const [key, block] of operations) operands.push(Operation.private, this.#handles.key(key), block);
    const begun = this.#client.begin(operands, meanwhile);
    return () =>
      this.#client.finish(begun).map((each) => (typeof each === 'number' ? errorOfStatus(each) : (each as Buffer)));
  }

  decrypt(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Work {
    return (ticket) => this.#batcher.add(ticket, this.#decryptionJob(key, unpadding, ciphertext), 2);
  }

  decryptSync(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Buffer {
    return resultOf(this.#client.runNow(...this.#decryptionJob(key, unpadding, ciphertext)));
  }

  // OpenSSL takes a PSS signature that has lost its leading zeros, so it gives the verdict on any wrong length.
  verify(key: PublicKey, scheme: Verification, data: string | Buffer, signature: Buffer): Work<boolean> {
    if (signature.length !== key.modulus.length || isRefused('verify', key, scheme))
      return jsImplementation.verify(key, scheme, data, signature);
    const job = this.#verificationJob(key, scheme, data, Buffer.from(signature));
    return (ticket) => this.#batcher.add(ticket, job, 1);
  }

  verifySync(key: PublicKey, scheme: Verification, data: string | Buffer, signature: Buffer): boolean {
    if (signature.length !== key.modulus.length || isRefused('verify', key, scheme))
      return jsImplementation.verifySync(key, scheme, data, signature);
    return resultOf(this.#client.runNow(...this.#verificationJob(key, scheme, data, signature)));
  }

  publicOperationVarTime(key: PublicKey, block: Buffer): Buffer {
    return resultOf(this.#client.runNow(Operation.public, this.#handles.publicKey(key), block));
  }

  searchesInLanes({ modulusLength, publicExponent }: KeyShape): boolean {
    const areWords = [modulusLength, publicExponent].every((value) => Number.isInteger(value) && value >>> 0 === value);
    return this.#batcher.lanes > 1 && areWords && this.#generatesKeys(modulusLength, publicExponent);
  }

  generateKey(shape: KeyShape): Work {
    const byOpenSsl = jsImplementation.generateKey(shape);
    if (!this.searchesInLanes(shape)) return byOpenSsl;
    return (ticket) =>
      this.#batcher.addLong(ticket, [Operation.newKey, shape.modulusLength, shape.publicExponent], (outcome) => {
        if (outcome === DECLINED) byOpenSsl(ticket);
        else settle(ticket, typeof outcome === 'number' ? outcome : toPkcs1(outcome as Buffer, shape));
      });
  }

  generateKeySync(shape: KeyShape): Buffer {
    const outcome = this.searchesInLanes(shape)
      ? this.#client.runNow(Operation.newKey, shape.modulusLength, shape.publicExponent)
      : DECLINED;
    return outcome === DECLINED ? jsImplementation.generateKeySync(shape) : toPkcs1(resultOf(outcome), shape);
  }

  power(power: Power): Work<bigint> {
    const isLong = power.exponent >= LONG_OPERAND || power.modulus >= LONG_OPERAND;
    return (ticket) => this.#batcher[isLong ? 'addLong' : 'addStoppable'](ticket, this.#powerJob(power));
  }

  powerSync(power: Power): bigint {
    return resultOf(this.#client.runNow(...this.#powerJob(power)));
  }

  counters(): Counters {
    const counters = { ...this.#client.counters() };
    for (const name of Object.keys(counters) as (keyof Counters)[]) counters[name] -= this.#countersAtLoad[name];
    return counters;
  }

  #decryptionJob(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Job {
    if (unpadding.padding === 'pkcs1') return [Operation.decrypt, NO_LABEL, this.#handles.key(key), ciphertext, '', ''];
    const { label, hash, maskHash } = unpadding;
    return [Operation.decrypt, label, this.#handles.key(key), ciphertext, hash.name, maskHash.name];
  }

  #verificationJob(key: PublicKey, scheme: Verification, data: string | Buffer, signature: Buffer): Job {
    const { hash } = scheme;
    const [handle, digest] = [this.#handles.publicKey(key), digestFor(scheme, data)];
    if (scheme.padding === 'pkcs1') return [Operation.verifyPkcs1, handle, signature, hash.prefixText + digest];
    return [Operation.verifyPss, hash.name, scheme.maskHash.name, scheme.saltLength, handle, signature, digest];
  }

  #powerJob({ base, exponent, modulus }: Power): Job {
    const isShort =
      exponent < SHORT_EXPONENT && modulus > 1n && modulus < LONG_OPERAND && BigInt.asUintN(1, modulus) === 1n;
    return isShort
      ? [Operation.shortPower, base, exponent, this.#handles.modulus(modulus)]
      : [Operation.power, base, exponent, modulus];
  }
}
