// Finds out what a file's text or bytes are, through the wrappings that people put around keys.

import { malformed, notPrivate, pathGiven, unsupported } from '../../key/refusals.js';
import { secretConcat, secretFromText, usingSecret } from '../../key/secret.js';
import type { FoundKey, Request } from './choose.js';
import { fromJwkText } from './jwk.js';
import { fromPem, isPem } from './pem.js';
import { fromDer, isDer } from './read-der.js';

// Layers of quotes, escapes and base64.
const MAX_DEPTH = 6;
const JWK_MEMBER = /"kty\\{0,7}"/;

export function readKey(input: string | Buffer, request: Request): FoundKey {
  try {
    const key = typeof input === 'string' ? fromText(input, request, 0) : fromBytes(input, request, 0);
    if (key === undefined) throw unrecognised(typeof input === 'string' ? input : decode(input));
    return request.choice.confirm(key);
  } finally {
    // Otherwise `RegExp.input` would show the key to any code in the process.
    /^/.test('');
  }
}

// These two give undefined for what is in no format that they know.
function fromBytes(bytes: Buffer, request: Request, depth: number): FoundKey | undefined {
  if (isDer(bytes)) return fromDer(bytes, request);
  if (['feedfeed', 'cececece'].includes(bytes.toString('hex', 0, 4))) {
    throw unsupported('this is a Java key store; convert it with `keytool -importkeystore -deststoretype pkcs12`');
  }
  return fromText(decode(bytes), request, depth);
}

function fromText(raw: string, request: Request, depth: number): FoundKey | undefined {
  const inside = (bytes: Buffer): FoundKey | undefined => fromBytes(bytes, request, depth + 1);
  if (depth > MAX_DEPTH) return undefined;
  // DER in one of forge's binary strings.
  if (/^0[\x80-\x84][^\u0100-\uffff]*$/.test(raw)) return usingSecret(secretFromText(raw, 'latin1'), inside);

  const text = withoutMarks(raw);
  if (isPem(text) && !JWK_MEMBER.test(text)) return fromPem(text, request, inside);
  const peeled = (rest: string): FoundKey | undefined => fromText(rest, request, depth + 1);
  if (/^["'`]/.test(text) && text.endsWith(text[0])) return peeled(text.slice(1, -1));
  // JSON has escapes of its own, but none before its first string.
  if (/^[^"]*\\/.test(text)) return peeled(unescapeOnce(text));
  if (/^(\{|\[\s*\{)/.test(text)) return fromJwkText(text, request.choice);
  const base64 = text.replace(/\s+/g, '');
  const isBase64 = base64.length >= 16 && /^[\w+/-]+={0,2}$/.test(base64);
  return isBase64 ? usingSecret(secretFromText(base64, 'base64'), inside) : undefined;
}

function unescapeOnce(text: string): string {
  return text.replace(/\\(u[0-9a-fA-F]{4}|.)/gs, (_, code: string) => {
    if (code.length > 1) return String.fromCharCode(Number.parseInt(code.slice(1), 16));
    return 'nrt'.includes(code) ? '\n' : code;
  });
}

function decode(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 2);
  if (start === 'fffe' || (bytes[0] !== 0 && bytes[1] === 0)) return bytes.toString('utf16le');
  if (start !== 'feff' && bytes[0] !== 0) return bytes.toString();
  const units = secretConcat([bytes.subarray(0, bytes.length & ~1)]);
  return usingSecret(units, () => units.swap16().toString('utf16le'));
}

/** Drops byte-order marks, invisible characters, and what is left of UTF-16 that was read as UTF-8. */
function withoutMarks(text: string): string {
  return text
    .replace(/[\0\u200b\ufeff\ufffd]|^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/g, '')
    .replaceAll('\u00a0', ' ')
    .trim();
}

function unrecognised(raw: string): Error {
  if (raw.startsWith('0\ufffd')) return malformed('the key is a binary file that was read as text; pass its bytes');
  const text = withoutMarks(raw);
  if (/^(["']{2})?$/.test(text)) return malformed('the key is empty');
  if (JWK_MEMBER.test(text)) return malformed('the JWK is not valid JSON: there is other text before it');
  if (/^(ssh|ecdsa|sk)-\S+ AAAA/.test(text)) return notPrivate('an OpenSSH public key');
  if (text.startsWith('PuTTY-'))
    return unsupported('this is a PuTTY key; export it with `puttygen -O private-openssh`');
  if (text.includes('<RSAKeyValue')) return unsupported('this is a .NET XML key; export it as PKCS#8');
  if (/^[^\n]{1,300}$/.test(text) && /[/\\]|\.\w{2,5}["']?$|^id_/.test(text)) return pathGiven();
  return malformed('the key is not PEM, DER, PKCS#12 or a JWK, nor base64 of one');
}
