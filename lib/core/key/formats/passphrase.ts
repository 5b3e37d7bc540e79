import { type RsaError, rsaError } from '../../errors.js';
import { tooLarge } from '../refusals.js';
import { secretFromText, usingSecret } from '../secret.js';
import { type Element, notDer, readFields, shapeOf, toNumber } from './der.js';

// For a whole input, counted in iterations of OpenSSL's. Derivation blocks the thread, and a file can ask for any amount.
const MAX_ITERATIONS = 4_000_000;

const PBES2 = '2a864886f70d01050d';
const SCRYPT = '2b06010401da47040b';

/** The caller's passphrase, if any, for one input, with what that input may still spend on deriving keys from it. */
export class Passphrase {
  readonly #value: string | Buffer | undefined;
  #iterationsLeft = MAX_ITERATIONS;

  constructor(value?: string | Buffer) {
    this.#value = value;
  }

  get isGiven(): boolean {
    return this.#value !== undefined;
  }

  /** Empty where none was given. */
  get text(): string {
    return this.#value?.toString() ?? '';
  }

  /** What `attempt` gives for the first encoding that it takes: UTF-8, then Latin-1, in which forge encrypts. */
  tryBytes<T>(attempt: (bytes: Buffer) => T | undefined): T | undefined {
    const value = this.#value ?? '';
    if (typeof value !== 'string') return attempt(value);
    const result = usingSecret(secretFromText(value, 'utf8'), attempt);
    const differsInLatin1 = /[\x80-\xff]/.test(value) && !/[\u0100-\uffff]/.test(value);
    return result ?? (differsInLatin1 ? usingSecret(secretFromText(value, 'latin1'), attempt) : undefined);
  }

  spend(iterations: number): void {
    this.#iterationsLeft -= iterations;
    if (!(this.#iterationsLeft >= 0)) {
      throw tooLarge("the key's encryption asks for too many iterations; encrypt it with fewer");
    }
  }

  refusal(): RsaError {
    if (!this.isGiven) {
      return rsaError('ERR_RSA_KEY_PASSPHRASE_MISSING', 'the key is encrypted, and no passphrase was given');
    }
    const hint = this.text.endsWith('\n') ? '; the passphrase ends with a line break' : '';
    return rsaError('ERR_RSA_KEY_PASSPHRASE_WRONG', `the passphrase is wrong, or the encrypted key is damaged${hint}`);
  }
}

/** Takes the DER of an AlgorithmIdentifier of PKCS#5 or PKCS#12. */
export function iterationsOf(algorithm: Buffer): number {
  let { name, parameters } = readAlgorithm(algorithm);
  if (name === PBES2 && parameters.length > 0) ({ name, parameters } = readAlgorithm(parameters[0].whole));
  // A salt, then the count; for scrypt, three factors of its cost.
  const factors = parameters.slice(1, name === SCRYPT ? 4 : 2);
  if (!/^i+$/.test(shapeOf(factors))) throw notDer();
  return factors.reduce((cost, { content }) => cost * toNumber(content), 1);
}

function readAlgorithm(algorithm: Buffer): { name: string; parameters: Element[] } {
  const fields = readFields(algorithm);
  if (shapeOf(fields) !== 'ds') throw notDer();
  return { name: fields[0].content.toString('hex'), parameters: readFields(fields[1].whole) };
}
