import { inspect } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { debugSave } from 'heddle/domain';
import { bootFault, rejection } from '../../../support/errors.js';
import { codesOf, entity, inTimeZone, onEachDatabase } from '../databases.js';

class Point {
  constructor(
    public x: number,
    public y: number,
  ) {}
}

const point = {
  sqlType: 'text',
  toDb: ({ x, y }) => `${x.toFixed(0)},${y.toFixed(0)}`,
  fromDb: (text) => new Point(...text.split(',').map(Number)),
};
const cents = { sqlType: 'integer', toDb: ({ amount }) => amount, fromDb: (amount) => ({ amount }) };
const one = (type, more = {}) => entity('Item', { value: { type, nullable: true, ...more } });
const valuesOf = async (query) => (await query).map(({ value }) => value);

const storable = (value) => !/\\u0000|\\ud[89a-f]/.test(JSON.stringify(value));
const decimal = fc.bigInt({ min: -(10n ** 29n), max: 10n ** 29n }).map((units) => {
  const digits = String(units < 0n ? -units : units).padStart(5, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, -4)}.${digits.slice(-4)}`;
});

onEachDatabase('field types', (database) => {
  it('come back exactly, are found by value, and are not dirty when read', async () => {
    const types = {
      data: 'json',
      big: BigInt,
      day: 'day',
      token: 'uuid',
      bytes: Uint8Array,
      place: point,
      cost: cents,
    };
    const fields = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
    const Item = entity('Item', { ...fields, price: { type: 'decimal', precision: 34, scale: 4 } });
    await database.start([Item]);
    const values = fc.record({
      data: fc
        .json({ stringUnit: 'binary', maxDepth: 3 })
        .map((text) => JSON.parse(text))
        .filter((value) => value !== null && storable(value)),
      big: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
      day: fc
        .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
        .map((date) => date.toJSON().slice(0, 10)),
      token: fc.uuid(),
      bytes: fc.uint8Array(),
      place: fc.nat().map((x) => new Point(x, 1)),
      cost: fc.integer().map((amount) => ({ amount })),
      price: decimal,
    });
    const property = fc.asyncProperty(values, async (given) => {
      const { id } = await Item.build(given).save({ failOnError: true });
      const [found] = await Item.withCriteria((c) => c.idEq(id).allEq(given));
      expect(Object.assign({}, found)).to.deep.equal({ id, version: 0, ...given });
      expect(found.isDirty()).to.equal(false);
    });
    await inTimeZone('Pacific/Kiritimati', () => fc.assert(property, { seed: 21, numRuns: 80 }));
  });

  const rising = [
    [
      'decimal',
      [
        '-100',
        '-9.51',
        '-9.5',
        '-0.001',
        '0',
        '0.05',
        '9',
        '10.00',
        '12345678901234567890.1',
        '12345678901234567890.2',
      ],
    ],
    [BigInt, [-(2n ** 63n), -2n, 9n, 10n, 2n ** 62n, 2n ** 62n + 1n]],
    ['day', ['0099-12-31', '1999-12-31', '2000-01-01', '2030-02-28']],
    ['uuid', ['0', '9', 'a', 'f'].map((digit) => `${digit}0000000-0000-0000-0000-000000000000`)],
    [Uint8Array, [[], [0], [0, 1], [127], [200]].map((bytes) => new Uint8Array(bytes))],
  ];
  for (const [type, values] of rising) {
    it(`compare and sort by value: ${(type.name ?? type) as string}`, async () => {
      const Item = one(type);
      await database.start([Item]);
      for (const value of values.toReversed()) await Item.build({ value }).save({ failOnError: true });
      expect(await valuesOf(Item.listOrderByValue())).to.deep.equal(values);
      expect(await valuesOf(Item.findAllByValueGreaterThan(values.at(-2)))).to.deep.equal([values.at(-1)]);
      expect(await valuesOf(Item.findAllByValueBetween(values[1], values[2], { sort: 'value' }))).to.deep.equal(
        values.slice(1, 3),
      );
      expect(await Item.countByValueInList(values.slice(-2, -1))).to.equal(1);
    });
  }

  const inPlace = [
    ['json', () => ({ tags: [{ a: 1 }] }), (value) => value.tags[0].a++],
    [Uint8Array, () => new Uint8Array([1]), (value) => value[0]++],
    [point, () => new Point(1, 2), (value) => value.x++],
  ];
  for (const [type, make, change] of inPlace) {
    it(`are dirty when changed in place: ${inspect(make())}`, async () => {
      const Item = one(type);
      await database.start([Item]);
      for (const item of [
        await Item.build({ value: make() }).save(),
        await Item.get((await Item.build({ value: make() }).save()).id),
      ]) {
        change(item.value);
        await item.save();
        expect(await Item.get(item.id)).to.deep.include({ version: 1, value: item.value });
      }
    });
  }

  it('refuse what they would not give back', async () => {
    const cycle = {};
    cycle.self = cycle;
    const wrong = {
      json: [new Date(), { a: NaN }, [undefined], { a: 1n }, '\0', { '\ud800': 1 }, cycle, new Map()],
      decimal: [0.1, '', '1,5', 'NaN', '1e999999999'],
      day: ['2030-02-30', '2030-1-1', '0000-01-01', new Date()],
      uuid: ['nonsense', 1],
      big: [2n ** 63n, 1.5, 2 ** 53, '1.0'],
      bytes: ['not base64', [1]],
      point: ['1,2'],
    };
    const types = { big: BigInt, bytes: Uint8Array, point };
    const Item = entity(
      'Item',
      Object.fromEntries(Object.keys(wrong).map((name) => [name, { type: types[name] ?? name, nullable: true }])),
    );
    await database.start([Item]);
    for (const [name, values] of Object.entries(wrong)) {
      for (const value of values) {
        const item = Item.build({ [name]: value });
        expect([await item.save({ validate: false }), codesOf(item)], inspect(value)).to.deep.equal([
          null,
          [`${name}:typeMismatch`],
        ]);
      }
    }
  });

  it('go to JSON, and are built from it again', async () => {
    const Item = entity('Item', { big: { type: BigInt }, bytes: { type: Uint8Array }, data: { type: 'json' } });
    await database.start([Item]);
    const item = Item.build({ big: 2n ** 60n, bytes: Buffer.from('abcd').subarray(1), data: '{}' });
    expect(JSON.stringify(item)).to.equal(
      '{"id":null,"version":null,"big":"1152921504606846976","bytes":"YmNk","data":"{}"}',
    );
    expect(Item.build(item.toJSON())).to.deep.include({ big: item.big, bytes: new Uint8Array(item.bytes), data: '{}' });
  });

  it('compare JSON whatever the order of its keys, and give it no order', async () => {
    const Item = one('json');
    const db = (await database.start([Item])).get('dataSource');
    await db('item').insert({ value: '{ "b": [1.0], "a": null }' });
    await Item.build({ value: { a: null, b: [1] } }).save();
    expect(await Item.countByValue({ b: [1], a: null })).to.equal(2);
    expect(
      await Item.withCriteria((c) => c.projections((p) => [p.groupProperty('value'), p.rowCount()])),
    ).to.deep.equal([[{ a: null, b: [1] }, 2]]);
    for (const query of [() => Item.listOrderByValue(), () => Item.findByValueLessThan(1)]) {
      expect((await rejection(query())).code).to.equal('INVALID_QUERY');
    }
  });

  it('check a decimal by value, and never round it', async () => {
    const Item = one('decimal', { precision: 5, scale: 2, min: '9', unique: true });
    await database.start([Item]);
    expect((await Item.build({ value: '10.5' }).save()).value).to.equal('10.50');
    const cases = { '10.500': 'unique', '8.99': 'min.notmet', '10.005': 'scale.exceeded', '1e3': 'precision.exceeded' };
    for (const [value, code] of Object.entries(cases)) {
      const item = Item.build({ value });
      expect([await item.save(), codesOf(item)]).to.deep.equal([null, [`value:${code}`]]);
    }
    expect(await Item.build({ value: '10.005' }).save({ validate: false })).to.equal(null);
    expect([await Item.countByValue('+10.5000'), await Item.countByValueGreaterThan('10.499')]).to.deep.equal([1, 1]);
  });

  it('add decimals and big integers exactly', async () => {
    const Item = entity('Item', { price: { type: 'decimal', scale: 2 }, big: { type: BigInt } });
    await database.start([Item]);
    const totals = () =>
      Item.withCriteria((c) => c.projections((p) => [p.sum('price'), p.min('price'), p.max('price'), p.sum('big')]));
    expect(await totals()).to.deep.equal([[null, null, null, null]]);
    for (const price of ['0.1', '0.2', '-5', '-40', '90071992547409930'])
      await Item.build({ price, big: 2n ** 62n }).save();
    expect(await totals()).to.deep.equal([['90071992547409885.30', '-40.00', '90071992547409930.00', 5n * 2n ** 62n]]);
  });

  it('map the existing columns of their kind', async () => {
    const id = database.isSqlite ? 'integer primary key autoincrement' : 'serial primary key';
    const token = crypto.randomUUID();
    await database.run(
      `create table item (id ${id}, day date, price numeric(8, 2), data jsonb, token uuid, bytes bytea, ratio real, code char(5))`,
      `insert into item (day, price, data, token, bytes, ratio, code)
       values ('2030-01-31', 19.9, '7', '${token}', ${database.isSqlite ? "x'00ff'" : "'\\x00ff'"}, 0.1, 'ab')`,
    );
    const types = { day: 'day', data: 'json', token: 'uuid', bytes: Uint8Array, ratio: Number, code: String };
    const fields = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
    const Item = entity('Item', { ...fields, price: { type: 'decimal', scale: 2 } }, { version: false });
    await database.start([Item], { dataSource: { dbCreate: 'validate' } });
    const values = {
      day: '2030-01-31',
      price: '19.90',
      data: 7,
      token,
      bytes: new Uint8Array([0, 255]),
      ratio: 0.1,
      code: 'ab',
    };
    await Item.build(values).save({ failOnError: true });
    const found = await Item.withCriteria((c) => c.allEq(values));
    expect(found).to.have.length(2);
    for (const item of found) expect(item).to.deep.include(values);
    const long = Item.build({ ...values, price: '12345678901234567.89' });
    expect([await long.save(), codesOf(long)]).to.deep.equal([null, ['price:precision.exceeded']]);
  });

  it('refuse a declaration that cannot be stored', async () => {
    for (const Item of [
      one({ sqlType: 'text; drop table x', toDb() {}, fromDb() {} }),
      one({ sqlType: 'text' }),
      one('decimal', { precision: 2, scale: 3 }),
      one(String, { index: 'other' }),
    ]) {
      expect((await bootFault(database.config([Item]))).code).to.equal('INVALID_MAPPING');
    }
  });

  it('keep a hidden field out of JSON, logs and errors, and store it', async () => {
    const Item = entity('Item', { name: { type: String }, hash: { type: String, hidden: true, minSize: 7 } });
    const lines = [];
    const log = (line) => lines.push(line);
    await database.start(
      [Item],
      { dataSource: { logSql: log }, messages: { 'minSize.notmet': '{2} is short' } },
      { plugins: [debugSave({ log })] },
    );
    const refused = Item.build({ name: 'a', hash: 'secret' });
    const error = await rejection(refused.debugSave({ failOnError: true }));
    await Item.build({ name: 'a', hash: 'secret!' }).save();
    const item = await Item.findByHash('secret!');
    const badQuery = await rejection(Item.findByHash(['secret']));
    expect(
      inspect([item, item.toJSON(), refused, refused.errors, error, error.fieldErrors, badQuery, lines], {
        depth: null,
      }),
    ).to.not.include('secret');
    expect([item.hash, Item.build(item).hash]).to.deep.equal(['secret!', 'secret!']);
    expect(lines.filter((line) => /^insert into .item./.test(line))).to.have.length(1);
  });
});
