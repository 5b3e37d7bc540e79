// Public keys in lines of text that are not PEM: OpenSSH's, and DKIM records.
import { PublicKey } from '../../key/public-key.js';
import { malformed, notPrivate, notRsa } from '../../key/refusals.js';
import type { FoundKey, Request } from './choose.js';
import { fromDer } from './read-der.js';

// In authorized_keys and known_hosts, options or a host's name come before the type.
const SSH_LINE = /(?:^|\s)((?:ssh|ecdsa|sk)-[\w@.-]{1,60})[ \t]+(AAAA[A-Za-z0-9+/]*=*)(.*)/;

/** RFC 4253, section 6.6: the type, e and n, each after its length. */
function fromSshBlob(type: string, base64: string): PublicKey {
  if (type !== 'ssh-rsa') throw notRsa(`an OpenSSH key of the type ${type}`);
  let rest = Buffer.from(base64, 'base64');
  const [name, e, n] = [0, 1, 2].map(() => {
    const end = rest.length < 4 ? Number.POSITIVE_INFINITY : 4 + rest.readUInt32BE();
    if (end > rest.length) throw malformed('the OpenSSH public key is truncated or damaged');
    const field = rest.subarray(4, end);
    rest = rest.subarray(end);
    return field;
  });
  if (name.toString() !== type || rest.length > 0) throw malformed('the OpenSSH public key is damaged');
  return new PublicKey({ n, e });
}

/** Undefined for text that has no such line. A key's name is its comment. */
export function fromSshLines(text: string, { choice }: Request): FoundKey | undefined {
  const lines = text.split(/[\r\n]+/).filter((line) => !/^\s*#/.test(line));
  const keys = lines.map((line) => SSH_LINE.exec(line)).filter((match) => match !== null);
  if (keys.length === 0) return undefined;
  if (!choice.takesPublic) throw notPrivate('an OpenSSH public key');
  const candidates = keys.map(([, type, base64, comment]) => ({
    name: comment.trim() || undefined,
    isOther: type !== 'ssh-rsa',
    content: base64,
    read: () => fromSshBlob(type, base64),
  }));
  return choice.pick(candidates, () => malformed('the key is empty'));
}

/** RFC 6376, section 3.6.1. A zone file or `dig` shows the record in quoted pieces. Undefined for other text. */
export function fromDkimRecord(text: string, request: Request): FoundKey | undefined {
  if (!/\bv ?= ?DKIM1\b|(?:^|[;"\s])p=[A-Za-z0-9+/]{16}/.test(text)) return undefined;
  if (!request.choice.takesPublic) throw notPrivate('a DKIM record, which has only the public key');
  const pieces = text.split('"');
  const record = pieces.length < 3 ? text : pieces.filter((_, i) => i % 2 === 1).join('');
  const tags = record.replace(/\\[nrt]?|[\s'`]/g, '').split(';');
  const tag = (name: string): string | undefined => tags.find((each) => each.startsWith(`${name}=`))?.slice(2);
  if ((tag('k') ?? 'rsa').toLowerCase() !== 'rsa') throw notRsa('a DKIM record for another type of key');
  const key = tag('p');
  if (key === '') throw malformed("the DKIM record's p= is empty, which means that the key is revoked");
  if (key === undefined || !/^[A-Za-z0-9+/]+=*$/.test(key))
    throw malformed('the DKIM record has no p= with a key in base64');
  return fromDer(Buffer.from(key, 'base64'), request);
}
