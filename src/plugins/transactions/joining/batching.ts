// Keeps the joining pool from Prisma, which sends the queries of several callers in the async context of the first.
import { HeddleError } from '../../../index.js';

interface Typed {
  readonly rowMode?: unknown;
  readonly values?: unknown;
  readonly types?: { getTypeParser?(oid: number, format: string): (text: string) => unknown };
}

const MONEY = 790;
const TIMESTAMP = 1114;

export function givenToPrisma(summary: string): HeddleError {
  return new HeddleError('INVALID_CONFIG', summary, {
    hint: 'Give Prisma the plain pool, and use joiningPrisma(client) with prismaAdapter().',
  });
}

/**
 * Prisma does not say who it is. But each of its queries brings type parsers that no other library has: they drop the
 * currency sign of money, and give a timestamp as text in UTC.
 */
export function isFromPrisma(query: unknown): boolean {
  const { rowMode, values, types } = (query ?? {}) as Typed;
  if (rowMode !== 'array' || !values || !types) return false;
  const parse = (oid: number, text: string) => types.getTypeParser!(oid, 'text')(text);
  try {
    return parse(MONEY, '$1') === '1' && parse(TIMESTAMP, '2000-01-01 00:00:00') === '2000-01-01T00:00:00+00:00';
  } catch {
    return false;
  }
}
