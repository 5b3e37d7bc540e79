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
