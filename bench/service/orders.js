// What all contestants share: the users, the schema of the input, the queries and the event.
import { Kysely, PostgresDialect } from 'kysely';
import { z } from 'zod';

export const TIMEOUT_MS = 30_000;
export const ATTEMPTS = 3;
export const isConflict = (error) => error.code === '40001';

export const newOrder = z.object({ sku: z.string().min(1), quantity: z.number().int().positive() });

/** A token is `Bearer name:role`. It has no signature, whose check would cost everyone the same. */
export function userOf({ authorization = '' }) {
  const [, name, role] = /^Bearer (\w+):(\w+)$/.exec(authorization) ?? [];
  return { name, roles: role ? [role] : [] };
}

export const kyselyOn = (pool) => new Kysely({ dialect: new PostgresDialect({ pool }) });

export async function selectPrice(db, sku) {
  return (await db.selectFrom('products').select('price').where('sku', '=', sku).executeTakeFirstOrThrow()).price;
}

export function insertOrder(db, customer) {
  return db.insertInto('orders').values({ customer }).returning('id').executeTakeFirstOrThrow();
}

export function insertLine(db, line) {
  return db.insertInto('lines').values(line).execute();
}

export class OrderPlaced {
  constructor(id) {
    this.id = id;
  }
}
