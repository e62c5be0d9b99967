// No message about a setting may hold its value, which may be a secret.
import { HeddleError, type HeddleErrorDetails } from '../../errors/heddle-error.js';

/** `source` is a file's path, or a place in the config. `problem` follows a colon. */
export function unreadable(source: string, problem: string, hint?: string): HeddleError {
  return new HeddleError('SETTINGS_UNREADABLE', `The settings in ${source} cannot be read: ${problem}.`, { hint });
}

/** `problem` completes "The setting "a.b" …". */
export function invalidSetting(
  path: readonly string[],
  problem: string,
  source: string | undefined,
  more: Pick<HeddleErrorDetails, 'hint' | 'suggestions'> = {},
): HeddleError {
  const subject = path.length > 0 ? `The setting "${path.join('.')}"` : 'The whole of the settings';
  const details = source === undefined ? [] : [`From: ${source}`];
  return new HeddleError('INVALID_SETTING', `${subject} ${problem.replace(/\.$/, '')}.`, { details, ...more });
}
