// OpenSSL reads no PEM that was saved as UTF-16 or with carriage returns alone. For `ca` it does not even say so.
import type { SecureContextOptions } from 'node:tls';
import { asBuffer, isBinary } from '../core/validate.js';

const PEM_OPTIONS = ['key', 'cert', 'ca', 'crl', 'dhparam'] as const;

/** PEM is ASCII, so UTF-16 in either byte order is the same text with zeros between its letters. */
function readable(value: unknown): unknown {
  if (Array.isArray(value)) {
    const items = value.map(readable);
    return items.some((item, i) => item !== value[i]) ? items : value;
  }
  if (typeof value === 'object' && value !== null && 'pem' in value) {
    const pem = readable(value.pem);
    return pem === value.pem ? value : { ...value, pem };
  }
  if (typeof value !== 'string' && !isBinary(value)) return value;
  const source = typeof value === 'string' ? value : asBuffer(value);
  if (!source.includes('\0') && (source.includes('\n') || !source.includes('\r'))) return value;
  const text = source.toString('latin1').replace(/[^\t\n\r -~]/g, '');
  return text.includes('-----BEGIN ') ? text.replace(/\r\n?/g, '\n') : value;
}

/** The same object, unless it holds such a file. */
export function withReadablePem<Options extends SecureContextOptions>(options: Options): Options {
  const changes = PEM_OPTIONS.map((name) => [name, readable(options?.[name])] as const).filter(
    ([name, value]) => value !== options?.[name],
  );
  return changes.length === 0 ? options : { ...options, ...Object.fromEntries(changes) };
}
