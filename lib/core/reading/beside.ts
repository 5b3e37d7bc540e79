// The fields that stand beside a key, as in `{ key, passphrase }`. None is dropped in silence.
import { rsaError, wrongValue } from '../errors.js';
import { findHash } from '../schemes/hashes.js';
import { labelBytes } from '../validate.js';
import { isJwk } from './formats/jwk.js';

/** What a key is loaded for. One from `loadKey` may go anywhere. */
export type Use = 'signing' | 'verifying' | 'any';

// These are read with the key, or are no options: certificates, and the other half of a pair.
const EXPECTED = new Set(
  'key privateKey private_key passphrase keyName encoding format type cert ca publicKey'.split(' '),
);

// node:crypto takes most of these beside the key. Without them, the call would use another scheme than the one asked for.
const REFUSED: Record<Use, string[]> = {
  signing: ['padding', 'saltLength', 'prehashed'],
  verifying: ['padding', 'saltLength', 'prehashed'],
  any: ['padding', 'saltLength', 'prehashed', 'oaepHash', 'oaepLabel', 'mgf1Hash'],
};

const OPTION_NAMES = new Map([
  ...'padding saltLength prehashed hash mgf1Hash label signal algorithm keyid'
    .split(' ')
    .map((name) => [name, name] as const),
  ...Object.entries({ oaepHash: 'hash', oaepLabel: 'label', alg: 'algorithm', kid: 'keyid' }),
]);

const MAX_WARNINGS = 32;
const warned = new Set<string>();

export function isWrapped(input: unknown): input is { key: unknown; encoding?: unknown } {
  return typeof input === 'object' && input !== null && 'key' in input && !isJwk(input);
}

/** Moves these fields from beside the key into the call's options, under the options' names. */
export function honourFields<Key, Options extends object>(
  input: Key,
  options: Options,
  fields: string[],
): [Key, Options] {
  if (!isWrapped(input)) return [input, options];
  const given = fields.filter((field) => Reflect.get(input, field) !== undefined);
  if (given.length === 0) return [input, options];
  const [rest, merged] = [Object.create(input), { ...options } as Record<string, unknown>];
  for (const field of given) {
    const option = OPTION_NAMES.get(field) as string;
    let value: unknown = Reflect.get(input, field);
    // node:crypto reads a label that is a string in the key's encoding.
    if (field === 'oaepLabel' && typeof value === 'string' && Buffer.isEncoding(String(input.encoding))) {
      value = Buffer.from(value, input.encoding as BufferEncoding);
    }
    if (merged[option] !== undefined && !isSame(option, merged[option], value)) {
      throw rsaError('ERR_RSA_INVALID_ARG_VALUE', `${field} beside the key differs from the option ${option}`);
    }
    merged[option] = value;
    Object.defineProperty(rest, field, { value: undefined });
  }
  return [rest, merged as Options];
}

function isSame(option: string, a: unknown, b: unknown): boolean {
  return option === 'label' ? labelBytes(a).equals(labelBytes(b)) : findHash(a) === findHash(b);
}

/** Refuses a field whose loss would change the result, and warns once of any other. */
export function screenFields(wrapper: object, use: Use): void {
  for (const field in wrapper) {
    if (EXPECTED.has(field) || Reflect.get(wrapper, field) === undefined) continue;
    const option = OPTION_NAMES.get(field);
    // A service account has many fields of its own.
    if (option === undefined && !('key' in wrapper)) continue;
    const place = `in the options of the call${option === field ? '' : `, as ${option}`}, not beside the key`;
    if (REFUSED[use].includes(field)) throw wrongValue(field, place);
    if (warned.has(field) || warned.size === MAX_WARNINGS) continue;
    warned.add(field);
    const advice = option === undefined ? 'a key takes passphrase, keyName and encoding' : `it belongs ${place}`;
    const message = `the field ${JSON.stringify(field.slice(0, 40))} is not used: ${advice}`;
    process.emitWarning(message, { code: 'FORGE_RSA_SIMD_UNUSED_FIELD' });
  }
}
