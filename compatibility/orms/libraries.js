// Each library, set up as the manual says. Its code holds a model, repository or prepared statement from start-up,
// and knows nothing of Heddle. `transaction(body)` is the library's own, and gives `body` an insert on its handle.
import * as mikro from '@mikro-orm/postgresql';
import { PrismaPg } from '@prisma/adapter-pg';
import { eq, sql as drizzleSql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { joiningPool, joiningPrisma, pgAdapter, prismaAdapter, transactions } from 'heddle/transactions';
import knex from 'knex';
import { Kysely, PostgresDialect, sql as kyselySql } from 'kysely';
import pg from 'pg';
import { DataTypes } from 'sequelize';
import { DataSource, EntitySchema } from 'typeorm';
import { PrismaClient } from './generated/index.js';
import { installedVersion, lineFor, recipe } from './manual.js';
import { url } from './support.js';

const onPool =
  (open, poolOptions = () => ({})) =>
  async () => {
    const pool = joiningPool(new pg.Pool({ connectionString: url, ...(await poolOptions()) }));
    return {
      beans: { pool: { value: pool } },
      plugin: transactions({ source: 'pool', adapter: pgAdapter() }),
      close: () => pool.end(),
      ...(await open(pool)),
    };
  };

function openPg(pool) {
  const insertOn = (client) => (key) => client.query('insert into items (key) values ($1)', [key]);
  return {
    insert: insertOn(pool),
    has: async (key) => (await pool.query('select from items where key = $1', [key])).rowCount === 1,
    sql: (sql) => pool.query(sql),
    async transaction(body) {
      const client = await pool.connect();
      try {
        await client.query('BEGIN');
        await body(insertOn(client));
        await client.query('COMMIT');
      } catch (error) {
        await client.query('ROLLBACK');
        throw error;
      } finally {
        client.release();
      }
    },
  };
}

function openKysely(pool) {
  const db = lineFor('Kysely', { Kysely, PostgresDialect, pool });
  const insertOn = (client) => (key) => client.insertInto('items').values({ key }).execute();
  const items = db.selectFrom('items').select('key');
  return {
    insert: insertOn(db),
    has: async (key) => (await items.where('key', '=', key).execute()).length === 1,
    sql: (sql) => kyselySql.raw(sql).execute(db),
    transaction: (body) => db.transaction().execute((trx) => body(insertOn(trx))),
  };
}

function openDrizzle(pool) {
  const db = lineFor('Drizzle', { drizzle, pool });
  const items = pgTable('items', { key: text('key') });
  const placeholder = drizzleSql.placeholder('key');
  const insert = db.insert(items).values({ key: placeholder }).prepare('insert_item');
  const find = db.select().from(items).where(eq(items.key, placeholder)).prepare('find_item');
  return {
    insert: (key) => insert.execute({ key }),
    has: async (key) => (await find.execute({ key })).length === 1,
    sql: (sql) => db.execute(drizzleSql.raw(sql)),
    transaction: (body) => db.transaction((tx) => body((key) => tx.insert(items).values({ key }))),
  };
}

function openKnex(pool) {
  const db = lineFor('knex', { knex, pool });
  return {
    insert: (key) => db('items').insert({ key }),
    has: async (key) => (await db('items').where({ key })).length === 1,
    sql: (sql) => db.raw(sql),
    transaction: (body) => db.transaction((trx) => body((key) => trx('items').insert({ key }))),
  };
}

async function openTypeOrm(pool) {
  const Item = new EntitySchema({
    name: 'Item',
    tableName: 'items',
    columns: { key: { type: 'text', primary: true } },
  });
  const source = await lineFor('TypeORM', { DataSource, pg, pool, entities: [Item] }).initialize();
  const items = source.getRepository(Item);
  return {
    // `save` begins a transaction of its own.
    insert: (key) => items.save({ key }),
    has: async (key) => (await items.findOneBy({ key })) !== null,
    sql: (sql) => source.query(sql),
    transaction: (body) => source.transaction((manager) => body((key) => manager.insert(Item, { key }))),
    close: () => source.destroy(),
  };
}

const mikroRecipe = () => recipe('mikro-orm.js');

async function openMikroOrm(pool) {
  const properties = {
    key: { type: 'string', primary: true },
    value: { type: 'integer', default: 0 },
    day: { type: 'date', nullable: true },
  };
  const Item = new mikro.EntitySchema({ name: 'Item', tableName: 'items', properties });
  const { joiningContext } = await mikroRecipe();
  const major = installedVersion('@mikro-orm/postgresql').split('.')[0];
  const { driverOptions } = await recipe(`mikro-orm-${major}.js`);
  const orm = await mikro.MikroORM.init({
    clientUrl: url,
    entities: [Item],
    driverOptions: driverOptions(pool),
    context: joiningContext(() => orm),
  });
  const items = orm.em.getRepository(Item);
  const request = (work) => mikro.RequestContext.create(orm.em, work);
  const insertOn = (em, key) => em.persist(em.create(Item, { key })).flush();
  return {
    orm,
    items,
    request,
    insert: (key) => request(() => insertOn(orm.em, key)),
    // `findOne` would answer from the identity map.
    has: async (key) => (await request(() => items.count({ key }))) === 1,
    sql: (sql) => request(() => orm.em.execute(sql)),
    transaction: (body) => request(() => orm.em.transactional((em) => body((key) => insertOn(em, key)))),
    close: () => orm.close().then(() => pool.ending || pool.end()),
  };
}

export const prismaOptions = () => ({ adapter: new PrismaPg({ connectionString: url }) });

/** `prisma` is what the code queries through, and `source` what the app is given. */
export function onPrisma(prisma, source = prisma) {
  const { item } = prisma;
  return {
    beans: { prisma: { value: source } },
    plugin: transactions({ source: 'prisma', adapter: prismaAdapter() }),
    insert: (key) => item.create({ data: { key } }),
    // Prisma gathers the `findUnique` calls of one tick into one statement.
    has: async (key) => (await item.findUnique({ where: { key } })) !== null,
    sql: (sql) => prisma.$executeRawUnsafe(sql),
    transaction: (body) => prisma.$transaction((tx) => body((key) => tx.item.create({ data: { key } }))),
    // Prisma 6 would wait for ever for the connections of failed commits.
    close: () => void prisma.$disconnect(),
  };
}

const newPrisma = () => lineFor('Prisma', { joiningPrisma, PrismaClient, options: prismaOptions() });

function openExtendedPrisma() {
  const source = newPrisma();
  return onPrisma(source.$extends({ query: { $allOperations: ({ args, query }) => query(args) } }), source);
}

async function openSequelize() {
  const { JoiningSequelize, sequelizeTransactions } = await recipe('sequelize.js');
  const sequelize = new JoiningSequelize(url, { logging: false, pool: { max: 10 } });
  const key = { type: DataTypes.TEXT, primaryKey: true };
  const Item = sequelize.define('item', { key }, { timestamps: false });
  return {
    sequelize,
    Item,
    beans: { sequelize: { value: sequelize } },
    plugin: sequelizeTransactions('sequelize'),
    insert: (key) => Item.create({ key }),
    has: async (key) => (await Item.findByPk(key)) !== null,
    sql: (sql) => sequelize.query(sql),
    transaction: (body) => sequelize.transaction((transaction) => body((key) => Item.create({ key }, { transaction }))),
    close: () => sequelize.close(),
  };
}

/** By the names in the manual's table. */
export const LIBRARIES = {
  pg: { installedAs: 'pg', open: onPool(openPg) },
  Kysely: { installedAs: 'kysely', open: onPool(openKysely) },
  Drizzle: { installedAs: 'drizzle-orm', open: onPool(openDrizzle) },
  knex: { installedAs: 'knex', open: onPool(openKnex) },
  TypeORM: { installedAs: 'typeorm', open: onPool(openTypeOrm) },
  MikroORM: {
    installedAs: '@mikro-orm/postgresql',
    open: onPool(openMikroOrm, async () => ({ types: (await mikroRecipe()).types })),
  },
  Prisma: { installedAs: '@prisma/client', open: () => onPrisma(newPrisma()) },
  'Prisma, extended after it joined': { open: openExtendedPrisma },
  Sequelize: { installedAs: 'sequelize', open: openSequelize },
};
