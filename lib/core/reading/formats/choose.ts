import type { KeyObject } from 'node:crypto';
import { isRsaError, type RsaError, rsaError } from '../../errors.js';
import { PublicKey } from '../../key/public-key.js';
import { tooLarge } from '../../key/refusals.js';
import { materialOf, type RsaKey } from '../../key/rsa-key.js';
import type { Passphrase } from './passphrase.js';

/** A public key only where the choice `takesPublic`. */
export type FoundKey = RsaKey | PublicKey;

/** What the caller gave beside one input. */
export interface Request {
  passphrase: Passphrase;
  choice: KeyChoice;
}

/** One entry of a file that may hold several. */
export interface Candidate {
  /** Such as a JWK's `kid`, a PKCS#12 bag's friendly name, or a certificate's common name. */
  name?: string;
  /** It is plain without reading it that this is no RSA private key. */
  isOther?: boolean;
  /** Entries with the same content hold the same key, so only the first is read. */
  content?: string;
  read(): FoundKey;
}

const MAX_NAMES_LISTED = 20;
// Reading a key can take seconds, where its primes must be recovered.
const MAX_FORMS_OF_ONE_KEY = 32;

/** Picks the key of one input, by the caller's `keyName` where there is one. */
export class KeyChoice {
  /** Undefined once an entry has matched it. */
  #wanted: string | undefined;

  constructor(
    keyName?: string,
    readonly takesPublic = false,
  ) {
    this.#wanted = keyName;
  }

  /** Whether the caller has named a key that is still to be found. */
  get isOpen(): boolean {
    return this.#wanted !== undefined;
  }

  get #noun(): string {
    return this.takesPublic ? 'RSA key' : 'RSA private key';
  }

  /** An entry also answers to its place in the file, as `#1`. */
  pick(candidates: Candidate[], none: () => RsaError): FoundKey {
    const wanted = this.#wanted;
    // A lone entry may wrap a file that has names.
    const isWrapper = candidates.length === 1 && candidates[0].name === undefined && wanted !== '#1';
    if (wanted === undefined || isWrapper || candidates.length === 0)
      return onlyKey(candidates, candidates, none, this.#noun);
    const matching = [
      candidates.filter(({ name }) => name === wanted),
      candidates.filter((_, i) => `#${i + 1}` === wanted),
      // Java puts its aliases in lower case.
      candidates.filter(({ name }) => name?.toLowerCase() === wanted.toLowerCase()),
    ].find(({ length }) => length > 0);
    if (matching === undefined) throw notFound(`the ${this.#noun}s are ${listNames(candidates) || 'none'}`);
    this.#wanted = undefined;
    return onlyKey(matching, candidates, none, this.#noun);
  }

  /** Call it with the key that was read. A name that was never matched may have meant another key. */
  confirm<Key>(key: Key): Key {
    if (this.#wanted !== undefined) throw notFound('this is a single key, and it has no name');
    return key;
  }
}

function notFound(detail: string): RsaError {
  return rsaError('ERR_RSA_KEY_NOT_FOUND', `no key has the name that keyName gives; ${detail}`);
}

function listNames(candidates: Candidate[]): string {
  const listed = [...candidates.entries()].filter(([, { isOther }]) => !isOther);
  const names = listed.slice(0, MAX_NAMES_LISTED).map(([i, { name }]) => {
    const isUsable = name && name.length <= 200 && candidates.filter((other) => other.name === name).length === 1;
    return JSON.stringify(isUsable ? name : `#${i + 1}`);
  });
  return names.join(', ') + (listed.length > names.length ? ` and ${listed.length - names.length} more` : '');
}

/**
 * The one RSA private key among the entries. Public keys, certificates and keys of other types are passed over, but a
 * private key that cannot be read is not, as it may be the one that was meant.
 */
function onlyKey(candidates: Candidate[], all: Candidate[], none: () => RsaError, noun: string): FoundKey {
  let found: FoundKey | undefined;
  let passedOver: RsaError | undefined;
  let keys = 0;
  const seen = new Set<string | undefined>();
  for (const candidate of candidates) {
    if (candidate.content !== undefined && seen.has(candidate.content)) continue;
    let key: FoundKey;
    try {
      key = candidate.read();
    } catch (error) {
      if (!isRsaError(error) || !['ERR_RSA_KEY_NOT_RSA', 'ERR_RSA_KEY_NOT_PRIVATE'].includes(error.code)) throw error;
      if (passedOver?.code !== 'ERR_RSA_KEY_NOT_RSA') passedOver = error;
      continue;
    }
    found ??= key;
    seen.add(candidate.content);
    if (++keys > MAX_FORMS_OF_ONE_KEY)
      throw tooLarge(`the file holds one key in over ${MAX_FORMS_OF_ONE_KEY} forms; keep one`);
    if (!isSame(found, key)) {
      const message = `there is more than one ${noun}; choose one with keyName: ${listNames(all)}`;
      throw rsaError('ERR_RSA_KEY_AMBIGUOUS', message);
    }
  }
  if (found === undefined) throw passedOver ?? none();
  return found;
}

function isSame(a: FoundKey, b: FoundKey): boolean {
  const objectOf = (key: FoundKey): KeyObject => (key instanceof PublicKey ? key.keyObject() : key.publicKey);
  const modulusOf = (key: FoundKey): Buffer => (key instanceof PublicKey ? key : materialOf(key)).modulus;
  return a === b || (modulusOf(a).equals(modulusOf(b)) && objectOf(a).equals(objectOf(b)));
}
