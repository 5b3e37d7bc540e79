// The native back ends: everything goes to the engine in the addon.

import { hash as digestOf } from 'node:crypto';
import { bigIntToBytes, bytesToBigInt } from '../../bigint.js';
import { rsaError } from '../../errors.js';
import { type KeyMaterial, pkcs1Pieces } from '../../key/material.js';
import { type KeyParts, PART_NAMES, trimParts } from '../../key/numbers/parts.js';
import { inconsistent } from '../../key/refusals.js';
import { secretConcat, usingSecret } from '../../key/secret.js';
import type { Scheme } from '../../scheme.js';
import type { Compress, Counters, Implementation, KeyShape, Power, Unpadding } from '../implementation.js';
import { jsImplementation } from '../js/index.js';
import type { Work } from '../work.js';
import {
  type Addon,
  type Client,
  DECLINED,
  errorOfStatus,
  type Job,
  type KeyHandle,
  type NativeBackend,
  resultOf,
} from './addon.js';
import { Batcher, settle } from './batcher.js';

const powerJob = ({ base, exponent, modulus }: Power): Job => [
  bigIntToBytes(base),
  bigIntToBytes(exponent),
  bigIntToBytes(modulus),
];

// Below this, a power takes no longer than a signature with the largest keys.
const LONG_OPERAND = 1n << 4097n;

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
  /** Best first. */
  readonly backends: readonly NativeBackend[];
  readonly cpuFlags: readonly string[];
  readonly rehash: Implementation['rehash'];
  readonly compress: Compress;
  readonly #generatesKeys: Addon['generatesKeys'];
  readonly #client: Client;
  readonly #batcher: Batcher;
  readonly #handles = new WeakMap<KeyMaterial, KeyHandle>();
  /** What earlier loads of the package in this thread have done. */
  readonly #countersAtLoad: Counters;

  constructor({ backends, cpuFlags, generatesKeys, rehash, compress, Client }: Addon) {
    this.backends = backends;
    this.cpuFlags = cpuFlags;
    this.#generatesKeys = generatesKeys;
    this.rehash = rehash;
    this.compress = compress;
    this.#client = new Client();
    this.#batcher = new Batcher(this.#client);
    this.#countersAtLoad = this.#client.counters();
  }

  /** With no name, the best one that this CPU has. */
  select(name?: NativeBackend): { backend: NativeBackend; lanes: number; reason: string } {
    const choice = this.#client.select(name);
    if (typeof choice === 'string') throw rsaError('ERR_RSA_BACKEND_UNAVAILABLE', choice);
    this.#batcher.lanes = choice.lanes;
    return choice;
  }

  configure(threads: number, maxDelayMs: number): void {
    this.#client.setThreads(threads);
    this.#batcher.maxDelayMs = maxDelayMs;
  }

  checkKey(key: KeyMaterial): void {
    this.#handleOf(key);
  }

  sign(key: KeyMaterial, scheme: Scheme, data: string | Buffer): Work {
    const digest = digestOf(scheme.hash.name, data, 'binary');
    return (ticket) => this.#batcher.add(ticket, [this.#handleOf(key), scheme.encode(digest)], 2);
  }

  signSync(key: KeyMaterial, scheme: Scheme, data: string | Buffer): Buffer {
    return this.privateOperationSync(key, scheme.encode(digestOf(scheme.hash.name, data, 'binary')));
  }

  privateOperation(key: KeyMaterial, block: Buffer): Work {
    return (ticket) => this.#batcher.add(ticket, [this.#handleOf(key), block], 2);
  }

  privateOperationSync(key: KeyMaterial, block: Buffer): Buffer {
    return resultOf(this.#client.runNow(this.#handleOf(key), block));
  }

  privateOperationsSync(operations: [KeyMaterial, Buffer][], meanwhile: boolean): () => (Buffer | Error)[] {
    const operands: Job[number][] = [];
    for (const [key, block] of operations) operands.push(this.#handleOf(key), block);
    const begun = this.#client.begin(operands, meanwhile);
    return () => this.#client.finish(begun).map((each) => (typeof each === 'number' ? errorOfStatus(each) : each));
  }

  decrypt(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Work {
    return (ticket) => this.#batcher.add(ticket, this.#decryptionJob(key, unpadding, ciphertext), 2);
  }

  decryptSync(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Buffer {
    return resultOf(this.#client.runNow(...this.#decryptionJob(key, unpadding, ciphertext)));
  }

  searchesInLanes({ modulusLength, publicExponent }: KeyShape): boolean {
    const areWords = [modulusLength, publicExponent].every((value) => Number.isInteger(value) && value >>> 0 === value);
    return this.#batcher.lanes > 1 && areWords && this.#generatesKeys(modulusLength, publicExponent);
  }

  generateKey(shape: KeyShape): Work {
    const byOpenSsl = jsImplementation.generateKey(shape);
    if (!this.searchesInLanes(shape)) return byOpenSsl;
    return (ticket) =>
      this.#batcher.addLong(ticket, [shape.modulusLength, shape.publicExponent], (outcome) => {
        if (outcome === DECLINED) byOpenSsl(ticket);
        else settle(ticket, typeof outcome === 'number' ? outcome : toPkcs1(outcome, shape));
      });
  }

  generateKeySync(shape: KeyShape): Buffer {
    const outcome = this.searchesInLanes(shape)
      ? this.#client.runNow(shape.modulusLength, shape.publicExponent)
      : DECLINED;
    return outcome === DECLINED ? jsImplementation.generateKeySync(shape) : toPkcs1(resultOf(outcome), shape);
  }

  power(power: Power): Work {
    const isLong = [power.exponent, power.modulus].some((number) => number >= LONG_OPERAND);
    return (ticket) => this.#batcher[isLong ? 'addLong' : 'addStoppable'](ticket, powerJob(power));
  }

  powerSync(power: Power): bigint {
    return bytesToBigInt(resultOf(this.#client.runNow(...powerJob(power))));
  }

  counters(): Counters {
    const counters = { ...this.#client.counters() };
    for (const name of Object.keys(counters) as (keyof Counters)[]) counters[name] -= this.#countersAtLoad[name];
    return counters;
  }

  #decryptionJob(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Job {
    if (unpadding.padding === 'pkcs1') return ['', '', NO_LABEL, this.#handleOf(key), ciphertext];
    return [unpadding.hash.name, unpadding.maskHash.name, unpadding.label, this.#handleOf(key), ciphertext];
  }

  #handleOf(key: KeyMaterial): KeyHandle {
    const known = this.#handles.get(key);
    if (known !== undefined) return known;
    const handle = this.#client.createKey(...PART_NAMES.map((name) => key.parts[name]));
    if (typeof handle === 'string') throw inconsistent(handle);
    this.#handles.set(key, handle);
    return handle;
  }
}
