import { createIssuer } from '../../jwt/issuer.js';
import { CommandError, UsageError } from '../errors.js';
import type { Command } from '../flags.js';
import { KEY_FLAGS, readKeys } from '../keys.js';

export const jwks: Command<typeof KEY_FLAGS> = {
  summary: 'Print the public key set that verifies the tokens',
  usage: '--key FILE [--key FILE ...] [options]',
  example: '--key key.pem > jwks.json',
  flags: KEY_FLAGS,
  maxOperands: 0,

  async run(values) {
    const given = await readKeys(values);
    if (given.length > 1 && values.keyid !== undefined) throw new UsageError('--keyid can name only one key');
    const keys = given.flatMap((options) => createIssuer(options).jwks().keys);
    // Some verifiers refuse a set in which two keys match a token.
    const distinct = new Map(keys.map((key) => [key.kid, key]));
    if (keys.some(({ kid, n }) => distinct.get(kid)?.n !== n))
      throw new CommandError('two of the keys have the same kid');
    process.stdout.write(`${JSON.stringify({ keys: [...distinct.values()] }, null, 2)}\n`);
  },
};
