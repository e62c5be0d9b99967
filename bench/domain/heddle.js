import assert from 'node:assert/strict';
import { built } from '../built.js';
import { copyOf, evaluate } from '../distinct.js';

const { Domain, createApp } = await import(built('heddle'));
const { BelongsTo, Entity, Field, persistence } = await import(built('heddle/domain'));

const FIELDS = {
  title: { type: String, blank: false, maxSize: 200 },
  shelf: { type: 'integer' },
  pages: { type: 'integer', min: 1 },
  author: { type: String },
};

const storeFor = (Book) => ({
  get: (id) => Book.get(id),
  find: (shelf, pages) => Book.findAllByShelfAndPagesGreaterThan(shelf, pages),
  insert: (values) => Book.build(values).save(),
  update(book, pages) {
    book.pages = pages;
    return book.save();
  },
});

function entity(name, fields, more = '') {
  const type = evaluate(`(Entity) => class ${name} extends Entity { ${[...Object.keys(fields), more].join('; ')} }`)(
    Entity,
  );
  for (const [field, options] of Object.entries(fields)) Field(options)(type.prototype, field);
  Domain()(type);
  return type;
}

function start(classes) {
  return createApp({ classes, plugins: [persistence({ dataSource: { url: 'sqlite::memory:', dbCreate: 'update' } })] });
}

export async function open(tables) {
  const classes = tables.map((table) => entity(table[0].toUpperCase() + table.slice(1), FIELDS));
  const app = await start(classes);
  return { knex: app.get('dataSource'), stores: classes.map((type) => copyOf(storeFor)(type)) };
}

export async function openLoans(holds) {
  class FineService {}
  const Reader = entity('Reader', {});
  const Loan = entity('Loan', FIELDS, holds === 'association' ? 'reader' : 'fineService');
  if (holds === 'association') BelongsTo(() => Reader)(Loan.prototype, 'reader');
  const app = await start([Reader, Loan, FineService]);
  const checkHeld = (loan) =>
    holds === 'association' ? assert.equal(loan.readerId, 1) : assert.equal(loan.fineService, app.get(FineService));
  return { knex: app.get('dataSource'), listAll: () => Loan.list(), checkHeld };
}
