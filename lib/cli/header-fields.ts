// The flags that add to a token's header.
import { holdsSecretKey } from './claims/screen.js';
import { excerpt, say, UsageError } from './errors.js';

const OWN_FLAGS = new Map([
  ['alg', '--algorithm'],
  ['kid', '--keyid'],
  ['typ', '--type'],
]);

/** Each field is `NAME=TEXT`, whose value stays text, or `NAME:=JSON`. */
export function readHeaderFields(fields: string[] = [], type?: string): Record<string, unknown> {
  const header = new Map<string, unknown>(type === undefined ? [] : [['typ', type]]);
  for (const field of fields) {
    const [, name, isJson, text] = /^([^=\s]+?)(:?)=(.*)$/s.exec(field) ?? [];
    if (name === undefined) throw new UsageError('--header must be NAME=TEXT or NAME:=JSON');
    if (OWN_FLAGS.has(name)) throw new UsageError(`set ${name} with ${OWN_FLAGS.get(name)}, not with --header`);
    if (header.has(name)) throw new UsageError(`--header sets ${excerpt(name)} twice`);
    const value = isJson ? parseValue(name, text) : text;
    if (holdsSecretKey(value)) throw new UsageError(`--header ${excerpt(name)} holds a private or secret key`);
    if (!isJson && /^\s*(\[.*\]|\{.*\})\s*$/s.test(text)) {
      say(
        `warning: the value of --header ${excerpt(name)} is text, though it looks like JSON; for JSON, write := in place of =`,
      );
    }
    header.set(name, value);
  }
  return Object.fromEntries(header);
}

function parseValue(name: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new UsageError(`the value of --header ${excerpt(name)} is not JSON; for text, write = in place of :=`);
  }
}
