// Only compiled: a joining client keeps the types of the generated one.
import { joiningPool, joiningPrisma } from 'heddle/transactions';
import { PrismaClient, type Item, type Part, type Prisma } from './generated/index.js';

declare const plain: PrismaClient;
const prisma: PrismaClient = joiningPrisma(plain);
export const parts: Part[] | null = await joiningPrisma(plain)
  .item.findUnique({ where: { key: 'a' } })
  .parts();
// @ts-expect-error There is no such field.
await joiningPrisma(plain).item.findMany({ where: { colour: 'red' } });

const shouting = prisma.$extends({ result: { item: { loud: { needs: { key: true }, compute: ({ key }) => key } } } });
export const loud: string = (await joiningPrisma(shouting).item.findFirstOrThrow()).loud;

export class Extending extends joiningPrisma(PrismaClient) {
  all(): Promise<Item[]> {
    return this.item.findMany();
  }
}

export class Returning extends PrismaClient {
  constructor(options: Prisma.PrismaClientOptions) {
    super(options);
    return joiningPrisma(this);
  }
}

// @ts-expect-error A transaction's client cannot join another.
await plain.$transaction(async (tx) => joiningPrisma(tx));
// @ts-expect-error It is no pool.
joiningPool(plain);
