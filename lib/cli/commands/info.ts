import { cpus } from 'node:os';
import { info as engineInfo } from '../../core/scheduling/settings.js';
import { alignColumns, type Command } from '../flags.js';

const FLAGS = { json: { help: "print the library's info() as JSON" } } as const;

export const info: Command<typeof FLAGS> = {
  summary: 'Print the CPU flags, the back end and why',
  usage: '[--json]',
  example: '--json',
  flags: FLAGS,
  maxOperands: 0,

  async run({ json }) {
    process.stdout.write(json ? `${JSON.stringify(engineInfo(), null, 2)}\n` : describeMachine());
  },
};

export function describeMachine(): string {
  const { backend, lanes, available, threads, reason, cpuFlags } = engineInfo();
  const noFlags = available.length > 1 ? 'none that a SIMD back end uses' : 'unknown without the addon';
  return alignColumns([
    ['CPU', cpus()[0]?.model.trim() ?? 'unknown'],
    ['CPU flags', cpuFlags.join(' ') || noFlags],
    ['Node', `${process.versions.node} on ${process.platform}-${process.arch}, OpenSSL ${process.versions.openssl}`],
    ['Back end', `${backend}, ${lanes} ${lanes === 1 ? 'lane' : 'lanes'}`],
    ['Why', reason],
    ['Available', available.join(' ')],
    ['Threads', String(threads)],
  ]);
}
