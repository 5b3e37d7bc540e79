import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

/** The CPUs that this process may use. Node 20 does not count a container's CPU limit, so that is read here. */
export function usableCpus(cgroupRoot = '/sys/fs/cgroup'): number {
  const read = (file: string): string => {
    try {
      return readFileSync(`${cgroupRoot}/${file}`, 'latin1').trim();
    } catch {
      return '';
    }
  };
  const limit = read('cpu.max') || `${read('cpu/cpu.cfs_quota_us')} ${read('cpu/cpu.cfs_period_us')}`;
  const [quota, period] = limit.split(' ').map(Number);
  const allowed = quota > 0 && period > 0 ? Math.max(1, Math.floor(quota / period)) : Number.POSITIVE_INFINITY;
  return Math.min(availableParallelism(), allowed);
}
