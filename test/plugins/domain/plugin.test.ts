import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Domain, inspectApp, Service } from 'heddle';
import { BelongsTo, Entity, Field, HasMany, persistence } from 'heddle/domain';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';
import { scratch } from '../../support/paths.js';
import { runNode } from '../../support/process.js';
import { startInMemory } from './databases.js';
import { Author, Book, library } from './library.js';

const configOf = (classes, options = {}, more = {}) => ({
  classes,
  env: 'test',
  plugins: [persistence(options)],
  ...more,
});

describe('persistence()', () => {
  const program = `
    import { createApp, Domain } from 'heddle';
    import { Entity, persistence } from 'heddle/domain';
    class Visit extends Entity {}
    Domain()(Visit);
    const plugins = [persistence({ dataSource: { url: process.argv[3] } })];
    const app = await createApp({ env: process.argv[2], classes: [Visit], plugins });
    await Visit.build().save();
    console.log(await Visit.count());
    await app.close();`;

  it('without a URL uses memory in the test environment, and a file under ./data in any other', async () => {
    const cwd = scratch({ 'main.mjs': program });
    const run = async (env) => (await runNode(['main.mjs', env], { cwd })).stdout.trim();
    expect([await run('test'), await run('test'), existsSync(join(cwd, 'data'))]).to.deep.equal(['1', '1', false]);
    expect([await run('development'), await run('development')]).to.deep.equal(['1', '2']);
    expect(readdirSync(join(cwd, 'data'))).to.deep.equal(['development.db']);
  });

  it('gives the install command for a missing driver', async () => {
    const cwd = scratch({ 'main.mjs': program });
    const cases = [
      ['knex', 'sqlite::memory:', 'npm install knex better-sqlite3@12'],
      ['better-sqlite3', 'sqlite::memory:', 'npm install knex better-sqlite3@12'],
      ['pg', 'postgres://127.0.0.1/none', 'npm install knex pg'],
    ];
    for (const [missing, url, command] of cases) {
      const hooks = `export const resolve = (name, context, next) => next(name === '${missing}' ? 'not-installed' : name, context)`;
      const register = `import { register } from 'node:module'; register(${JSON.stringify(asModule(hooks))})`;
      const { stderr } = await runNode(['--import', asModule(register), 'main.mjs', 'test', url], { cwd });
      expect(stderr).to.include(`"${missing}" is not installed. [DRIVER_MISSING]`).and.include(command);
    }
  });

  it('refuses a URL that it does not understand, without showing a password', async () => {
    for (const url of ['mysql://me:secret@host/db', 'sqlite:', 'sqlite://relative.db', 'notes.db', '']) {
      const fault = await bootFault(configOf([], { dataSource: { url } }));
      expect(fault.code).to.equal('INVALID_CONFIG');
      expect(fault.message).to.not.include('secret');
    }
  });

  it('names a database that it cannot open', async () => {
    const folder = scratch({ 'text.db': 'This is not a database, though it is long enough to have a header.' });
    for (const url of [`sqlite:${folder}`, `sqlite:${folder}/text.db`, `postgres://me:secret@/none?host=${folder}`]) {
      const fault = await bootFault(configOf(library, { dataSource: { url } }));
      expect(fault.code).to.equal('DATABASE_UNAVAILABLE');
      expect(fault.message).to.not.include('secret');
    }
  });

  it("takes the data source from an environment's settings", async () => {
    const file = join(scratch(), 'new/folder/a.db');
    const environments = { test: { settings: { dataSource: { url: `sqlite:${file}` } } } };
    await startInMemory(library, { dataSource: { url: 'sqlite::memory:' } }, { environments });
    expect(existsSync(file)).to.equal(true);
  });

  it('refuses a class that another open app persists, and leaves that app working', async () => {
    const config = configOf(library);
    const first = await start(config);
    expect((await bootFault(config)).code).to.equal('ALREADY_PERSISTED');
    await Author.build({ name: 'Ann' }).save();
    expect(await Author.countByName('Ann')).to.equal(1);
    await first.close();
    await start(config);
    expect(await Author.countByName('Ann')).to.equal(0);
  });

  it('opens no database for inspectApp, and leaves no finder behind', async () => {
    const file = join(scratch(), 'a.db');
    const { faults, warnings } = await inspectApp(configOf(library, { dataSource: { url: `sqlite:${file}` } }));
    expect([faults, warnings, existsSync(file), Author.findByName]).to.deep.equal([[], [], false, undefined]);
  });

  it("works beside advice on every bean, and lets a metaclass or an override wrap the class's save", async () => {
    const seen = [];
    @Domain
    class Memo extends Entity {
      override save() {
        seen.push('override');
        return super.save();
      }
    }
    @Service
    class MemoService {
      static transactional = true;
      async add() {
        return Memo.build().save();
      }
    }
    const advice = [
      { before: 'execution(* *(..)) && !bean(dataSource)', run: (call) => void seen.push(call.signature) },
    ];
    const enhance = [
      (app) => app.metaClass(Memo).intercept((call) => (call.name === 'save' && seen.push('meta'), call.proceed())),
    ];
    const app = await startInMemory([Memo, MemoService], {}, { advice, enhance });
    expect((await app.get(MemoService).add()).id).to.equal(1);
    expect(seen).to.deep.equal(['MemoService.add', 'meta', 'override']);
  });

  it('refuses unknown options, and a replaced dataSource', async () => {
    expect(thrown(() => persistence({ datasource: {} })).suggestions).to.deep.equal(['dataSource']);
    expect((await bootFault(configOf([], { dataSource: { dbCreate: 'create' } }))).code).to.equal('INVALID_CONFIG');
    const replaced = configOf([], {}, { overrides: { dataSource: { value: {} } } });
    expect((await bootFault(replaced)).message).to.include('settings.dataSource.url');
  });

  describe('mapping faults', () => {
    const text = Field({ type: String });
    const cases = {
      'needs a type that it can store, but has Object.': () => ({ a: Field({ type: Object }) }),
      'but has undefined': () => ({ a: Field }),
      'Did you mean "maxSize"?': () => ({ a: Field({ type: String, maxsize: 1 }) }),
      'Unknown option "email"': () => ({ a: Field({ type: Number, email: true }) }),
      'in rising order': () => ({ a: Field({ type: Number, range: [2, 1] }) }),
      'a name of letters': () => ({ a: Field({ type: String, column: 'a as b' }) }),
      'has a "version" of its own': () => ({ version: text }),
      'has a "errors" of its own': () => ({ errors: text }),
      'share the column "a_b"': () => ({ aB: text, a_b: text }),
      'its type must be Date': () => ({ dateCreated: text }),
      'no other field': () => ({ a: Field({ type: String, unique: 'b' }) }),
      'Write () => OtherClass': () => ({ a: BelongsTo(Author) }),
      'not a domain class of this app': () => ({ a: BelongsTo(() => Author) }),
      'no such association': (self) => ({ a: HasMany(self, { mappedBy: 'b' }) }),
      'Name the property with mappedBy': (self) => ({ a: HasMany(self), b: BelongsTo(self), c: BelongsTo(self) }),
      'cannot cascade "all"': (self) => ({ a: HasMany(self, { cascade: 'all' }) }),
      'share the table "odd"': (self) => ({ a: HasMany(self, { joinTable: { name: 'odd' } }) }),
    };
    for (const [words, fieldsOf] of Object.entries(cases)) {
      it(`stop the boot with: ${words}`, async () => {
        @Domain
        class Odd extends Entity {}
        for (const [name, decorate] of Object.entries(fieldsOf(() => Odd))) decorate(Odd.prototype, name);
        expect((await bootFault(configOf([Odd]))).message).to.include(words);
      });
    }

    it('come all at once', async () => {
      class Unmarked extends Entity {}
      const { message } = await bootFault(configOf([Unmarked, Book]));
      expect(message).to.include('Mark it @Domain').and.include('Book.author refers to Author');
    });
  });
});

function asModule(source: string) {
  return `data:text/javascript,${encodeURIComponent(source)}`;
}
