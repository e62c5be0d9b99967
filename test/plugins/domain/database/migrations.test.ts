import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { createApp, Domain, inspectApp } from 'heddle';
import { Entity, Field, persistence } from 'heddle/domain';
import { bootFault, rejection, warningsDuring } from '../../../support/errors.js';
import { scratch } from '../../../support/paths.js';
import { runNode } from '../../../support/process.js';
import { onEachDatabase } from '../databases.js';

const migration = (body, more = '') =>
  `export async function up(db) { ${body} }\nexport async function down() {}\n${more}`;
const table = (name) => migration(`await db.schema.createTable('${name}', (t) => t.text('a'));`);
const UNTRANSACTED = 'export const config = { transaction: false };';

function noteClass() {
  class Note extends Entity {}
  Field({ type: String, nullable: true, unique: true })(Note.prototype, 'title');
  Domain()(Note);
  return Note;
}

onEachDatabase('migrations', (database) => {
  const boot = (migrations, work: (dataSource) => unknown = () => {}) =>
    database.during([], { dataSource: { migrations } }, work);
  const faultOf = (migrations) => bootFault(database.config([], { dataSource: { migrations } }));
  const query = async (work) => {
    let result;
    await database.during([], {}, async (dataSource) => (result = await work(dataSource)));
    return result;
  };

  describe('when several replicas boot at once', () => {
    const bootThree = async (configOf) => {
      const results = await Promise.allSettled([1, 2, 3].map(() => createApp(configOf())));
      for (const result of results) if (result.status === 'fulfilled') await result.value.close();
      expect(results.map((result) => result.reason?.message)).to.deep.equal([undefined, undefined, undefined]);
    };

    it('make the tables once with update', async () => {
      await bootThree(() => database.config([noteClass()]));
      expect(await query((db) => db('note'))).to.deep.equal([]);
    });

    for (const [how, more] of Object.entries({ 'in a transaction': '', 'without one': UNTRANSACTED })) {
      it(`run once, ${how}`, async () => {
        const insert = `await new Promise((done) => setTimeout(done, 30)); await db('runs').insert({ a: 'once' });`;
        const index = database.isSqlite || !more ? '' : `await db.raw('create index concurrently on runs (a)');`;
        const migrations = scratch({ '1.js': table('runs'), '2.js': migration(insert + index, more) });
        await bootThree(() => database.config([], { dataSource: { migrations, pool: { max: 1 } } }));
        expect(await query((db) => db('runs').pluck('a'))).to.deep.equal(['once']);
      });
    }
  });

  it('are undone whole when one fails', async () => {
    const fault = await faultOf(scratch({ '1.js': table('first'), '2.js': migration("throw new Error('stop');") }));
    expect(fault.message).to.include('stop');
    expect(await query((db) => db.schema.hasTable('first'))).to.equal(false);
  });

  if (!database.isSqlite) {
    it('find a table further along the search path, which create-drop leaves alone', async () => {
      const Note = noteClass();
      await database.during([Note], {}, () => Note.build().save());
      const url = new URL(database.url);
      const schema = /search_path=(\w+)/.exec(url.searchParams.get('options'))[1];
      await database.run(`create schema ${schema}_first`);
      url.searchParams.set('options', `-c search_path=${schema}_first,${schema}`);
      const counts = [];
      for (const dbCreate of ['update', 'validate', 'create-drop', 'validate']) {
        await database.during([Note], { dataSource: { url: url.href, dbCreate } }, async () =>
          counts.push(await Note.count()),
        );
      }
      await database.run(`drop schema ${schema}_first`);
      expect(counts).to.deep.equal([1, 1, 0, 1]);
    });
    return;
  }

  describe('that rebuild a table', () => {
    const COLUMNS = 'id integer primary key autoincrement, name text';
    beforeEach(() =>
      database.run(
        `create table author (${COLUMNS}, old text, mentor integer references author on delete cascade)`,
        'create table book (author_id integer references author on delete cascade)',
        'create table review (author_id integer references author on delete set null)',
        "insert into author (name, mentor) values ('a', null), ('b', 1), ('gone', null)",
        'delete from author where id = 3',
        'insert into book values (1), (2)',
        'insert into review values (1)',
      ),
    );
    const rowsIn = (db) =>
      Promise.all([db('author').pluck('id'), db('book').pluck('author_id'), db('review').pluck('author_id')]);
    const ALL = [[1, 2], [1, 2], [1]];
    const DROP_COLUMN = "await db.schema.alterTable('author', (t) => t.dropColumn('old'));";
    const BY_HAND = `await db.raw('create table copy (${COLUMNS})'); await db.raw('insert into copy select id, name from author');
      await db.raw('/* now */ DROP TABLE IF EXISTS main.[Author]'); await db.raw('alter table copy rename to author');`;
    const ways = {
      'by dropping a column': migration(DROP_COLUMN),
      'by changing a column': migration("await db.schema.alterTable('author', (t) => t.string('name').alter());"),
      'in their own SQL': migration(BY_HAND),
      'without a transaction': migration(DROP_COLUMN, UNTRANSACTED),
      'in their own SQL, without a transaction': migration(BY_HAND, UNTRANSACTED),
      'and leave foreign keys off': migration(`await db.raw('pragma foreign_keys = off'); ${BY_HAND}`, UNTRANSACTED),
      'and ignore errors': migration(`try { ${DROP_COLUMN} } catch {}`),
    };
    for (const [how, text] of Object.entries(ways)) {
      it(`${how} keep all rows, the highest id and the foreign keys`, () =>
        boot(scratch({ '1.js': text }), async (db) => {
          expect(await rowsIn(db)).to.deep.equal(ALL);
          expect(await db('author').insert({ name: 'c' })).to.deep.equal([4]);
          expect((await rejection(db('book').insert({ author_id: 9 }))).message).to.include('FOREIGN KEY');
        }));
    }

    it('run once', async () => {
      const count = "globalThis.migrationRuns = (globalThis.migrationRuns ?? '') + ";
      await boot(scratch({ '1.js': migration(`${count}1`), '2.js': migration(`${count}2; ${DROP_COLUMN}`) }));
      expect(globalThis.migrationRuns).to.equal('12');
      delete globalThis.migrationRuns;
    });

    it('leave the definitions of other tables as they were', async () => {
      await database.run(
        `create table odd (note default 'it''s references author', -- it's
          a REFERENCES/* ' */"AUTHOR"(id) on delete restrict, b, foreign key (b) references[author] on delete cascade)`,
        'insert into odd (a, b) values (1, 2)',
      );
      const read = (db) =>
        Promise.all([
          db('odd'),
          db('sqlite_master').whereIn('name', ['odd', 'book']),
          db.raw('pragma integrity_check'),
        ]);
      const before = await query(read);
      await boot(scratch({ '1.js': migration(DROP_COLUMN) }));
      expect(await query(read)).to.deep.equal(before);
    });

    it('keep the triggers that still fit, and warn of the others', async () => {
      const trigger = (name, value) =>
        `create trigger ${name} after insert on author begin insert into log values (${value}); end`;
      const old = { kept: 'new.name', unfit: 'new.old', remade: "'before'", dropped: "'dropped'" };
      await database.run('create table log (line)', ...Object.entries(old).map((entry) => trigger(...entry)));
      const more = `await db.raw("${trigger('remade', "'after'")}"); await db.raw('drop trigger if exists dropped');`;
      const warnings = await warningsDuring(() => boot(scratch({ '1.js': migration(DROP_COLUMN + more) })));
      expect(warnings.map(({ code, summary }) => [code, summary.split('"')[1]])).to.deep.equal([
        ['TRIGGER_DROPPED', 'unfit'],
      ]);
      await query((db) => db('author').insert({ name: 'c' }));
      expect(await query((db) => db('log').pluck('line'))).to.have.members(['c', 'after']);
    });

    it('are undone if they leave a row without its parent', async () => {
      const fault = await faultOf(scratch({ '1.js': migration(BY_HAND.replace('from author', '$& where id = 1')) }));
      expect(fault.code).to.equal('MIGRATION_FAILED');
      expect(fault.details).to.deep.equal(['1 in "book", referring to "author".']);
      expect(await query(rowsIn)).to.deep.equal(ALL);
      expect(await query((db) => db.schema.hasColumn('author', 'old'))).to.equal(true);
    });

    it('are not blamed for a row that had no parent before', async () => {
      await database.run('pragma foreign_keys = off', 'insert into review values (9)');
      await boot(scratch({ '1.js': migration(DROP_COLUMN) }));
      expect(await query((db) => db.schema.hasColumn('author', 'old'))).to.equal(false);
    });

    it('still cascade their deletes', async () => {
      await boot(scratch({ '1.js': migration(`${DROP_COLUMN} await db('author').where('id', 2).del();`) }));
      expect(await query(rowsIn)).to.deep.equal([[1], [1], [1]]);
    });

    it("work in the app's own transaction, and are rolled back with it", () =>
      database.during([], {}, async (db) => {
        const alter = () => db.schema.alterTable('author', (columns) => columns.dropColumn('old'));
        await db.transaction((transaction) => alter().then(() => transaction.rollback()));
        expect([await rowsIn(db), await db.schema.hasColumn('author', 'old')]).to.deep.equal([ALL, true]);
        await db.transaction(alter);
        expect([await rowsIn(db), await db.schema.hasColumn('author', 'old')]).to.deep.equal([ALL, false]);
        await db('author').where('id', 2).del();
        expect(await rowsIn(db)).to.deep.equal([[1], [1], [1]]);
      }));
  });

  describe('in TypeScript', () => {
    const typed = table('typed').replace('(db)', '(db: any)');
    const main = `import { createApp } from 'heddle';
      import { persistence } from 'heddle/domain';
      const plugins = [persistence({ dataSource: { url: process.argv[2], migrations: 'migrations' } })];
      await (await createApp({ plugins })).close();`;

    it('run under a loader, and do not run again once they are compiled', async () => {
      const cwd = scratch({ 'main.mjs': main, 'migrations/1.ts': typed });
      expect(await runNode(['--import', 'tsx', 'main.mjs', database.url], { cwd })).to.include({ code: 0 });
      const compiled = scratch({
        '1.js': table('typed'),
        '1.ts': typed,
        '1.d.ts': '',
        '1.js.map': '',
        '2.js': table('more'),
      });
      const warnings = await warningsDuring(() => boot(compiled));
      expect(await query((db) => db('knex_migrations').pluck('name'))).to.deep.equal(['1.ts', '2.js']);
      expect([warnings, await query((db) => db('typed'))]).to.deep.equal([[], []]);
    });

    it('stop the boot where they cannot be loaded, before a later one runs', async () => {
      const fault = await faultOf(scratch({ '1.ts': `${typed} enum NotErasable { A }`, '2.js': table('later') }));
      expect([fault.code, fault.message.includes('1.ts')]).to.deep.equal(['MIGRATION_FAILED', true]);
      expect(await query((db) => db.schema.hasTable('later'))).to.equal(false);
    });
  });

  it('warn of each file that is not run', async () => {
    const folder = scratch({ '1.sql': '', '2_nested/up.js': '', 'types.ts': '', 'lib/a.js': '', 'README.md': '' });
    writeFileSync(
      join(folder, '3.cjs'),
      "module.exports = Object.freeze({ up: (db) => db.raw('create table c (a)'), down() {} });",
    );
    const warnings = await warningsDuring(() => boot({ directory: folder }));
    expect(
      warnings.map(({ code, summary }) => `${code} ${summary.slice(folder.length + 1).split(' ')[0]}`),
    ).to.have.members(['1.sql', '2_nested', 'types.ts'].map((name) => `MIGRATION_SKIPPED ${name}`));
    expect(await query((db) => db('c'))).to.deep.equal([]);
  });

  it('warn of an id column that reuses ids', async () => {
    const codes = async () =>
      (await warningsDuring(() => database.during([noteClass()], {}, () => {}))).map(({ code }) => code);
    expect(await codes()).to.deep.equal([]);
    await database.run('drop table note', 'create table note (id integer primary key /* no autoincrement */)');
    expect(await codes()).to.deep.equal(['IDS_REUSED']);
  });
});

describe('inspecting an app with persistence()', () => {
  it('warns of production without a URL', async () => {
    const codes = async (dataSource) =>
      (await inspectApp({ env: 'production', plugins: [persistence({ dataSource })] })).warnings.map(
        ({ code }) => code,
      );
    expect([await codes({}), await codes({ url: 'sqlite:data/production.db' })]).to.deep.equal([
      ['NO_DATABASE_URL'],
      [],
    ]);
  });

  it('finds a dead pointcut, and a service that a domain class lacks', async () => {
    @Domain
    class Letter extends Entity {
      postService!: object;
    }
    const advice = [{ before: 'execution(* svae(..))', run() {} }];
    const { faults } = await inspectApp({ classes: [Letter], advice, env: 'test', plugins: [persistence()] });
    expect(faults.map(({ code }) => code)).to.have.members(['POINTCUT_UNMATCHED', 'BEAN_NOT_FOUND']);
  });
});
