// Which of the package's binaries suit this process.
import { readFileSync } from 'node:fs';

export function usesMusl(): boolean {
  if (process.platform !== 'linux') return false;
  if (process.env.LIBC) return process.env.LIBC === 'musl';
  try {
    return readFileSync('/proc/self/maps', 'utf8').includes('/ld-musl-');
  } catch {
    // The permission model hides that file. A report needs no permission, but takes milliseconds.
    const report = process.report as NodeJS.ProcessReport & { excludeNetwork?: boolean };
    const { excludeNetwork = false } = report;
    report.excludeNetwork = true;
    const { header } = report.getReport() as { header: { glibcVersionRuntime?: string } };
    report.excludeNetwork = excludeNetwork;
    return header.glibcVersionRuntime === undefined;
  }
}

/** Such as `linux-x64`, `linux-x64-musl` or `win32-x64`. */
export function platformName(): string {
  return `${process.platform}-${process.arch}${usesMusl() ? '-musl' : ''}`;
}
