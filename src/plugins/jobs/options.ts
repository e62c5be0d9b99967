import { checkOptions, HeddleError, type App, type OptionRule, type Settings } from '../../index.js';
import { ANYTHING, BEAN_NAME, BOOLEAN, FUNCTION } from '../../internal.js';
import { milliseconds, TIMEOUT } from '../../support/timers.js';
import { isPlainObject } from '../../support/values.js';
import type { BossClass } from './boss.js';

/** A URL, or the options of pg-boss, such as `{ connectionString, schema, ssl }`. */
type Connection = string | { readonly schema?: string; readonly [option: string]: unknown };

/** Times are milliseconds. */
export interface JobsOptions {
  /** The database for exclusive jobs and durable events, or a function that reads it from the settings, if they name one. */
  readonly postgres?: Connection | ((settings: Settings) => Connection | null | undefined) | undefined;
  /** Whether schedules fire; by default everywhere but in `test`. With `false`, no stored event is delivered either. */
  readonly enabled?: boolean | undefined;
  /** Another name for the bean `jobRunner`. */
  readonly bean?: string;
  /** Gets failures and skipped runs. By default the app's logger does. */
  readonly onError?: (error: HeddleError) => unknown;
  /** How long `close()` waits for running jobs; 10,000 by default. */
  readonly closeTimeout?: number;
  /** How often each queue is asked for work that another replica or a retry has left; 1,000 by default. */
  readonly pollInterval?: number;
  /** How long an exclusive run or a delivery may take before it counts as lost; 900,000 by default. */
  readonly lease?: number;
  /** The class of pg-boss, for a bundler or an alias. By default the package is imported. */
  readonly pgBoss?: BossClass;
}

const RULES: Record<keyof JobsOptions, OptionRule> = {
  postgres: ANYTHING,
  enabled: BOOLEAN,
  bean: BEAN_NAME,
  onError: FUNCTION,
  closeTimeout: TIMEOUT,
  pollInterval: milliseconds(1, 3_600_000),
  // pg-boss allows less than a day.
  lease: milliseconds(1000, 86_000_000),
  pgBoss: ['the class that pg-boss exports', (value) => typeof value === 'function'],
};

export function checkJobsOptions(options: JobsOptions): void {
  checkOptions(options, RULES, 'jobs()');
  const { postgres } = options;
  if (postgres !== undefined && typeof postgres !== 'function') readConnection(postgres, '"postgres" in jobs() is');
}

/** Empty text counts as nothing: it is what a variable without a value gives. */
export function givesNothing({ postgres }: JobsOptions, settings: Settings): boolean {
  return typeof postgres === 'function' && (postgres(settings) ?? '') === '';
}

export function connectionOf({ postgres }: JobsOptions, app: App): Exclude<Connection, string> {
  const given = typeof postgres === 'function' ? postgres(app.settings) : postgres;
  return readConnection(given, 'The function "postgres" of jobs() gave');
}

/** The driver would ignore what it does not know, and connect to its default database. No message shows a password. */
function readConnection(given: unknown, subject: string): Exclude<Connection, string> {
  const refuse = (what: string, hint: string) => new HeddleError('INVALID_CONFIG', `${subject} ${what}.`, { hint });
  if (given === '') {
    throw refuse(
      'empty',
      'Give the URL. To run without a database where it is not set, give a function that reads it.',
    );
  }
  if (typeof given === 'string') {
    if (!given.startsWith('sqlite:')) return { connectionString: given };
    throw refuse('a SQLite URL', 'pg-boss needs PostgreSQL. Without "postgres", events and jobs run in the process.');
  }
  if (!isPlainObject(given)) {
    throw refuse('neither a URL nor the options of pg-boss', 'pg-boss opens its own pool, so give it the URL.');
  }
  if ('url' in given) throw refuse('an object with "url"', 'Give the URL itself, or name it "connectionString".');
  return given;
}
