import type { Declined } from '../core/errors.js';
import { settings } from '../core/scheduling/settings.js';
import { warnOfSetting } from '../hooks/report.js';

/** For a hook that hands its call back to forge when it throws. A bad setting would otherwise pass in silence. */
export function settingsOrWarning(): ReturnType<typeof settings> {
  try {
    return settings();
  } catch (error) {
    warnOfSetting(error);
    throw error;
  }
}

/** Why no setting is in force, after a warning of that. */
export function badSetting(): Declined | undefined {
  try {
    return void settingsOrWarning();
  } catch (error) {
    return (error as Error).message;
  }
}
