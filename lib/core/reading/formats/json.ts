// Key files that are JSON.
import { malformed } from '../../key/refusals.js';

/** Whether more text could make this valid JSON. Engines say so in their messages, and in no other way. */
function isBeginning(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch (error) {
    const { message } = error as Error;
    const position = /JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(message)?.[1];
    return position === undefined
      ? /^(Unexpected end of|JSON Parse error: Unexpected EOF)/.test(message)
      : +position >= text.length;
  }
}

/** The parser's message quotes the text, and often has no position. So the place is found by halving. */
function placeOfFailure(text: string, original: string): string {
  if (isBeginning(text)) return 'it ends too soon, so it may be truncated';
  let [good, bad] = [0, text.length];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (isBeginning(text.slice(0, middle))) good = middle;
    else bad = middle;
  }
  const before = original.slice(0, good);
  const lines = before.split(/\r\n?|\n/);
  const hint = before.trimEnd().endsWith(',') && /[}\]]/.test(text[good]) ? ', where a comma has nothing after it' : '';
  return `it fails at line ${lines.length}, column ${lines[lines.length - 1].length + 1}${hint}`;
}

/** A line break inside a string is taken as a space, since the readers of environment files make them out of `\n`. */
export function parseJson(original: string): unknown {
  const text = original.replace(/[\t\n\r]/g, ' ');
  try {
    return JSON.parse(text);
  } catch {
    throw malformed(`the key starts like JSON but is not valid JSON: ${placeOfFailure(text, original)}`);
  }
}

interface Member {
  name: string;
  pem: string;
}

// The parts of one identity, as servers, cloud services and libraries name them.
const OWNER = 'tls|ssl|client|server|signing|issuing|root|intermediate|leaf|trusted';
const PART = '(ca|full)?(cert(ificate)?s?|crt|chain|bundle)|ca|cert(ificate)?chain|(private|public)?key';
const ROLE = new RegExp(`^(${OWNER})?(${PART}|private|public|leaf|root|issuer|intermediates?)(pem|data)?$`);
// Names such as `issuerCert` and `trustedCert` are not among these, as they may well be the signer's.
const OF_ISSUER = /^(tls|ssl|client|server|issuing)?ca(cert|crt|bundle|pem|data|$)|^(root|intermediate)|(?<!full)chain/;
const MAX_DEPTH = 4;

function membersOf(value: unknown, name: string, depth: number): Member[] {
  // A list of texts is a chain, which counts as one file.
  const text = Array.isArray(value) && value.every((item) => typeof item === 'string') ? value.join('\n') : value;
  if (typeof text === 'string') return text.includes('----BEGIN') ? [{ name, pem: text }] : [];
  if (typeof value !== 'object' || value === null || depth === MAX_DEPTH) return [];
  return Object.entries(value).flatMap(([key, inner]) => membersOf(inner, key, depth + 1));
}

/** The PEM files in JSON, each with its member's name. */
export const pemsIn = (json: unknown): Member[] => membersOf(json, '', 0);

const plainNameOf = ({ name }: Member): string => name.toLowerCase().replace(/[-_.]/g, '');

/**
 * Whether they are a map from key id to PEM, as Firebase publishes. Otherwise they describe one identity, such as
 * `{ key, cert, ca }` or a service account, and are read as one PEM file.
 */
export function areSet(members: Member[]): boolean {
  const names = members.map(plainNameOf);
  const hasRoles = names.some((name) => ROLE.test(name)) && new Set(names).size === names.length;
  // A private key beside certificates is one identity, whatever the names.
  const kinds = new Set(members.map(({ pem }) => pem.includes('PRIVATE KEY')));
  return kinds.size === 1 && !hasRoles;
}

/** One identity as a PEM file that starts with its own certificate. JSON has no order, and sorting puts `ca` first. */
export function asOneFile(members: Member[]): string {
  const rank = (member: Member): number => Number(OF_ISSUER.test(plainNameOf(member)));
  return members
    .toSorted((a, b) => rank(a) - rank(b))
    .map(({ pem }) => pem)
    .join('\n');
}

/** Whether an object is a map from key id to PEM, and holds nothing else. */
export function isPemSet(value: object): boolean {
  const texts = Object.values(value);
  const members = texts.every((text) => typeof text === 'string') ? pemsIn(value) : [];
  return members.length === texts.length && areSet(members);
}
