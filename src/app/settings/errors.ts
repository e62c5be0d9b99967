// No message about a setting may hold its value, which may be a secret.
import { describeThrown } from '../../errors/describe.js';
import { HeddleError, type HeddleErrorDetails } from '../../errors/heddle-error.js';

/** `source` is a file's path, or a place in the config. `problem` follows a colon. */
export function unreadable(source: string, problem: string, hint?: string): HeddleError {
  return new HeddleError('SETTINGS_UNREADABLE', `The settings in ${source} cannot be read: ${problem}.`, { hint });
}

/** For what a source threw. A parser's error quotes the text that it was given, so only its name is kept. */
export function sourceFailed(source: string, cause: unknown): HeddleError {
  if (cause instanceof HeddleError) return cause;
  const { name, code } = Object(cause) as { name?: unknown; code?: unknown };
  const kind = code === 'ERR_INVALID_URL' ? code : String(name);
  if (/syntax|parse|yaml|toml|INVALID_URL/i.test(kind)) {
    return unreadable(source, `it threw ${kind}, whose message may quote a value`, 'Catch it there to see it.');
  }
  return new HeddleError('SETTINGS_UNREADABLE', `${source} failed: ${describeThrown(cause)}`, { cause });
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
