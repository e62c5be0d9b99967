import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { createApp, Domain } from 'heddle';
import { Entity, Field, persistence } from 'heddle/domain';
import knex from 'knex';
import { start } from '../../support/apps.js';
import { scratch } from '../../support/paths.js';

const server = process.env.HEDDLE_TEST_POSTGRES;

export interface TestDatabase {
  readonly isSqlite: boolean;
  /** Of a database that is empty at the start of each test, and that outlives an app. */
  url: string;
  config(classes, options?, more?): any;
  /** Boots an app that is closed when the test ends. */
  start(classes, options?, more?): ReturnType<typeof start>;
  /** Boots an app, runs `work` with its knex instance, and closes it. */
  during(classes, options, work: (dataSource) => unknown): Promise<void>;
  /** Runs statements with no domain classes about. */
  run(...statements: string[]): Promise<void>;
}

/** Runs `suite` on SQLite, and on PostgreSQL when HEDDLE_TEST_POSTGRES holds a URL. */
export function onEachDatabase(title: string, suite: (database: TestDatabase) => void) {
  describe(`${title} on SQLite`, function () {
    this.timeout(30_000);
    const database = testDatabase(true);
    beforeEach(() => {
      database.url = `sqlite:${join(scratch(), 'test.db')}`;
    });
    suite(database);
  });

  if (!server) return;
  describe(`${title} on PostgreSQL`, function () {
    this.timeout(30_000);
    const database = testDatabase(false);
    const admin = knex({ client: 'pg', connection: server, pool: { min: 0 } });
    const schemas: string[] = [];
    beforeEach(async () => {
      const schema = `heddle_${randomUUID().replaceAll('-', '')}`;
      schemas.push(schema);
      await admin.schema.createSchema(schema);
      const url = new URL(server);
      // A zone with odd offsets shows any reliance on the server's.
      url.searchParams.set('options', `-c search_path=${schema} -c timezone=America/St_Johns`);
      database.url = url.href;
    });
    after(async () => {
      for (const schema of schemas) await admin.schema.dropSchema(schema, true);
      await admin.destroy();
    });
    suite(database);
  });
}

function testDatabase(isSqlite: boolean): TestDatabase {
  const database: TestDatabase = {
    isSqlite,
    url: '',
    config(classes, { dataSource = {}, ...options } = {}, { plugins = [], ...more } = {}) {
      const plugin = persistence({ dataSource: { url: database.url, ...dataSource }, log() {}, ...options });
      return { classes, env: 'test', plugins: [plugin, ...plugins], ...more };
    },
    start: (...args) => start(database.config(...args)),
    async during(classes, options, work) {
      const app = await createApp(database.config(classes, options));
      try {
        await work(app.get('dataSource'));
      } finally {
        await app.close();
      }
    },
    run: (...statements) =>
      database.during([], {}, async (dataSource) => {
        for (const statement of statements) await dataSource.raw(statement);
      }),
  };
  return database;
}

/** Boots an app on SQLite in memory. */
export function startInMemory(classes, options = {}, more = {}) {
  return start({ classes, env: 'test', plugins: [persistence(options)], ...more });
}

/** The statements that `work` sends. */
export async function statementsOf(app, work: () => unknown) {
  const statements: string[] = [];
  const listener = ({ sql }) => statements.push(sql);
  app.get('dataSource').on('query', listener);
  await work();
  app.get('dataSource').removeListener('query', listener);
  return statements;
}

/** `field:code` for each error of the object. */
export function codesOf(object) {
  return object.errors.allErrors.map(({ field, code }) => `${field}:${code}`);
}

/** A promise to open by hand. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** A domain class with these fields, each given as the options of `@Field` or as a decorator. */
export function entity(name: string, fields = {}, mapping = {}) {
  const type = { [name]: class extends Entity {} }[name];
  Object.assign(type, { mapping });
  for (const [key, how] of Object.entries(fields)) (typeof how === 'function' ? how : Field(how))(type.prototype, key);
  Domain()(type);
  return type;
}

/** Runs `work` with the process in that time zone. */
export async function inTimeZone(zone: string, work: () => unknown) {
  const original = process.env.TZ;
  process.env.TZ = zone;
  try {
    await work();
  } finally {
    if (original === undefined) delete process.env.TZ;
    else process.env.TZ = original;
  }
}
