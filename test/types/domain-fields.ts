import { Domain } from 'heddle';
import {
  BelongsTo,
  Entity,
  Field,
  finders,
  HasMany,
  type CustomType,
  type Decimal,
  type ListOptions,
  type Mapping,
} from 'heddle/domain';
import { exactly } from './exactly.js';

class Point {
  x = 0;
  distance(): number {
    return this.x;
  }
}

const point: CustomType<Point> = { sqlType: 'text', toDb: ({ x }) => String(x), fromDb: () => new Point() };

interface Details {
  colour: string;
}

@Domain
class Shop extends Entity<string> {
  static mapping: Mapping = { idType: 'uuid', schema: 'sales' };
  @Field({ type: String, hidden: true, validator: (key, shop: Shop) => key !== shop.id }) key!: string;
  @HasMany(() => Item) items!: Item[];

  async load(): Promise<this> {
    return this.fetch('items.shop');
  }
}

@Domain
class Item extends Entity {
  @Field({ type: 'decimal', precision: 8, scale: 2, min: '0' }) price!: Decimal;
  @Field({ type: 'decimal', nullable: true }) weight!: string | null;
  @Field({ type: BigInt, min: 0n }) serial!: bigint;
  @Field({ type: 'day', index: true }) day!: string;
  @Field({ type: 'uuid', validator: (_, item) => item.id.toFixed() }) token!: string;
  @Field({ type: Uint8Array, maxSize: 9 }) bytes!: Uint8Array;
  @Field({ type: 'json' }) details!: Details;
  @Field({ type: 'json', validator: (tags: string[]) => tags.length < 9 }) tags: string[] = [];
  @Field({ type: point }) place!: Point;
  @Field({ type: { sqlType: 'text', toDb: (url: URL) => url.href, fromDb: (text) => new URL(text) } }) link!: URL;
  @BelongsTo(() => Shop) shop!: Shop;
}

export class Wrong extends Entity {
  // @ts-expect-error: a decimal is text
  @Field({ type: 'decimal' }) price!: number;
  // @ts-expect-error: a day is text
  @Field({ type: 'day' }) day!: Date;
  // @ts-expect-error: not what the type converts
  @Field({ type: point }) place!: string;
}

declare const text: string;
const shop = Shop.build();
const item = Item.build({
  price: text,
  serial: '1',
  details: { colour: 'red' },
  tags: ['a'],
  place: new Point(),
  shop: shop.id,
});
exactly<string>()(shop.id);
exactly<number>()(item.id);
exactly<Shop | null>()(await Shop.get(text));
// @ts-expect-error: not of the field's shape
Item.build({ details: { colour: 1 } });

const Items = finders(Item);
exactly<Item[]>()(await Items.findAllByShop(text));
exactly<Item[]>()(await Items.findAllBySerialGreaterThan(1n));
exactly<Item[]>()(await Items.findAllByPriceBetween(text, '2'));
exactly<Item | null>()(await Items.findByDetails({ colour: 'red' }));
exactly<Shop | null>()(await finders(Shop).findByKey('a'));
// @ts-expect-error: that class's ids are text
await Items.findAllByShop(1);
exactly<[string, Decimal | null, bigint | null][]>()(
  await Item.withCriteria((c) => c.projections((p) => [p.groupProperty('shop'), p.sum('price'), p.sum('serial')])),
);

await Shop.list({ fetch: ['items', 'items.shop.items'] });
await Shop.list({ fetch: [`items.${text}`] });
const options: ListOptions<Shop> = { fetch: ['items.shop'] };
await Shop.list(options);
export const listAny = <T extends Entity>(type: (new () => T) & Pick<typeof Entity, 'list'>, given: ListOptions<T>) =>
  type.list(given);
// @ts-expect-error: misspelt in the second step
await Shop.list({ fetch: ['items', 'items.shpo'] });
// @ts-expect-error: not an association
await Shop.get(text, { fetch: ['items.price'] });
// @ts-expect-error: misspelt in the third step
await shop.fetch('items.shop.itmes');
// @ts-expect-error: misspelt
await Shop.fetch([shop], 'items.shpo');
// @ts-expect-error: misspelt
await Items.findAllByDay(text, { fetch: ['shop.itmes'] });
// @ts-expect-error: misspelt
await Item.withCriteria((c) => c.fetch('shop.itmes'));
// @ts-expect-error: misspelt
await Item.withCriteria((c) => c, { fetch: ['shop.itmes'] });
