import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { createApp } from 'heddle';
import { runMigrations } from 'heddle/domain';
import { bootFault, warningsDuring } from '../../../support/errors.js';
import { scratch } from '../../../support/paths.js';
import { runNode } from '../../../support/process.js';
import { entity, gate, onEachDatabase } from '../databases.js';

const migration = (body, transaction = true) =>
  `export async function up(db) { ${body} }\nexport async function down() {}\nexport const config = { transaction: ${transaction} };`;
const create = (name) => `await db.schema.createTable('${name}', (t) => t.text('a'));`;
const codes = (warnings) => warnings.map(({ code }) => code);

const MAIN = `import { createApp } from 'heddle';
  import { persistence } from 'heddle/domain';
  await createApp({ plugins: [persistence({ dataSource: { url: process.argv[2], migrations: JSON.parse(process.argv[3]) } })] });`;

onEachDatabase('a deploy', (database) => {
  const boot = (migrations, classes = [], more = {}) =>
    warningsDuring(() => database.during(classes, { dataSource: { migrations, ...more } }, () => {}));
  const query = async (work) => {
    let result;
    await database.during([], {}, async (db) => (result = await work(db)));
    return result;
  };

  describe('after a crash in a migration', () => {
    const crashIn = async (transaction, options = {}) => {
      const cwd = scratch({
        'main.mjs': MAIN,
        'all/1.mjs': migration(create('runs')),
        'all/2.mjs': migration(
          `if (process.argv[1].endsWith('main.mjs')) process.exit(9); await db('runs').insert({ a: 'once' });`,
          transaction,
        ),
        'older/1.mjs': migration(create('runs')),
      });
      const migrations = { directory: `${cwd}/all`, ...options };
      expect(await runNode(['main.mjs', database.url, JSON.stringify(migrations)], { cwd })).to.include({ code: 9 });
      return { migrations, older: `${cwd}/older` };
    };

    it('runs it again in silence if it had a transaction', async () => {
      const { migrations } = await crashIn(true);
      // A mark would let a later lock of knex's own command pass for ours.
      expect(await query((db) => db('knex_migrations_lock'))).to.deep.equal([{ index: 1, is_locked: 0 }]);
      expect(await boot(migrations)).to.deep.equal([]);
      expect(await query((db) => db('runs').pluck('a'))).to.deep.equal(['once']);
    });

    it('runs one without a transaction once among three replicas, and names it', async () => {
      const { migrations } = await crashIn(false, { tableName: 'history' });
      const replica = () => database.during([], { dataSource: { migrations } }, () => {});
      const warnings = await warningsDuring(() => Promise.all([replica(), replica(), replica()]));
      expect(codes(warnings)).to.deep.equal(['MIGRATION_INTERRUPTED']);
      expect(warnings[0].summary).to.include('2.mjs');
      expect(await query((db) => db('runs').pluck('a'))).to.deep.equal(['once']);
      expect(await query((db) => db('history_lock'))).to.deep.equal([{ index: 1, is_locked: 0 }]);
    });

    it('can be rolled back to the older version, and tried again', async () => {
      const { migrations, older } = await crashIn(false);
      expect(await boot(older)).to.deep.equal([]);
      const config = database.config([], { dataSource: { migrations } });
      await warningsDuring(async () => expect(await runMigrations(config)).to.deep.equal(['2.mjs']));
    });
  });

  it("waits for the lock of knex's own command, and does not take it away", async () => {
    const files = { '1.js': migration(create('first')) };
    await boot(scratch(files));
    await database.run('update knex_migrations_lock set is_locked = 1');
    const migrations = scratch({ ...files, '2.js': migration(create('second')) });
    const config = database.config([], { dataSource: { migrations, pool: { acquireTimeoutMillis: 500 } } });
    const warnings = await warningsDuring(async () =>
      expect((await bootFault(config)).code).to.equal('MIGRATION_FAILED'),
    );
    expect(codes(warnings)).to.deep.equal(['MIGRATION_LOCKED']);
    await database.run(/"(update .*)"/.exec(warnings[0].hint)[1]);
    await boot(migrations);
    expect(await query((db) => db('second'))).to.deep.equal([]);
  });

  if (!database.isSqlite) {
    /** Cuts those of the first replica's connections in its migration, and then boots a second. */
    const cut = async (which, transaction = false) => {
      await database.run('create table runs (a text)');
      const [begun, done] = [gate(), gate()];
      let runs = 0;
      globalThis.slowMigration = () => ++runs === 1 && (begun.open(), done.opened);
      const body = `await globalThis.slowMigration(); await db('runs').insert({ a: 'x' });`;
      const migrations = scratch({ '1.js': migration(body, transaction) });
      const name = `first ${process.pid}`;
      const replica = (connection?) => database.during([], { dataSource: { migrations, connection } }, () => {});
      const first = replica({ application_name: name }).then(
        () => 'booted',
        ({ errors }) => errors[0].code,
      );
      await begun.opened;
      const lock = `pid in (select pid from pg_locks where locktype = 'advisory' and mode = 'ExclusiveLock')`;
      const filter = `application_name = '${name}' and ${which === 'lock' ? lock : 'true'}`;
      await database.run(`select pg_terminate_backend(pid) from pg_stat_activity where ${filter}`);
      const warnings = await warningsDuring(async () => {
        const second = replica();
        await (which === 'lock' ? sleep(300) : second);
        done.open();
        await Promise.all([first, second]);
      });
      delete globalThis.slowMigration;
      const rows = await query((db) => db('runs').pluck('a'));
      return { first: await first, runs, rows, warnings: codes(warnings) };
    };

    for (const transaction of [false, true]) {
      it(`lets a migration ${transaction ? 'with' : 'without'} a transaction finish alone when its lock is cut`, async () => {
        expect(await cut('lock', transaction)).to.deep.equal({ first: 'booted', runs: 1, rows: ['x'], warnings: [] });
      });
    }

    it("gives the app's logger what knex says of the lock's connection", async () => {
      const said: string[] = [];
      const logger = { info() {}, error() {}, warn: ({ library }, message) => said.push(`${library}: ${message}`) };
      let made = 0;
      // The second connection is the lock's. It fails just as it has answered knex's first query and ours.
      const stream = () => {
        const socket = new Socket();
        let received = '';
        const failOnceAnswered = (data: Buffer) => {
          received += data.toString('latin1');
          if (received.split('SELECT 1\0Z').length === 3) socket.destroy().emit('error', new Error('cut'));
        };
        // After the driver's own listener.
        if (++made === 2) socket.once('data', () => socket.on('data', failOnceAnswered));
        return socket;
      };
      const migrations = scratch({ '1.js': migration(create('first')) });
      await database.start([], { dataSource: { migrations, connection: { stream } } }, { logger });
      expect(said).to.have.length(1);
      expect(said[0]).to.match(/^knex: Connection Error/);
    });

    it('stops a migration that has lost all its connections, since another replica takes over', async () => {
      const warnings = ['MIGRATION_INTERRUPTED'];
      expect(await cut('all')).to.deep.equal({ first: 'MIGRATION_FAILED', runs: 2, rows: ['x'], warnings });
    });
  }

  describe('lets an older replica', () => {
    const first = migration(
      `await db.schema.createTable('note', (t) => { t.increments(); t.bigint('version').notNullable(); t.text('title'); });`,
    );
    const withSecond = (body, transaction?) => scratch({ '1.js': first, '2.js': migration(body, transaction) });
    const noteClass = () => entity('Note', { title: { type: String, nullable: true } });

    it('boot and save beside a newer schema, with a warning, however its migrations are found', async () => {
      await boot(withSecond(`await db.schema.alterTable('note', (t) => t.text('body'));`));
      const directory = scratch({ '1.js': first });
      const migrationSource = {
        getMigrations: async () => ['1.js'],
        getMigrationName: String,
        getMigration: async () => ({ up() {}, down() {} }),
      };
      for (const migrations of [directory, { directory, loadExtensions: ['.js'] }, { migrationSource }]) {
        const Note = noteClass();
        const save = () => Note.build({ title: 'a' }).save({ failOnError: true });
        const warnings = await warningsDuring(() => database.during([Note], { dataSource: { migrations } }, save));
        expect(codes(warnings)).to.deep.equal(['SCHEMA_NEWER']);
        expect(warnings[0].summary).to.include('2.js');
      }
      expect(await query((db) => db('note').pluck('title'))).to.deep.equal(['a', 'a', 'a']);
    });

    it('neither use nor bring back a column that has been dropped', async () => {
      await boot(withSecond(`await db.raw('alter table note drop column title');`));
      const dataSource = { migrations: scratch({ '1.js': first }), dbCreate: 'update' };
      await warningsDuring(async () => {
        expect((await bootFault(database.config([noteClass()], { dataSource }))).code).to.equal('SCHEMA_MISMATCH');
      });
      expect(await query((db) => db.schema.hasColumn('note', 'title'))).to.equal(false);
    });

    it('boot while a newer one is migrating', async () => {
      const older = scratch({ '1.js': first });
      await boot(older);
      const [begun, done] = [gate(), gate()];
      globalThis.slowMigration = () => (begun.open(), done.opened);
      const migrations = withSecond('await globalThis.slowMigration();', false);
      const newer = createApp(database.config([], { dataSource: { migrations } }));
      await begun.opened;
      try {
        expect(await boot(older, [noteClass()], { pool: { acquireTimeoutMillis: 2000 } })).to.deep.equal([]);
      } finally {
        done.open();
        delete globalThis.slowMigration;
        await (await newer).close();
      }
    });
  });

  it('does not run a renamed migration again, unless it is told to', async () => {
    await database.run('create table runs (a text)');
    const insert = migration(`await db('runs').insert({ a: 'x' });`);
    await boot(scratch({ '1.js': insert }));
    const directory = scratch({ '01.js': insert });
    const fault = await bootFault(database.config([], { dataSource: { migrations: directory } }));
    expect(fault.details).to.deep.equal(['Only in the database: 1.js', 'Only in the app: 01.js']);
    expect(await query((db) => db('runs'))).to.have.length(1);
    expect(await boot({ directory, disableMigrationsListValidation: true })).to.deep.equal([]);
    expect(await query((db) => db('runs'))).to.have.length(2);
  });
});
