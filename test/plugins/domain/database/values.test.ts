import { inspect } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import pg from 'pg';
import { rejection } from '../../../support/errors.js';
import { codesOf, entity, inTimeZone, onEachDatabase, startInMemory } from '../databases.js';

const text = { type: String, nullable: true };
const unversioned = { version: false };

onEachDatabase('values in existing tables', (database) => {
  const serial = database.isSqlite ? 'id integer primary key autoincrement' : 'id serial primary key';
  const onPostgres = database.isSqlite ? () => {} : it;

  async function table(columns: string, fields, ...statements: string[]) {
    await database.run(`create table item (${serial}, ${columns})`, ...statements);
    const Item = entity('Item', fields, unversioned);
    return { Item, db: (await database.start([Item], { dataSource: { dbCreate: 'validate' } })).get('dataSource') };
  }

  for (const sqliteFormat of database.isSqlite ? ['datetime', 'iso'] : [undefined]) {
    it(`finds a time that has more digits than a Date, and leaves them (${sqliteFormat ?? 'timestamptz'})`, async () => {
      const times = ['00.249900', '00.250', '00.250400', '00.251', '01.000'].map((seconds) =>
        sqliteFormat === 'datetime' ? `2031-04-02 10:00:${seconds}` : `2031-04-02T10:00:${seconds}Z`,
      );
      const { Item, db } = await table(
        `at ${database.isSqlite ? 'text' : 'timestamptz'} not null, note text`,
        { at: { type: Date, sqliteFormat }, note: text },
        `insert into item (at) values ${times.map((time) => `('${time}')`).join()}`,
      );
      const item = await Item.get(3);
      const ids = async (comparator, value = item.at) =>
        (await Item[`findAllByAt${comparator as string}`](value)).map(({ id }) => id);
      const found = await Promise.all(
        ['', 'NotEqual', 'LessThan', 'LessThanEquals', 'GreaterThan', 'GreaterThanEquals'].map((name) => ids(name)),
      );
      expect(found).to.deep.equal([[2, 3], [1, 4, 5], [1], [1, 2, 3], [4, 5], [2, 3, 4, 5]]);
      const whole = (await Item.get(5)).at;
      expect([await ids('InList', [item.at, whole]), await ids('', whole)]).to.deep.equal([[2, 3, 5], [5]]);
      await item.assign({ note: 'changed' }).save();
      expect(await db('item').where('at', times[2]).pluck('id')).to.deep.equal([3]);
    });
  }

  it('reads a number with too many digits, and refuses to write a change over it', async () => {
    const exact = database.isSqlite ? '9007199254740993' : '123456789012345.6789';
    const { Item, db } = await table(
      'amount numeric, note text',
      { amount: { type: Number, nullable: true, scale: 2 }, note: text },
      `insert into item (amount) values (${exact}), (1.005)`,
    );
    const [long, short] = await Item.list();
    for (const item of [long, short]) await item.assign({ note: 'changed' }).save({ failOnError: true });
    expect((await rejection(long.assign({ amount: long.amount + 2 }).save())).code).to.equal('VALUE_ROUNDED');
    const stored = await db('item').orderBy('id').select(db.raw('cast(amount as text) as amount'));
    expect(stored).to.deep.equal([{ amount: exact }, { amount: '1.005' }]);
    await short.assign({ amount: 2 }).save({ failOnError: true });
  });

  it('refuses to write JSON back whose number it has rounded', async () => {
    const rows = [`('{"n": 12345678901234567890}')`, `('{"n": 0.30000000000000004, "s": "\\"12345678901234567890"}')`];
    const { Item } = await table(
      'data json',
      { data: { type: 'json', nullable: true } },
      `insert into item (data) values ${rows.join()}`,
    );
    const [rounded, exact] = await Item.list();
    for (const { data } of [rounded, exact]) data.more = true;
    expect((await rejection(rounded.save())).code).to.equal('VALUE_ROUNDED');
    await exact.save({ failOnError: true });
  });

  it('reads 5.00 as an integer, and names no value that it cannot read', async () => {
    const { Item } = await table(
      'count numeric(8, 2)',
      { count: { type: 'integer', nullable: true } },
      'insert into item (count) values (5.00), (1234.5)',
    );
    expect((await Item.get(1)).count).to.equal(5);
    expect((await rejection(Item.get(2))).message)
      .to.include('UNREADABLE_VALUE')
      .and.not.include('1234');
  });

  it('refuses a delete that a restricting key forbids', async () => {
    const child = 'create table child (item_id integer references item (id) on delete restrict)';
    const { Item, db } = await table('note text', { note: text }, child);
    const item = await Item.build().save();
    await db('child').insert({ item_id: item.id });
    expect((await rejection(item.delete())).code).to.equal('STILL_REFERENCED');
  });

  it('counts the values of the whole statement against the limit', async () => {
    const { Item } = await table('note text', { note: text });
    const list = Array.from({ length: 30_000 }, (_, index) => String(index));
    const lists = (count) =>
      Item.withCriteria((c) => c.or((any) => Array.from({ length: count }, () => any.inList('note', list))));
    expect(await lists(database.isSqlite ? 1 : 2)).to.deep.equal([]);
    expect((await rejection(lists(database.isSqlite ? 2 : 3))).code).to.equal('INVALID_QUERY');
  });

  async function narrowTable() {
    await database.run("create type mood as enum ('sad', 'glad')", 'create domain short as varchar(2)');
    const integer = { type: 'integer', nullable: true };
    const number = { type: Number, nullable: true };
    return table(
      'token uuid, mood mood, code varchar(3), tag short, pad char(4), count integer, price numeric(4, 2), ratio real',
      { token: text, mood: text, code: text, tag: text, pad: text, count: integer, price: number, ratio: number },
    );
  }

  onPostgres('makes what a column cannot hold a validation error, which spoils no transaction', async () => {
    const { Item } = await narrowTable();
    const values = {
      token: 'secret',
      mood: 'secret',
      code: 'secret',
      tag: 'abc',
      pad: 'secret',
      count: 2 ** 31,
      price: 99.996,
      ratio: 1e39,
    };
    await Item.withTransaction(async () => {
      const error = await rejection(Item.build(values).save({ failOnError: true }));
      expect(error.fieldErrors.map(({ code }) => code).join()).to.equal(
        'typeMismatch,not.inList,maxSize.exceeded,maxSize.exceeded,maxSize.exceeded,max.exceeded,precision.exceeded,typeMismatch',
      );
      expect(inspect(error)).to.not.include('secret');
      const unchecked = Item.build({ count: -(2 ** 31) - 1 });
      expect([await unchecked.save({ validate: false }), codesOf(unchecked)]).to.deep.equal([
        null,
        ['count:min.notmet'],
      ]);

      const fitting = {
        token: crypto.randomUUID(),
        mood: 'glad',
        code: '🧵🧵🧵',
        pad: 'a',
        count: -(2 ** 31),
        price: 99.99,
        ratio: 0.1,
      };
      await Item.build(fitting).save({ failOnError: true });
      expect((await Item.withCriteria((c) => c.allEq(fitting)))[0]).to.include(fitting);
    });
  });

  onPostgres('finds nothing for what a column cannot hold', async () => {
    const { Item } = await narrowTable();
    const token = crypto.randomUUID();
    await Item.build({ token, mood: 'sad', ratio: 1 }).save();
    await Item.build().save();
    const none = [
      Item.countByToken('x'),
      Item.countByMood('x'),
      Item.countByRatio(1e300),
      Item.countByTokenInList(['x']),
    ];
    const one = [
      Item.countByTokenNotEqual('x'),
      Item.countByTokenNotInList(['x']),
      Item.countByTokenInList(['x', token.toUpperCase()]),
      Item.countByMoodInList(['x', 'sad']),
      Item.countByRatioLessThan(1e300),
    ];
    expect(await Promise.all([...none, ...one])).to.deep.equal([0, 0, 0, 0, 1, 1, 1, 1, 1]);
  });

  onPostgres('takes a value for which a column has been widened while the app runs', async () => {
    const { Item, db } = await narrowTable();
    await db.raw("alter type mood add value 'calm'");
    await db.raw('alter table item alter code type varchar(9)');
    await Item.build({ mood: 'calm', code: 'longer' }).save({ failOnError: true });
  });

  onPostgres("keeps values out of the database's own errors", async () => {
    const address = { type: { sqlType: 'inet', toDb: String, fromDb: String }, nullable: true };
    const { Item } = await table("address inet, note text check (note <> 'secret')", { address, note: text });
    for (const failing of [
      () => Item.build({ address: 'secret' }).save(),
      () => Item.findByAddress('secret'),
      () => Item.build({ note: 'secret' }).save(),
    ]) {
      expect(inspect(await rejection(failing())))
        .to.match(/22P02|23514/)
        .and.not.include('secret');
    }
  });

  onPostgres("is not changed by the server's settings, or by the driver's global parsers", async () => {
    database.url = database.url.replace(
      'options=',
      'options=-c+DateStyle%3DSQL,DMY+-c+extra_float_digits%3D0+-c+bytea_output%3Descape+',
    );
    const values = {
      at: new Date('2030-01-02T03:04:05Z'),
      day: '2030-01-02',
      real: 0.1 + 0.2,
      big: 2n ** 60n + 1n,
      flag: true,
      price: '1.10',
      data: { a: 1 },
      bytes: new Uint8Array([92, 0]),
      note: 'a',
    };
    const types = {
      at: Date,
      day: 'day',
      real: Number,
      big: BigInt,
      flag: Boolean,
      price: 'decimal',
      data: 'json',
      bytes: Uint8Array,
      note: String,
    };
    const Item = entity('Item', Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }])));
    const ids = [16, 17, 20, 114, 701, 1082, 1184, 1700, 3802];
    const originals = ids.map((id) => pg.types.getTypeParser(id));
    for (const id of ids) pg.types.setTypeParser(id, () => 'mangled');
    try {
      await database.during([Item], {}, () => {});
      await database.start([Item]);
      const { id } = await Item.build(values).save({ failOnError: true });
      expect([await Item.count(), Object.assign({}, await Item.get(id))]).to.deep.equal([
        1,
        { id: 1, version: 0, ...values },
      ]);
    } finally {
      ids.forEach((id, index) => pg.types.setTypeParser(id, originals[index]));
    }
  });

  for (const zone of ['America/New_York', 'Asia/Tokyo']) {
    onPostgres(`passes dates through the dataSource bean unshifted in ${zone}`, async () => {
      const { db } = await table('at timestamp, day date, ats timestamp[], days date[]', {});
      const at = new Date('2030-01-01T23:00:00.120Z');
      await inTimeZone(zone, async () => {
        const day = new Date(2030, 0, 31);
        const row = { at, day, ats: [at, at], days: [day, day] };
        await db.transaction(async (transaction) => {
          const insert = transaction('item').insert(row).returning(Object.keys(row));
          // The second is sent after the first, although only the first has Dates.
          expect(await Promise.all([insert, transaction('item').pluck('day')])).to.deep.equal([[row], [day]]);
          expect(await transaction('item').where({ at, day }).select('at').stream().toArray()).to.deep.equal([{ at }]);
        });
        expect((await rejection(db('nowhere').where({ at }))).code).to.equal('42P01');
      });
      expect(await db('item').first(db.raw('at::text, day::text'))).to.deep.equal({
        at: '2030-01-01 23:00:00.12',
        day: '2030-01-31',
      });
    });
  }
});

describe('Rlike on SQLite', () => {
  const Item = entity('Item', { note: text });
  beforeEach(() => startInMemory([Item]));

  it('answers a pattern that a backtracking engine would never finish', async () => {
    await Item.build({ note: `${'a'.repeat(5000)}!` }).save();
    expect([await Item.countByNoteRlike('^(a+)+$'), await Item.countByNoteRlike('^(a+)+!$')]).to.deep.equal([0, 1]);
  });

  it('gives up on one that only a backtracking engine can read, and refuses what is no pattern', async () => {
    await Item.build({ note: `${'a'.repeat(100)}!` }).save();
    for (const pattern of ['^(?=a)(a+)+$', '(']) {
      expect((await rejection(Item.countByNoteRlike(pattern))).code).to.equal('INVALID_QUERY');
    }
    expect(await Item.countByNoteRlike('(a)\\1+(?=!)')).to.equal(1);
  });

  it("matches what JavaScript's own engine matches", async () => {
    const notes = ['', 'a', 'ab', 'b\n', 'É', '\u00a0', '\v', '🧵', '[', ':', '-', '\b', '_1'];
    for (const note of notes) await Item.build({ note }).save();
    const atoms =
      String.raw`a b . \s \S [\s] [^\s] [\S] \w \W \d \b \B [\b] [^] [] [[] [[:a] [a-] [\]] \u00c9 \u{1f9f5} \ud83e\uddf5 \x61 \n \v \0 \cJ \/ \p{Lu} \P{L} \p{Script=Latin} (?<x>a) (?:a|b) (?!a) ^ $`.split(
        ' ',
      );
    const part = fc.tuple(fc.constantFrom(...atoms), fc.constantFrom('', '', '*', '+', '?', '+?', '{1,2}', '|'));
    const property = fc.asyncProperty(
      fc.array(part, { minLength: 1, maxLength: 3 }),
      fc.boolean(),
      async (parts, whole) => {
        const pattern = whole ? `^(?:${parts.flat().join('')})$|x` : `${parts.flat().join('')}|x`;
        let native;
        try {
          native = new RegExp(pattern, 'su');
        } catch {
          return fc.pre(false);
        }
        // V8 also tries an empty match between the two halves of a character.
        const comparable = (note) => note !== '🧵' || whole;
        const found = (await Item.findAllByNoteRlike(pattern)).map(({ note }) => note);
        expect(found.filter(comparable), pattern).to.deep.equal(
          notes.filter((note) => comparable(note) && native.test(note)),
        );
      },
    );
    await fc.assert(property, { seed: 14, numRuns: 400 });
  });
});
