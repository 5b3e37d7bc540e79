import { type RsaError, rsaError } from '../../errors.js';
import { tooLarge } from '../../key/refusals.js';
import { secretFromText, usingSecret } from '../../key/secret.js';

// For a whole input, counted in iterations of OpenSSL's. Derivation blocks the thread, and a file can ask for any amount.
const MAX_ITERATIONS = 4_000_000;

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

  /** For one derivation, which also has to hash the passphrase itself. */
  spend(iterations: number): void {
    this.#iterationsLeft -= iterations + ((this.#value?.length ?? 0) >> 4);
    if (!(this.#iterationsLeft >= 0)) {
      throw tooLarge("the key's encryption asks for too many iterations, or as much other work; encrypt it with fewer");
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
