// PEM, as editors, shells and environment files leave it. Every pattern here runs in linear time.

import { X509Certificate } from 'node:crypto';
import { malformed, notPrivate, notRsa, unsupported } from '../../key/refusals.js';
import { secretFromText, usingSecret } from '../../key/secret.js';
import type { FoundKey, KeyChoice, Request } from './choose.js';
import { decrypt } from './decrypt.js';
import { fromKeyObject } from './plain-der.js';
import { commonNameOf, isIssuer } from './public-der.js';
import { fromDer } from './read-der.js';

interface Block {
  label: string;
  /** Undefined where the BEGIN or the END line is missing. */
  body?: string;
  lacks?: 'BEGIN' | 'END';
}

const MARKER = /-{4,5} ?(BEGIN|END)\s([A-Z][A-Z0-9#.\s-]{0,60}?) ?-{4,5}/g;
const SECRET = /PRIVATE KEY|PKCS ?#?12/;
const HEADERS = /^\s*Proc-Type:\s*4,ENCRYPTED\s*DEK-Info:\s*([\w-]{1,40}),([0-9A-Fa-f]{16}(?:[0-9A-Fa-f]{16})?)/;

export function isPem(text: string): boolean {
  return /----\s?(BEGIN|END)/.test(text);
}

/** `readFile` reads a whole file of any kind, and gives undefined for one in no known format. */
export function fromPem(text: string, request: Request, readFile: (bytes: Buffer) => FoundKey | undefined): FoundKey {
  const uncommented = text.replace(/^[ \t]*#.*/gm, '');
  const blocks = blocksOf(withoutEscapes(isPem(uncommented) ? uncommented : text));
  const secret = blocks.filter(({ label }) => SECRET.test(label));
  const wrapped = secret.length === 0 ? unwrapCertutil(blocks, readFile) : undefined;
  const keys = (request.choice.takesPublic ? publicBlocks(blocks, request.choice) : undefined) ?? secret;
  return (
    wrapped ??
    request.choice.pick(
      keys.map((block) => ({
        name:
          block.label.endsWith('CERTIFICATE') && request.choice.isOpen
            ? commonNameOf(Buffer.from(block.body ?? '', 'base64'))
            : undefined,
        isOther: /^(EC|DSA) /.test(block.label),
        content: block.body?.replace(/\s/g, ''),
        read: () => fromBlock(block, request),
      })),
      () => {
        if (blocks.length === 0) return malformed('the key is truncated or damaged: its PEM has no whole BEGIN line');
        if (request.choice.takesPublic) return unsupported('this PEM file has no key or certificate in it');
        if (blocks.some(({ label }) => label.includes('PUBLIC KEY'))) return notPrivate('a public key');
        if (blocks.some(({ label }) => label.includes('CERTIFICATE')))
          return notPrivate('a certificate or a certificate request');
        return notPrivate('a PEM file with no private key in it');
      },
    )
  );
}

/**
 * As node:crypto does: any public keys, or else the first certificate, which in a chain is the subject's own. `keyName`
 * may choose another. A request or a PKCS#7 bundle comes last, after any private key.
 */
function publicBlocks(blocks: Block[], choice: KeyChoice): Block[] | undefined {
  const labelled = (pattern: RegExp): Block[] => blocks.filter(({ label }) => pattern.test(label));
  const certificates = labelled(/CERTIFICATE$/);
  const others = labelled(SECRET).length > 0 ? [] : labelled(/REQUEST$|^PKCS ?#?7|^CMS/);
  return [labelled(/PUBLIC KEY$/), choice.isOpen ? certificates : certificates.slice(0, 1), others].find(
    ({ length }) => length > 0,
  );
}

const certificatesIn = (pem: string): X509Certificate[] =>
  blocksOf(withoutEscapes(pem))
    .filter(({ label }) => label === 'CERTIFICATE')
    .map(({ body = '' }) => new X509Certificate(Buffer.from(body, 'base64')));

/** Whether each certificate after the first has issued another. */
export function isChain(pem: string): boolean {
  try {
    return certificatesIn(pem).every((each, i, all) => i === 0 || isIssuer(each, all));
  } catch {
    return false;
  }
}

/** Where the files' certificates form one chain, this leaves out the files of the issuers. */
export function subjectOfChain<File extends { pem: string }>(files: File[]): File[] {
  try {
    const lists = files.map(({ pem }) => certificatesIn(pem));
    const all = lists.flat();
    const subjects = lists.filter((list) => list.length > 0 && !isIssuer(list[0], all));
    return subjects.length === 1 ? files.filter((_, i) => lists[i].length === 0 || lists[i] === subjects[0]) : files;
  } catch {
    // A damaged certificate gets its error when it is read.
    return files;
  }
}

/** `certutil -encode` labels whatever file it is given as a certificate. A real one starts with two long SEQUENCEs. */
function unwrapCertutil(blocks: Block[], readFile: (bytes: Buffer) => FoundKey | undefined): FoundKey | undefined {
  const [{ label = '', body = undefined } = {}] = blocks;
  if (blocks.length !== 1 || label !== 'CERTIFICATE' || body === undefined) return undefined;
  return usingSecret(secretFromText(body, 'base64'), (bytes) =>
    /^30(81..|82....)308/.test(bytes.toString('hex', 0, 6)) ? undefined : readFile(bytes),
  );
}

/** Undoes any depth of JSON's or a shell's escapes. A backslash has no other meaning in PEM. */
function withoutEscapes(text: string): string {
  return text.replace(/\\+(?:u00([0-9a-fA-F]{2})|([nrt]))?/g, (_, code?: string, space?: string) => {
    if (code !== undefined) return String.fromCharCode(Number.parseInt(code, 16));
    return space === undefined ? '' : '\n';
  });
}

function blocksOf(text: string): Block[] {
  const blocks: Block[] = [];
  let start: number | undefined;
  for (const { 0: marker, 1: kind, 2: words, index } of text.matchAll(MARKER)) {
    const label = words.replace(/\s+/g, ' ');
    if (kind === 'BEGIN') blocks.push({ label, lacks: 'END' });
    else if (start !== undefined && blocks.at(-1)?.label.endsWith('KEY') === label.endsWith('KEY')) {
      blocks.push({ label: blocks.pop()?.label ?? label, body: text.slice(start, index) });
    } else blocks.push({ label, lacks: 'BEGIN' });
    start = kind === 'BEGIN' ? index + marker.length : undefined;
  }
  return blocks;
}

function fromBlock({ label, body, lacks }: Block, request: Request): FoundKey {
  if (label.startsWith('OPENSSH')) {
    throw unsupported('this is an OpenSSH key; if it is RSA, convert a copy with `ssh-keygen -p -m PKCS8 -f FILE`');
  }
  if (label === 'SSH2 PUBLIC KEY')
    throw unsupported('this is an SSH2 public key; convert it with `ssh-keygen -i -f FILE`');
  if (/^(PGP|SSH2)/.test(label)) throw unsupported('this is a PGP or SSH2 key; convert it to PKCS#8');
  if (label.startsWith('RSA-PSS')) {
    throw unsupported('this form of an RSA-PSS key has lost its restrictions; write the key as PKCS#8');
  }
  if (label.startsWith('EC ')) throw notRsa('an EC key');
  if (label.startsWith('DSA ')) throw notRsa('a DSA key');
  if (body === undefined) throw malformed(`the key is truncated: its PEM has no ${lacks} line`);

  const [headers = '', cipher, iv] = HEADERS.exec(body) ?? [];
  const base64 = body.slice(headers.length).replace(/\s+/g, '');
  if (base64 === '') throw malformed('the key is truncated: its PEM has nothing between BEGIN and END');
  if (!/^[A-Za-z0-9+/]+={0,2}$/.test(base64)) throw malformed('the key is damaged: its PEM is not valid base64');
  if (headers === '') return usingSecret(secretFromText(base64, 'base64'), (der) => fromDer(der, request));

  // The IV is one block of the cipher, and a mode other than CBC needs no whole blocks.
  if (/CBC$/i.test(cipher) && Buffer.byteLength(base64, 'base64') % (iv.length / 2) !== 0) {
    throw malformed('the key is truncated: its encrypted data ends within a block');
  }
  const lines = ['Proc-Type: 4,ENCRYPTED', `DEK-Info: ${cipher},${iv}`, '', ...(base64.match(/.{1,64}/g) ?? [])];
  const pem = `-----BEGIN ${label}-----\n${lines.join('\n')}\n-----END ${label}-----\n`;
  return fromKeyObject(decrypt({ key: pem }, request.passphrase));
}
