// The options of persistence(), and what they mean in one app.
import { fileURLToPath } from 'node:url';
import type { Knex } from 'knex';
import { checkOptions, HeddleError, type App, type OptionRule } from '../../index.js';
import { ANYTHING, BOOLEAN, either, FUNCTION, oneOf, TEXT, wholeNumber } from '../../internal.js';
import { isInstance, isPlainObject, PLAIN_OBJECT } from '../../support/values.js';
import { addressOf, type Address, type PoolOptions } from './database/connect.js';

export interface DataSourceOptions {
  /** `sqlite:<path>`, `sqlite::memory:` or `postgres://…`. By default memory in tests, else `./data/<env>.db`. */
  readonly url?: string | undefined;
  /** By default `validate` in production or with `migrations`, else `update`. */
  readonly dbCreate?: 'update' | 'validate' | 'create-drop' | 'none' | undefined;
  /** A folder of knex migrations, or knex's own options for them. They run at boot, before `dbCreate` applies. */
  readonly migrations?: string | URL | Readonly<Record<string, unknown>> | undefined;
  readonly pool?: PoolOptions | undefined;
  /** Options for the driver, such as pg's `ssl`. They rank above the URL. */
  readonly connection?: Readonly<Record<string, unknown>> | undefined;
  /** Prints each statement, or gives it to the function. Bound values are never shown. */
  readonly logSql?: boolean | ((sql: string) => void) | undefined;
}

export interface PersistenceOptions {
  /** The app's `settings.dataSource` ranks above it, option by option. */
  readonly dataSource?: DataSourceOptions;
  /** The default of `save`'s option. */
  readonly failOnError?: boolean;
  /** Validation messages by `Class.field.code` or `code`. `{0}` is the field, `{1}` the class and `{2}` the value. */
  readonly messages?: Readonly<Record<string, string>>;
  /** Gets each difference that `dbCreate: 'update'` leaves; by default the app's logger, or else `console.warn`. */
  readonly log?: (line: string) => void;
  /** Gets what an after-commit or after-rollback callback threw. By default the app's logger does. */
  readonly onError?: (error: HeddleError) => unknown;
}

export interface DataSourceSettings {
  readonly address: Address;
  readonly hasUrl: boolean;
  readonly dbCreate: NonNullable<DataSourceOptions['dbCreate']>;
  readonly migrations: Knex.MigratorConfig | undefined;
  readonly pool: PoolOptions;
  readonly logSql: DataSourceOptions['logSql'];
}

const MESSAGES: OptionRule = [
  'an object of strings',
  (value) => isPlainObject(value) && Object.values(value).every(TEXT[1]),
];
const FILE_URL: OptionRule = ['a file URL', (value) => isInstance(value, URL) && value.protocol === 'file:'];
const DATA_SOURCE_RULES = {
  url: TEXT,
  dbCreate: oneOf('update', 'validate', 'create-drop', 'none'),
  migrations: either(TEXT, either(FILE_URL, PLAIN_OBJECT)),
  pool: PLAIN_OBJECT,
  connection: ANYTHING,
  logSql: either(BOOLEAN, FUNCTION),
};

export function checkPersistenceOptions(options: PersistenceOptions): void {
  const rules = {
    dataSource: PLAIN_OBJECT,
    failOnError: BOOLEAN,
    messages: MESSAGES,
    log: FUNCTION,
    onError: FUNCTION,
  };
  checkOptions(options, rules, 'persistence()');
}

export function dataSourceSettings(app: App, given: DataSourceOptions = {}): DataSourceSettings {
  const fromApp = withTextRead((app.settings as Record<string, unknown>).dataSource ?? {}) as DataSourceOptions;
  checkOptions(given, DATA_SOURCE_RULES, 'dataSource');
  checkOptions(fromApp, DATA_SOURCE_RULES, 'settings.dataSource');
  const pool = { ...given.pool, ...fromApp.pool };
  checkOptions(pool, { max: wholeNumber(1), acquireTimeoutMillis: wholeNumber(1) }, 'dataSource.pool');
  // The usual message would show the value, which may hold a password.
  if (![given.connection, fromApp.connection].every((options) => options === undefined || isPlainObject(options))) {
    throw new HeddleError('INVALID_CONFIG', "dataSource.connection must be an object of the driver's options.", {
      hint: 'A URL belongs in dataSource.url.',
    });
  }
  const connection = { ...given.connection, ...fromApp.connection };

  const production = app.env === 'production';
  const migrations = fromApp.migrations ?? given.migrations;
  const dbCreate = fromApp.dbCreate ?? given.dbCreate ?? (production || migrations ? 'validate' : 'update');
  if (dbCreate === 'create-drop' && (production || migrations)) {
    const where = production ? 'in production' : 'together with migrations';
    throw new HeddleError('INVALID_CONFIG', `dbCreate 'create-drop' deletes all rows, and is refused ${where}.`, {
      hint: "Use 'validate' or 'update'.",
    });
  }
  const directory = isInstance(migrations, URL) ? fileURLToPath(migrations) : migrations;
  return {
    address: { ...addressOf(fromApp.url ?? given.url, app.env), connection },
    hasUrl: (fromApp.url ?? given.url) !== undefined,
    dbCreate,
    migrations: typeof directory === 'string' ? { directory } : directory,
    pool,
    logSql: fromApp.logSql ?? given.logSql,
  };
}

/** Environment variables hold text, and these options have no default in `settings` whose type it could take. */
function withTextRead(options: unknown): unknown {
  if (!isPlainObject(options)) return options;
  const { logSql, pool } = options;
  const read = { ...options };
  if (typeof logSql === 'string' && /^(true|yes|on|1|false|no|off|0)$/i.test(logSql)) {
    read.logSql = /^(true|yes|on|1)$/i.test(logSql);
  }
  const number = (value: unknown) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value);
  if (isPlainObject(pool))
    read.pool = Object.fromEntries(Object.entries(pool).map(([key, value]) => [key, number(value)]));
  return read;
}

/** `APP_DATASOURCE__URL` and `APP_DATA_SOURCE_URL` make other settings, and would leave the app on another database. */
export function misspeltUrls({ settings }: App): HeddleError[] {
  const { dataSource, ...others } = settings as Record<string, unknown>;
  const used = isPlainObject(dataSource) ? dataSource.url : undefined;
  return Object.entries(others).flatMap(([key, value]) => {
    const isGroup = /^datasource$/i.test(key) && isPlainObject(value);
    const url = isGroup ? value.url : /^datasourceurl$/i.test(key) ? value : undefined;
    if (url === undefined || url === used) return [];
    return new HeddleError('NEAR_MISS', `persistence() does not read the setting "${key}${isGroup ? '.url' : ''}".`, {
      suggestions: ['dataSource.url'],
      hint: 'As a variable, that is DATA_SOURCE__URL after the prefix.',
    });
  });
}
