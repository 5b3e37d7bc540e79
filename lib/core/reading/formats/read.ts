// Finds out what a file's text or bytes are, through the wrappings that people put around keys.

import { malformed, pathGiven, unsupported } from '../../key/refusals.js';
import { secretConcat, secretFromText, usingSecret } from '../../key/secret.js';
import type { FoundKey, Request } from './choose.js';
import { areSet, asOneFile, parseJson, pemsIn } from './json.js';
import { fromJwkSet } from './jwk.js';
import { fromPem, isChain, isPem, subjectOfChain } from './pem.js';
import { fromDkimRecord, fromSshLines } from './public-text.js';
import { fromDer, isDer } from './read-der.js';

// Layers of quotes, escapes and base64.
const MAX_DEPTH = 6;
const JWK_MEMBER = /"kty\\{0,7}"/;
const STARTS_AS_JSON = /^["'`\\\s[]*\{/;
// A proxy passes a client's certificate on in a header, as PEM or as base64 alone.
const URL_ENCODED = /----BEGIN(%(25)?20|\+[A-Z]+[+-])|^[\w+/=]{16,}%(25)?[0-9A-Fa-f]{2}[\w+/=%]*$/;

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
  const peeled = (rest: string): FoundKey | undefined => fromText(rest, request, depth + 1);
  const asPem = (pem: string): FoundKey => fromPem(pem, request, inside);
  if (URL_ENCODED.test(text)) return peeled(urlDecoded(text));
  const isJwk = JWK_MEMBER.test(text);
  const hasPem = isPem(text) && !isJwk;
  if (hasPem && !STARTS_AS_JSON.test(text)) {
    const json = jsonAmid(text);
    return json === undefined ? asPem(text) : peeled(json);
  }
  // A record's own quotes must be told from those around it, so escaped ones are undone first.
  const record = hasPem || isJwk || text.includes('\\"') ? undefined : fromDkimRecord(text, request);
  if (record !== undefined) return record;
  if (/^["'`]/.test(text) && text.endsWith(text[0])) return peeled(text.slice(1, -1));
  // JSON has escapes of its own, but none before its first string.
  if (/^[^"]*\\/.test(text)) return peeled(unescapeOnce(text));
  if (/^(\{|\[\s*[{\]])/.test(text))
    return hasPem ? fromPemInJson(text, request, asPem) : fromJwkSet(parseJson(text), request.choice);
  if (hasPem) return asPem(text);
  const lines = fromSshLines(text, request);
  if (lines !== undefined) return lines;
  const base64 = text.replace(/\s+/g, '');
  const isBase64 = base64.length >= 16 && /^[\w+/-]+={0,2}$/.test(base64);
  return isBase64 ? usingSecret(secretFromText(base64, 'base64'), inside) : undefined;
}

/** The JSON that holds all of the text's PEM, where a comment, a variable's name or a Markdown fence stands around it. */
function jsonAmid(text: string): string | undefined {
  const [start, end] = [text.indexOf('{'), text.lastIndexOf('}') + 1];
  const isAmid =
    start > 0 && end > start && /": ?\\{0,7}"----/.test(text) && !isPem(text.slice(0, start) + text.slice(end));
  return isAmid ? text.slice(start, end) : undefined;
}

function fromPemInJson(text: string, { choice }: Request, asPem: (pem: string) => FoundKey): FoundKey {
  let json: unknown;
  try {
    json = parseJson(text);
  } catch (error) {
    // Read as one file, a damaged map would give its first certificate, whichever was meant. Of a chain, that is meant.
    if (choice.takesPublic && text.split('BEGIN CERTIFICATE').length > 2 && !isChain(text)) throw error;
  }
  const members = pemsIn(json);
  const blocksIn = (pem: string): number => pem.split('----BEGIN').length;
  // Some of the PEM may be damaged, or lie deeper than a set has it.
  if (members.length === 0 || blocksIn(members.map(({ pem }) => pem).join()) !== blocksIn(text)) return asPem(text);
  const wantsSubject = choice.takesPublic && !choice.isOpen;
  const offered = wantsSubject ? subjectOfChain(members) : members;
  if (!areSet(members)) return asPem(wantsSubject ? asOneFile(offered) : text);
  const candidates = offered.map(({ name, pem }) => ({ name, content: pem, read: () => asPem(pem) }));
  return choice.pick(candidates, () => malformed('the key is empty'));
}

/** A plus sign is a space only where the encoder wrote spaces so. Others leave base64's own as they are. */
function urlDecoded(text: string): string {
  const spaced = text.includes('----BEGIN+') ? text.replaceAll('+', ' ') : text;
  return spaced.replace(/%([0-9a-f]{2})/gi, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)));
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
  if (text.startsWith('PuTTY-'))
    return unsupported('this is a PuTTY key; export it with `puttygen -O private-openssh`');
  if (text.includes('<RSAKeyValue'))
    return unsupported('this is a .NET XML key; export it as PKCS#8, or a public key as SPKI');
  if (/^[^\n]{1,300}$/.test(text) && /[/\\]|\.\w{2,5}["']?$|^id_/.test(text)) return pathGiven();
  return malformed('the key is not PEM, DER, PKCS#12 or a JWK, nor base64 of one');
}
