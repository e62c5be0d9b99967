import { checkOptions, HeddleError, type App, type OptionRule, type Settings } from '../../index.js';
import { BEAN_NAME, BOOLEAN, FUNCTION, milliseconds, TIMEOUT } from '../shared/option-rules.js';
import type { BossClass } from './boss.js';

/** A URL, or the options of pg-boss, such as `{ connectionString, schema, ssl }`. */
type Connection = string | { readonly schema?: string; readonly [option: string]: unknown };

/** Times are milliseconds. */
export interface JobsOptions {
  /** The database for exclusive jobs and durable events, or a function that reads it from the settings. */
  readonly postgres?: Connection | ((settings: Settings) => Connection) | undefined;
  /** Whether schedules fire; by default everywhere but in `test`. With `false`, no stored event is delivered either. */
  readonly enabled?: boolean | undefined;
  /** Another name for the bean `jobRunner`. */
  readonly bean?: string;
  /** Gets failures and skipped runs. By default they are process warnings. */
  readonly onError?: (error: HeddleError) => unknown;
  /** How long `close()` waits for running jobs; 20,000 by default. */
  readonly closeTimeout?: number;
  /** How often each queue is asked for work that another replica or a retry has left; 1,000 by default. */
  readonly pollInterval?: number;
  /** How long an exclusive run or a delivery may take before it counts as lost; 900,000 by default. */
  readonly lease?: number;
  /** The class of pg-boss, for a bundler or an alias. By default the package is imported. */
  readonly pgBoss?: BossClass;
}

export const CLOSE_TIMEOUT = 20_000;

const isConnection = (value: unknown) =>
  typeof value === 'string' ? value !== '' : typeof value === 'object' && value !== null;
const RULES: Record<keyof JobsOptions, OptionRule> = {
  postgres: [
    'a URL, the options of pg-boss, or a function',
    (value) => isConnection(value) || typeof value === 'function',
  ],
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
}

export function connectionOf({ postgres }: JobsOptions, app: App): Exclude<Connection, string> {
  const given = typeof postgres === 'function' ? postgres(app.settings) : postgres!;
  if (isConnection(given)) return typeof given === 'string' ? { connectionString: given } : given;
  throw new HeddleError('INVALID_CONFIG', 'The function "postgres" of jobs() gave neither a URL nor options.');
}
