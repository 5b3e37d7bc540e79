// The native back ends: everything goes to the engine in the addon.
import { hash as digestOf } from 'node:crypto';
import { bigIntToBytes, bytesToBigInt } from '../../bigint.js';
import { rsaError } from '../../errors.js';
import type { KeyMaterial } from '../../key/material.js';
import { PART_NAMES } from '../../key/numbers/parts.js';
import { inconsistent } from '../../key/refusals.js';
import type { Work } from '../../queue.js';
import type { Scheme } from '../../scheme.js';
import type { Counters, Implementation, Power } from '../implementation.js';
import { type Addon, type Client, type Job, type KeyHandle, type NativeBackend, resultOf } from './addon.js';
import { Batcher } from './batcher.js';

const powerJob = ({ base, exponent, modulus }: Power): Job => [
  bigIntToBytes(base),
  bigIntToBytes(exponent),
  bigIntToBytes(modulus),
];

export class NativeImplementation implements Implementation {
  /** Best first. */
  readonly backends: readonly NativeBackend[];
  readonly cpuFlags: readonly string[];
  readonly rehash: Implementation['rehash'];
  readonly #client: Client;
  readonly #batcher: Batcher;
  readonly #handles = new WeakMap<KeyMaterial, KeyHandle>();
  /** What earlier loads of the package in this thread have done. */
  readonly #countersAtLoad: Counters;

  constructor({ backends, cpuFlags, rehash, Client }: Addon) {
    this.backends = backends;
    this.cpuFlags = cpuFlags;
    this.rehash = rehash;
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

  privateOperation(key: KeyMaterial, block: Buffer): Work {
    return (ticket) => this.#batcher.add(ticket, [this.#handleOf(key), block], 2);
  }

  privateOperationSync(key: KeyMaterial, block: Buffer): Buffer {
    return resultOf(this.#client.runNow(this.#handleOf(key), block));
  }

  power(power: Power): Work {
    return (ticket) => this.#batcher.addStoppable(ticket, powerJob(power), 1);
  }

  powerSync(power: Power): bigint {
    return bytesToBigInt(resultOf(this.#client.runNow(...powerJob(power))));
  }

  counters(): Counters {
    const counters = { ...this.#client.counters() };
    for (const name of Object.keys(counters) as (keyof Counters)[]) counters[name] -= this.#countersAtLoad[name];
    return counters;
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
