// Gives asynchronous calls that have company to the engine's batches, for node:crypto and WebCrypto alike.
//
// Each call is still made by Node, without its callback, so the hash, the padding and the system's policy are Node's.
// accepted-blocks.ts has the one exception.
// native/addon/hook/calls.h says how the arithmetic is taken out of it. A function here returns false, and has then
// done nothing, where the call is for Node.
import { constants, type KeyObject } from 'node:crypto';
import { rsaError } from '../core/errors.js';
import type { Handle, HookAddon } from '../core/implementations/native/addon.js';
import { loadedNative } from '../core/implementations/native/loader.js';
import { configuration } from '../core/scheduling/configuration.js';
import { enterPlace, leavePlaces, places } from '../core/scheduling/places.js';
import { bufferOf, byteLengthOf, SafeUint8Array, setPrototypeOf } from '../core/system/intrinsics.js';
import { nodesOwn, privateDecrypt, verify } from '../core/system/stock-crypto.js';
import { isLikeAccepted, noteAccepted } from './accepted-blocks.js';
import type { Source } from './beneath.js';
import { createSlot } from './slot.js';

/** The key argument of Node's call. It inherits nothing, so reading it runs no code of the program's. */
export class Options {
  constructor(
    readonly key: KeyObject,
    readonly padding?: number,
    readonly saltLength?: number,
  ) {}
}
setPrototypeOf(Options.prototype, null);

export type Callback<T> = (error: unknown, result?: T) => void;

// Node hashes a call with a callback on another thread. Beyond this, that is worth more than a batch.
export const MAX_DATA_BYTES = 16384;

const { RSA_NO_PADDING } = constants;
// An input and its result are at most as long as the modulus of the largest key that is batched.
const room = new SafeUint8Array(2 * 2048 + MAX_DATA_BYTES);
const roomBuffer = bufferOf(room);
const ONE_BYTE = new SafeUint8Array(1);

/** Null marks a key whose operations do not come to OpenSSL's RSA method, such as one in a device. */
const handles = createSlot<Handle<'node key'> | null>();

// Preparing a public key costs as much as several batched verifications save, and many keys are used only once or twice.
const USES_BEFORE_PREPARING = 4;
const uses = createSlot<number>();

/** Counts a verification with company by this KeyObject or CryptoKey, and says whether to try to batch it. */
export function isWorthPreparing(key: object): boolean {
  const count = uses.get(key) ?? 0;
  if (count < USES_BEFORE_PREPARING) uses.set(key, count + 1);
  return count === USES_BEFORE_PREPARING;
}

/** The addon, while Node's call for a signature is on the stack. */
let rehearsing: HookAddon | undefined;

/** A hook of `async_hooks` may run inside that call. If it signs too, it must get a real signature. */
export function leaveRehearsal(): void {
  rehearsing?.dismissStandIn();
}

function handleOf(addon: HookAddon, key: KeyObject): Handle<'node key'> | null {
  let handle = handles.get(key);
  if (handle === undefined) {
    const options = new Options(key, RSA_NO_PADDING);
    try {
      handle = addon.keyOf(() => nodesOwn('publicDecrypt')?.(options, ONE_BYTE)) ?? null;
    } catch {
      handle = null;
    }
    handles.set(key, handle);
  }
  return handle;
}

/** `start` offers the call to the addon. If that takes it, it calls the `finish` of the call's object later, once. */
function gather(
  addon: HookAddon,
  key: KeyObject,
  data: Uint8Array,
  start: (key: Handle<'node key'>) => boolean,
): boolean {
  try {
    if (byteLengthOf(data) > MAX_DATA_BYTES || places.taken >= configuration().maxQueue) return false;
    const handle = handleOf(addon, key);
    if (handle === null || !start(handle)) return false;
  } catch {
    return false;
  }
  enterPlace();
  return true;
}

abstract class Call<First, Other> {
  protected abstract complete(first: First, second: Other, third: Other): void;

  /** What the program's callback throws is raised from here, so that a handler still sees the call's async context. */
  finish(first: First, second: Other, third: Other): void {
    try {
      leavePlaces(1);
      this.complete(first, second, third);
    } catch (error) {
      loadedNative()?.addon.hook.throwUncaught(error);
    }
  }
}

class Signing extends Call<Buffer | undefined, void> {
  constructor(private readonly callback: Callback<Buffer>) {
    super();
  }

  /** There is no signature only where the engine has failed, and then OpenSSL too. */
  protected complete(signature: Buffer | undefined): void {
    const { callback } = this;
    if (signature === undefined) callback(rsaError('ERR_RSA_INTERNAL', 'OpenSSL could get no memory or randomness'));
    else callback(null, signature);
  }
}

export function gatherSignature(
  addon: HookAddon,
  source: Source,
  hash: string,
  data: Uint8Array,
  options: Options,
  callback: Callback<Buffer>,
): boolean {
  const sign = nodesOwn('sign');
  if (sign === undefined) return false;
  const outer = rehearsing;
  rehearsing = addon;
  const isTaken = gather(addon, options.key, data, (key) =>
    addon.gatherSignature(source, key, () => sign(hash, data, options), new Signing(callback)),
  );
  rehearsing = outer;
  return isTaken;
}

/** A call that Node makes once the batch has its arithmetic ready. */
abstract class Replay<T> extends Call<number, number> {
  // biome-ignore lint/complexity/noUselessConstructor: on Node 20 and 22, the default one calls the array iterator
  constructor() {
    super();
  }

  /** Node's synchronous call. `block` is the result of a public operation that has succeeded. */
  protected abstract call(input: Uint8Array, extra: Uint8Array, block: Uint8Array | undefined): T;
  protected abstract succeed(result: T): void;
  /** Where that throws, this makes the asynchronous call after all, so that the error is in Node's own form. */
  protected abstract retry(input: Uint8Array, extra: Uint8Array): void;

  /** Where the addon puts the call's bytes. Node has read or copied them before the next call finishes. */
  get room(): Uint8Array {
    return room;
  }

  protected complete(inputLength: number, extraLength: number, blockLength: number): void {
    const input = new SafeUint8Array(roomBuffer, 0, inputLength);
    const extra = new SafeUint8Array(roomBuffer, inputLength, extraLength);
    const block = blockLength > 0 ? new SafeUint8Array(roomBuffer, inputLength + extraLength, blockLength) : undefined;
    let result: T;
    try {
      result = this.call(input, extra, block);
    } catch {
      this.retry(input, extra);
      return;
    }
    this.succeed(result);
  }
}

export abstract class Verification extends Replay<boolean> {
  constructor(
    readonly hash: string,
    readonly options: Options,
  ) {
    super();
  }

  gather(addon: HookAddon, source: Source, signature: Uint8Array, data: Uint8Array): boolean {
    if (nodesOwn('verify') === undefined) return false;
    return gather(addon, this.options.key, data, (key) => addon.gatherAhead(source, key, false, signature, data, this));
  }

  protected call(signature: Uint8Array, data: Uint8Array, block: Uint8Array | undefined): boolean {
    if (block !== undefined && isLikeAccepted(this, block, data)) return true;
    const verdict = verify(this.hash, data, this.options, signature);
    if (verdict && block !== undefined) noteAccepted(this, block);
    return verdict;
  }
}

/** A call that decrypts with OAEP. */
export abstract class Decryption extends Replay<Buffer> {
  constructor(
    readonly hash: string,
    readonly options: Options,
  ) {
    super();
  }

  gather(addon: HookAddon, source: Source, ciphertext: Uint8Array, label: Uint8Array): boolean {
    if (nodesOwn('privateDecrypt') === undefined) return false;
    return gather(addon, this.options.key, label, (key) =>
      addon.gatherAhead(source, key, true, ciphertext, label, this),
    );
  }

  protected call(ciphertext: Uint8Array, label: Uint8Array): Buffer {
    const oaepLabel = byteLengthOf(label) > 0 ? label : undefined;
    const options = { __proto__: null, key: this.options.key, oaepHash: this.hash, oaepLabel };
    return privateDecrypt(options, ciphertext);
  }
}
