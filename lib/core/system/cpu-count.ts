import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

function read(file: string): string {
  try {
    // Most of these files are missing, and an exception costs more than this question.
    return existsSync(file) ? readFileSync(file, 'utf8').trim() : '';
  } catch {
    return '';
  }
}

/** The CPUs that this process may use. Node 20 does not count a cgroup's CPU quota, so that is read here. */
export function usableCpus(cgroupRoot = '/sys/fs/cgroup', membership = '/proc/self/cgroup'): number {
  const groups = read(membership);
  const version2 = withAncestors(/^0::(.*)/m.exec(groups)?.[1]).map((group) => read(`${cgroupRoot}${group}/cpu.max`));
  const version1 = withAncestors(/^\d+:(?:\w+,)*cpu(?:,\w+)*:(.*)/m.exec(groups)?.[1]).map((group) =>
    ['quota', 'period'].map((name) => read(`${cgroupRoot}/cpu${group}/cpu.cfs_${name}_us`)).join(' '),
  );
  return Math.min(availableParallelism(), ...[...version2, ...version1].map(cpusAllowedBy));
}

/** A quota on any of them binds the process. A container may see its own group at the root, whatever its path. */
function withAncestors(group = ''): string[] {
  const names = group.split('/');
  return names.map((_, depth) => names.slice(0, depth + 1).join('/'));
}

function cpusAllowedBy(limit: string): number {
  const [quota, period] = limit.split(' ').map(Number);
  return quota > 0 && period > 0 ? Math.max(1, Math.floor(quota / period)) : Number.POSITIVE_INFINITY;
}
