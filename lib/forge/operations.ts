// `key.sign` and `key.decrypt`, with the private operation in a batch. All padding is forge's own.

import { materialOf } from '../core/key/rsa-key.js';
import type { Use } from '../core/reading/beside.js';
import { type KeyInput, loadKeyFor } from '../core/reading/load.js';
import { restricted } from '../core/schemes/scheme.js';
import { blockToDecrypt, blockToSign } from './blocks.js';
import { defaultForge, forgeOf } from './copies.js';
import { isPublicInDisguise, stockOf } from './hook-rsa.js';
import type { Forge, KeyNumbers, PrivateKey, RawRsa, Stock } from './internals.js';
import { forgeOperator, isOperable, loadedOperator, type Operator } from './private-key.js';

/** One of `forge.md`, already updated with the message. */
export interface MessageDigest {
  digest(): { getBytes(): string };
}

/** `'RSASSA-PKCS1-V1_5'`, `'NONE'` or null, or an encoder such as `forge.pss.create(...)`. */
export type SignatureScheme = string | null | { encode(md: never, modulusBits: number): string };

/** A key that signs for itself, as one in a hardware module does. */
export interface ExternalKey {
  sign(md: never, scheme?: never): string | PromiseLike<string>;
}

interface Context {
  forge: Forge;
  stock: Stock;
  operator: Operator;
  /** A key with no secrets, whose methods run forge's padding. */
  stub: PrivateKey;
}

function hasMethod(key: unknown, name: 'sign' | 'decrypt'): key is PrivateKey {
  return typeof (key as Partial<PrivateKey> | undefined)?.[name] === 'function';
}

function forgeContext(key: KeyNumbers): Context {
  const forge = forgeOf(key.n);
  const stock = stockOf(forge);
  return { forge, stock, operator: forgeOperator(stock, key), stub: forge.pki.rsa.setPrivateKey(key.n.clone()) };
}

function contextOf(key: unknown, use: Use): Context {
  if (isOperable(key)) return forgeContext(key);
  const loaded = loadKeyFor(use, key as KeyInput);
  // A forge scheme does not say what it is, so it cannot be held to the key's restrictions.
  if (materialOf(loaded).pssOnly) throw restricted("PSS signatures, which sign() of 'forge-rsa-simd' makes");
  const forge = defaultForge();
  const stock = stockOf(forge);
  const operator = loadedOperator(loaded);
  const n = new stock.BigInteger(operator.modulus.toString('hex'), 16);
  return { forge, stock, operator, stub: forge.pki.rsa.setPrivateKey(n) };
}

/** Runs a method of the stub, with `answer` in the place of the raw operation that it makes. */
function intercept(
  { forge, stub }: Context,
  name: keyof RawRsa,
  answer: (input: unknown, mode: unknown) => string,
  run: () => string,
): string {
  const rsa: RawRsa = forge.pki.rsa;
  const original = rsa[name];
  // A caller's encoder runs meanwhile, and may use other keys.
  rsa[name] = (input: unknown, key: KeyNumbers, mode: unknown, padded?: unknown): string =>
    key === stub ? answer(input, mode) : original(input, key, mode, padded);
  try {
    return run();
  } finally {
    (rsa as Record<keyof RawRsa, unknown>)[name] = original;
  }
}

/** @internal Reads the digest and pads it now, and throws where `key.sign` would. */
export function startSignature(key: unknown, md: unknown, scheme: unknown): Promise<string> {
  if (hasMethod(key, 'sign') && !isOperable(key as unknown)) return Promise.resolve(key.sign(md, scheme));
  const context = contextOf(key, 'signing');
  const { stock, operator, stub } = context;
  let block!: Buffer;
  const capture = (message: unknown, blockType: unknown): string => {
    block = blockToSign(stock, operator.modulus, message, blockType);
    return '';
  };
  intercept(context, 'encrypt', capture, () => stub.sign(md, scheme));
  return operator.batched(block);
}

/** `key.sign(md, scheme)`. Calls that are in flight together share batches. Resolves to a binary string. */
export function signAsync(
  key: KeyInput | ExternalKey,
  md: MessageDigest | string,
  scheme?: SignatureScheme,
): Promise<string> {
  try {
    return startSignature(key, md, scheme);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** `key.decrypt(bytes, scheme, options)`, batched like `signAsync`. Takes and resolves to binary strings. */
export async function decryptAsync(
  key: KeyInput,
  bytes: string,
  scheme?: string | null,
  options?: object,
): Promise<string> {
  if (hasMethod(key, 'decrypt') && (!isOperable(key as unknown) || isPublicInDisguise(key))) {
    return key.decrypt(bytes, scheme, options);
  }
  const context = contextOf(key, 'any');
  const { stock, operator, stub } = context;
  // The caller may reuse the object for its next call, with another label.
  const ownOptions = typeof options === 'object' ? { ...options } : options;
  const block = await operator.batched(blockToDecrypt(stock, operator.modulus, bytes));
  return intercept(
    context,
    'decrypt',
    () => block,
    () => stub.decrypt(bytes, scheme, ownOptions),
  );
}
