// Tells the program of results that have failed their check.
import { channel } from 'node:diagnostics_channel';
import { warnOnce } from './ledger.js';

const faults = channel('forge-rsa-simd:fault');

export function announceFaults(count: number): void {
  warnOnce(
    'FORGE_RSA_SIMD_FAULT',
    'an RSA result failed its check and was discarded: a key is bad, or the hardware is faulty; ' +
      'report().stats.faults counts any more',
  );
  faults.publish({ count });
}
