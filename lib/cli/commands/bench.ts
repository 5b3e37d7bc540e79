import * as crypto from 'node:crypto';
import { promisify } from 'node:util';
import { sign } from '../../core/operations/sign.js';
import { loadKey } from '../../core/reading/load.js';
import { bulkWindow } from '../../core/scheduling/queue.js';
import { settings } from '../../core/scheduling/settings.js';
import { defaultForge } from '../../forge/copies.js';
import { install as hookForge } from '../../forge/install.js';
import { createIssuer } from '../../jwt/issuer.js';
import { install as hookWebCrypto } from '../../webcrypto/index.js';
import { type Contender, compare, median } from '../compare.js';
import { UsageError } from '../errors.js';
import { alignColumns, type Command } from '../flags.js';
import { describeMachine } from './info.js';

const FLAGS = {
  bits: { value: 'NUMBER', help: 'the size of the throwaway key: 2048, 3072 or 4096 (default: 2048)' },
  seconds: { value: 'NUMBER', help: 'how long to measure in all (default: 9)' },
} as const;

interface Task {
  title: string;
  peer: string;
  inFlight: number;
  before: Contender;
  after: Contender;
}

/** The part of node-forge that is timed. */
interface ForgeSigning {
  pki: { privateKeyFromPem(pem: string): { sign(digest: unknown): string } };
  md: { sha256: { create(): { update(text: string): unknown } } };
}

export const bench: Command<typeof FLAGS> = {
  summary: 'Measure the gain on this machine, in about ten seconds',
  usage: '[options]',
  example: '--bits 4096',
  flags: FLAGS,
  maxOperands: 0,

  async run({ bits = '2048', seconds = '9' }) {
    if (!['2048', '3072', '4096'].includes(bits)) throw new UsageError('--bits must be 2048, 3072 or 4096');
    if (!(Number(seconds) >= 1 && Number(seconds) <= 600)) throw new UsageError('--seconds must be from 1 to 600');
    process.stdout.write(`${describeMachine()}\nMeasuring RSA-${bits} signatures for about ${seconds} s...\n\n`);

    const tasks = await createTasks(Number(bits));
    const rows = [['Task', 'Peer', 'Peer per s', 'Here per s', 'Gain per CPU-second']];
    for (const { title, peer, inFlight, before, after } of tasks) {
      const result = await compare(before, after, inFlight, Number(seconds) / tasks.length);
      const rates = [result.before, result.after].map((rate) => Math.round(rate).toLocaleString('en-US').padStart(10));
      const { gains } = result;
      const [middle, least, greatest] = [median(gains), gains[0], gains[gains.length - 1]].map((x) => x.toFixed(1));
      rows.push([title, peer, ...rates, `${middle}x (${least} to ${greatest})`]);
    }
    const conclusion =
      settings().lanes > 1
        ? 'Calls that are in flight together share a batch, and gain the most.'
        : 'This back end does not batch, so expect no gain in CPU time over node:crypto.';
    process.stdout.write(`${alignColumns(rows)}\n${conclusion}\n`);
  },
};

async function createTasks(bits: number): Promise<Task[]> {
  const { privateKey: pem } = await promisify(crypto.generateKeyPair)('rsa', {
    modulusLength: bits,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const [nodeKey, key] = [crypto.createPrivateKey(pem), loadKey(pem)];
  const issuer = createIssuer({ key });
  const claims = { iss: 'https://issuer.example', sub: 'user-1', scope: 'read write' };
  const message = Buffer.from((await issuer.issue(claims)).split('.', 2).join('.'));
  const { subtle } = crypto.webcrypto;
  const algorithm = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
  const der = nodeKey.export({ type: 'pkcs8', format: 'der' });
  const cryptoKey = await subtle.importKey('pkcs8', der, algorithm, true, ['sign']);

  const signInPool = promisify(crypto.sign);
  const pooled = { call: () => signInPool('sha256', message, nodeKey) };
  const webCrypto = { call: () => subtle.sign(algorithm, cryptoKey, message) };
  const many = Math.min(bulkWindow(), settings().maxQueue);
  return [
    {
      title: 'sign, one at a time',
      peer: 'node:crypto',
      inFlight: 1,
      before: pooled,
      after: { call: () => sign(key, message) },
    },
    {
      title: `RS256 tokens, ${many} at once`,
      peer: 'node:crypto',
      inFlight: many,
      before: pooled,
      after: { call: () => issuer.issue(claims) },
    },
    {
      title: `WebCrypto (jose), ${many} at once`,
      peer: 'unhooked',
      inFlight: many,
      before: webCrypto,
      after: { ...webCrypto, prepare: hookWebCrypto },
    },
    ...forgeTasks(pem),
  ];
}

function forgeTasks(pem: string): Task[] {
  let forge: ForgeSigning;
  try {
    forge = defaultForge() as unknown as ForgeSigning;
  } catch {
    // Without node-forge there is nothing of it to speed up.
    return [];
  }
  const key = forge.pki.privateKeyFromPem(pem);
  const before = { call: () => key.sign(forge.md.sha256.create().update('message')) };
  const after = { ...before, prepare: () => hookForge(forge) };
  return [{ title: 'node-forge, one at a time', peer: 'unhooked', inFlight: 1, before, after }];
}
