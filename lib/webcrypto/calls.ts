// The methods of `crypto.subtle` as calls of node:crypto, for those that are plainly valid. Node answers the rest, so
// its errors stay its own.
import { constants } from 'node:crypto';
import type { HookAddon } from '../core/implementations/native/addon.js';
import {
  bufferOf,
  fill,
  onSettled,
  peek,
  SafeArrayBuffer,
  SafePromise,
  SafeUint8Array,
  viewOf,
} from '../core/system/intrinsics.js';
import { WEBCRYPTO } from '../hooks/beneath.js';
import { Decryption, gatherSignature, isWorthPreparing, Options, Verification } from '../hooks/gather.js';
import { type KnownKey, keyFor } from './keys.js';

type ByNode = (args: unknown[]) => Promise<unknown>;
type Resolve = (value: unknown) => void;

/** `name` is that of the call's algorithm. Gives the call's promise if it has joined a batch. It may throw if not. */
export type Gather = (addon: HookAddon, name: string, args: unknown[], byNode: ByNode) => Promise<unknown> | undefined;

const { RSA_PKCS1_PSS_PADDING } = constants;
const NO_LABEL = new SafeUint8Array(0);

const HASHES: Record<string, { name: string; length: number } | null | undefined> = {
  __proto__: null,
  'SHA-1': { name: 'sha1', length: 20 },
  'SHA-256': { name: 'sha256', length: 32 },
  'SHA-384': { name: 'sha384', length: 48 },
  'SHA-512': { name: 'sha512', length: 64 },
};

/** The hash and the options of a signature, if the salt is one that fits the key. */
function schemeOf(algorithm: unknown, key: KnownKey | undefined): { hash: string; options: Options } | undefined {
  const hash = key && HASHES[key.hash];
  if (!key || !hash) return undefined;
  if (key.name === 'RSASSA-PKCS1-v1_5') return { hash: hash.name, options: new Options(key.object) };
  const salt = key.name === 'RSA-PSS' && typeof algorithm === 'object' ? peek(algorithm, 'saltLength') : undefined;
  const fits = typeof salt === 'number' && salt >>> 0 === salt && salt <= ((key.bits + 6) >> 3) - hash.length - 2;
  return fits ? { hash: hash.name, options: new Options(key.object, RSA_PKCS1_PSS_PADDING, salt) } : undefined;
}

/** A promise, if `start` takes the call. Node keeps a planted `then` from seeing its results, so there it answers. */
function promised(start: (resolve: Resolve, reject: Resolve) => boolean): Promise<unknown> | undefined {
  if ('then' in SafeArrayBuffer.prototype) return undefined;
  let resolve!: Resolve;
  let reject!: Resolve;
  const promise = new SafePromise((succeed, fail) => {
    resolve = succeed;
    reject = fail;
  });
  return start(resolve, reject) ? promise : undefined;
}

const settling = (resolve: Resolve, reject: Resolve) => (error: unknown, signature?: Buffer) =>
  signature === undefined ? reject(error) : resolve(bufferOf(signature));

export const sign: Gather = (addon, name, args) => {
  const scheme = schemeOf(args[0], keyFor(args[1], name, 'sign'));
  const data = viewOf(args[2]);
  if (!scheme || !data) return undefined;
  return promised((resolve, reject) =>
    gatherSignature(addon, WEBCRYPTO, scheme.hash, data, scheme.options, settling(resolve, reject)),
  );
};

/** What a call needs to settle its promise, or to be made again by Node. */
interface Pending {
  name: string;
  key: unknown;
  byNode: ByNode;
  resolve: Resolve;
  reject: Resolve;
}

class VerifyCall extends Verification {
  constructor(
    hash: string,
    options: Options,
    private readonly pending: Pending,
  ) {
    super(hash, options);
  }

  protected succeed(verdict: boolean): void {
    this.pending.resolve(verdict);
  }

  protected retry(signature: Uint8Array, data: Uint8Array): void {
    const { name, key, byNode, resolve, reject } = this.pending;
    onSettled(byNode([{ name, saltLength: this.options.saltLength }, key, signature, data]), resolve, reject);
  }
}

export const verify: Gather = (addon, name, args, byNode) => {
  if (!isWorthPreparing(args[1] as object)) return undefined;
  const scheme = schemeOf(args[0], keyFor(args[1], name, 'verify'));
  const signature = viewOf(args[2]);
  const data = viewOf(args[3]);
  if (!scheme || !signature || !data) return undefined;
  return promised((resolve, reject) =>
    new VerifyCall(scheme.hash, scheme.options, { name, key: args[1], byNode, resolve, reject }).gather(
      addon,
      WEBCRYPTO,
      signature,
      data,
    ),
  );
};

class DecryptCall extends Decryption {
  constructor(
    hash: string,
    options: Options,
    private readonly pending: Pending,
  ) {
    super(hash, options);
  }

  protected succeed(plaintext: Buffer): void {
    const copy = new SafeUint8Array(plaintext);
    fill(plaintext, 0);
    this.pending.resolve(bufferOf(copy));
  }

  protected retry(ciphertext: Uint8Array, label: Uint8Array): void {
    const { name, key, byNode, resolve, reject } = this.pending;
    onSettled(byNode([{ name, label }, key, ciphertext]), resolve, reject);
  }
}

export const decrypt: Gather = (addon, name, args, byNode) => {
  const key = name === 'RSA-OAEP' ? keyFor(args[1], name, 'decrypt') : undefined;
  const hash = key && HASHES[key.hash];
  const given = typeof args[0] === 'object' ? peek(args[0], 'label') : undefined;
  const label = given === undefined ? NO_LABEL : viewOf(given);
  const ciphertext = viewOf(args[2]);
  if (!key || !hash || !label || !ciphertext) return undefined;
  return promised((resolve, reject) =>
    new DecryptCall(hash.name, new Options(key.object), { name, key: args[1], byNode, resolve, reject }).gather(
      addon,
      WEBCRYPTO,
      ciphertext,
      label,
    ),
  );
};
