// FORGE_RSA_SIMD_REPORT. Most programs do not set it, and so do not load the code that prints.
import { ledger, warnOnce } from './ledger.js';
import { asSwitch, badVariable, textOf } from './variables.js';

const MIN_PERIOD_MS = 10;
const MAX_PERIOD_MS = 24 * 24 * 3600 * 1000;

/** Zero for anything but a number with a unit. A number alone could mean seconds as well as milliseconds. */
function millisecondsIn(text: string): number {
  try {
    return /[a-z]$/.test(text) ? ((require('ms') as (text: string) => number | undefined)(text) ?? 0) : 0;
  } catch {
    // It refuses a very long text.
    return 0;
  }
}

function periodOf(text: string): number {
  const period = millisecondsIn(text);
  if (period >= MIN_PERIOD_MS && period <= MAX_PERIOD_MS) return period;
  throw badVariable('REPORT', 'one of 0, 1, or a period from 10ms to 24d, such as 30s');
}

/** Whether to print at exit, or else the period. It throws for a bad value. */
export function reportSetting(): boolean | number {
  const text = textOf('REPORT');
  return asSwitch(text || '0') ?? periodOf(text);
}

/** Starts the thread's report, if it is asked for and has not begun. A report is never worth an error. */
export function reportIfAsked(ownBackend: () => string): void {
  try {
    const wish = !ledger.isPrinting && reportSetting();
    if (wish === false) return;
    (require('./report-printer.js') as typeof import('./report-printer.js')).startPrinting(
      ownBackend,
      wish === true ? undefined : wish,
    );
    ledger.isPrinting = true;
  } catch (error) {
    warnOnce('FORGE_RSA_SIMD_BAD_SETTING', `there is no report: ${(error as Error).message}`, 'report');
  }
}
