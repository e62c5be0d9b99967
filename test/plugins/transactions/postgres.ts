import { randomUUID } from 'node:crypto';
import pg from 'pg';

const server = process.env.HEDDLE_TEST_POSTGRES;

export interface Postgres {
  /** Of a schema that is empty at the start of each test. */
  url: string;
  /** A name for a second schema, which is dropped too. */
  spareSchema: string;
  /** Gives the rows, on a connection of its own. */
  sql(text: string, values?): Promise<any[]>;
}

/** Runs `suite` when HEDDLE_TEST_POSTGRES holds a URL. */
export function onPostgres(title: string, suite: (database: Postgres) => void) {
  if (!server) return;
  describe(title, function () {
    this.timeout(90_000);
    const schemas: string[] = [];
    let client: pg.Client;
    const database: Postgres = {
      url: '',
      spareSchema: '',
      sql: async (text, values) => (await client.query(text, values)).rows,
    };
    before(() => (client = new pg.Client(server)).connect());
    beforeEach(async () => {
      const schema = `heddle_${randomUUID().replaceAll('-', '')}`;
      schemas.push(schema, (database.spareSchema = `${schema}_2`));
      await database.sql(`create schema ${schema}; set search_path = ${schema}`);
      const url = new URL(server);
      url.searchParams.set('options', `-c search_path=${schema}`);
      database.url = url.href;
    });
    after(async () => {
      for (const schema of schemas) await database.sql(`drop schema if exists ${schema} cascade`);
      await client.end();
    });
    suite(database);
  });
}
