// The `js` back end: node:crypto and BigInt. Its private results are checked like the engine's.

import * as crypto from 'node:crypto';
import { modPowStepsVarTime } from '../../bigint.js';
import { failedCheck, rsaError } from '../../errors.js';
import { checkPartsVarTime } from '../../key/check.js';
import type { KeyMaterial } from '../../key/material.js';
import type { PublicKey } from '../../key/public-key.js';
import { usingSecret } from '../../key/secret.js';
import { digestFor, type Scheme, type Verification } from '../../schemes/scheme.js';
import { announceFaults } from '../../system/faults.js';
import { nextTick } from '../../system/intrinsics.js';
import { ledger } from '../../system/ledger.js';
import * as stock from '../../system/stock-crypto.js';
import type { Implementation, KeyShape, Power, Unpadding } from '../implementation.js';
import { decryptByNode } from './decrypt.js';
import { verifyDigest } from './digests.js';
import { finish, inTurns, type Steps } from './in-turns.js';
import { unpadOaep } from './oaep.js';
import { checkPolicy, optionsOf } from './policy.js';

const { RSA_NO_PADDING } = crypto.constants;

const PKCS1 = { type: 'pkcs1', format: 'der' } as const;

function asPkcs1(shape: KeyShape): crypto.RSAKeyPairOptions<'der', 'der'> {
  return { ...shape, publicKeyEncoding: PKCS1, privateKeyEncoding: PKCS1 };
}

let operations = 0;
let faults = 0;

function countOperation(): void {
  operations++;
  ledger.js.operations++;
}

function checked(result: Buffer, passed: boolean): Buffer {
  countOperation();
  if (passed) return result;
  result.fill(0);
  faults++;
  ledger.js.faults++;
  nextTick(announceFaults, 1);
  throw failedCheck();
}

function refusal(cause: unknown): Error {
  return rsaError('ERR_RSA_INTERNAL', `node:crypto refused the operation: ${(cause as Error).message}`, cause);
}

function orRefusal<T>(compute: () => T): T {
  try {
    return compute();
  } catch (error) {
    throw refusal(error);
  }
}

function privateOperationSync(key: KeyMaterial, block: Buffer): Buffer {
  // Node does no raw operation with an RSA-PSS key.
  const options = { key: key.pssOnly ? key.unrestrictedKeyObject() : key.keyObject(), padding: RSA_NO_PADDING };
  const result = orRefusal(() => stock.privateEncrypt(options, block));
  const undone = orRefusal(() => stock.publicDecrypt(options, result));
  return checked(result, crypto.timingSafeEqual(undone, block));
}

function signDigest(key: KeyMaterial, scheme: Scheme, digest: string): Buffer {
  orRefusal(() => checkPolicy('sign', key, scheme));
  return privateOperationSync(key, scheme.encode(digest));
}

function decryptSync(key: KeyMaterial, unpadding: Unpadding, ciphertext: Buffer): Buffer {
  // node:crypto has one hash for both uses.
  if (unpadding.padding === 'oaep' && unpadding.maskHash !== unpadding.hash) {
    return usingSecret(privateOperationSync(key, ciphertext), (block) => unpadOaep(block, unpadding));
  }
  // OpenSSL checks its own result before it takes the padding off.
  countOperation();
  return decryptByNode(key, unpadding, ciphertext);
}

function* powerSteps({ base, exponent, modulus }: Power): Steps<bigint> {
  const result = yield* modPowStepsVarTime(base, exponent, modulus);
  countOperation();
  return result;
}

/** Node verifies no digest, and Node 20 takes no salt of any length for a key that names one. */
const isBeyondNode = ({ pssOnly }: PublicKey, scheme: Verification): boolean =>
  scheme.prehashed ||
  (scheme.padding === 'pss' && scheme.saltLength === undefined && pssOnly?.minSaltLength !== undefined);

function verifySync(key: PublicKey, scheme: Verification, message: string | Buffer, signature: Buffer): boolean {
  countOperation();
  const { name } = scheme.hash;
  return orRefusal(() => {
    if (!isBeyondNode(key, scheme)) {
      const data = typeof message === 'string' ? Buffer.from(message) : message;
      return stock.verify(name, data, optionsOf(key.keyObject(), scheme), signature);
    }
    checkPolicy('verify', key, scheme);
    return verifyDigest(key, scheme, digestFor(scheme, message), signature);
  });
}

/** block^e mod n by OpenSSL, whose time does not depend on the block. So it serves every back end for a secret one. */
export function publicOperation(key: PublicKey, block: Buffer): Buffer {
  const result = orRefusal(() => stock.publicEncrypt({ key: key.keyObject(), padding: RSA_NO_PADDING }, block));
  countOperation();
  return result;
}

export const jsImplementation: Implementation = {
  checkKey: (key) => checkPartsVarTime(key.parts, () => key.unrestrictedKeyObject()),

  // Node signs on libuv's threads.
  sign(key, scheme, message) {
    const data = Buffer.from(message);
    if (scheme.prehashed) return inTurns(() => signDigest(key, scheme, digestFor(scheme, data)));
    return (ticket) => {
      const options = optionsOf(key.keyObject(), scheme);
      stock.sign(scheme.hash.name, data, options, (error, signature) => {
        ticket.settle(() => {
          if (error) throw refusal(error);
          return checked(signature, stock.verify(scheme.hash.name, data, options, signature));
        });
      });
    };
  },

  signSync(key, scheme, message) {
    if (scheme.prehashed) return signDigest(key, scheme, digestFor(scheme, message));
    const [data, options] = [
      typeof message === 'string' ? Buffer.from(message) : message,
      optionsOf(key.keyObject(), scheme),
    ];
    const signature = orRefusal(() => stock.sign(scheme.hash.name, data, options));
    return checked(signature, stock.verify(scheme.hash.name, data, options, signature));
  },

  privateOperation: (key, block) => inTurns(() => privateOperationSync(key, block)),
  privateOperationSync,
  privateOperationsSync: (operations) => () =>
    operations.map(([key, block]) => {
      try {
        return privateOperationSync(key, block);
      } catch (error) {
        return error as Error;
      }
    }),

  decrypt: (key, unpadding, ciphertext) => inTurns(() => decryptSync(key, unpadding, ciphertext)),
  decryptSync,

  verify(key, scheme, message, signature) {
    const [data, copy] = [Buffer.from(message), Buffer.from(signature)];
    if (isBeyondNode(key, scheme)) return inTurns(() => verifySync(key, scheme, data, copy));
    return (ticket) =>
      stock.verify(scheme.hash.name, data, optionsOf(key.keyObject(), scheme), copy, (error, isValid) => {
        countOperation();
        if (error) ticket.fail(refusal(error));
        else ticket.succeed(isValid);
      });
  },

  verifySync,

  publicOperationVarTime: publicOperation,

  searchesInLanes: () => false,
  generateKey: (shape) => (ticket) =>
    stock.generateKeyPair('rsa', asPkcs1(shape), (error, _, privateKey) =>
      error ? ticket.fail(refusal(error)) : ticket.succeed(privateKey),
    ),
  generateKeySync: (shape) => orRefusal(() => stock.generateKeyPairSync('rsa', asPkcs1(shape)).privateKey),

  power(power) {
    const steps = powerSteps(power);
    return inTurns((deadline) => finish(steps, deadline));
  },
  powerSync: (power) => finish(powerSteps(power)) as bigint,

  // Node makes a string far faster than a Buffer.
  rehash(hash, digest, times) {
    for (let i = 0; i < times; i++) digest.write(stock.hash(hash, digest, 'binary'), 'latin1');
  },

  counters: () => ({ operations, scalarOperations: operations, faults }),
};
