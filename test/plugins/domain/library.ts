// Domain classes with every kind of association.
import { Domain } from 'heddle';
import { BelongsTo, Entity, Field, HasMany } from 'heddle/domain';

@Domain
export class Publisher extends Entity {
  @Field({ type: String }) name!: string;
  @HasMany(() => Book) books!: Book[];
}

@Domain
export class Author extends Entity {
  @Field({ type: String }) name!: string;
  @HasMany(() => Book, { maxSize: 5 }) books!: Book[];
}

@Domain
export class Book extends Entity {
  @Field({ type: String, blank: false, unique: 'author' }) title!: string;
  @Field({ type: 'integer' }) pages = 100;
  @Field({ type: Number, nullable: true }) price!: number | null;
  @Field({ type: Boolean }) inPrint = true;
  @Field({ type: Date, nullable: true }) released!: Date | null;
  @BelongsTo(() => Author) author!: Author;
  @Field({ type: () => Publisher, nullable: true }) publisher!: Publisher | null;
  @HasMany(() => Review, { cascade: 'all-delete-orphan' }) reviews!: Review[];
  @HasMany(() => Tag) tags!: Tag[];
}

@Domain
export class Review extends Entity {
  @Field({ type: 'integer', range: [1, 5], unique: 'book' }) stars!: number;
  @BelongsTo(() => Book) book!: Book;
}

@Domain
export class Tag extends Entity {
  @Field({ type: String }) name!: string;
  @HasMany(() => Book, { mappedBy: 'tags' }) books!: Book[];
}

export const library = [Publisher, Author, Book, Review, Tag];

/** Ann has the books 1 to 3, Bob has book 4, and Cy has none. */
export async function stock() {
  const classic = Tag.build({ name: 'classic' });
  const books = [
    { title: 'apple', pages: 10, price: 1.5, released: '2001-01-01', reviews: [{ stars: 5 }, { stars: 4 }] },
    { title: 'Avocado', pages: 20, price: 30, inPrint: false, tags: [classic] },
    { title: 'Éclair 100%', pages: 30, released: '2003-01-01', reviews: [{ stars: 1 }] },
  ];
  const ann = Author.build({ name: 'Ann', books });
  const bob = Author.build({ name: 'Bob', books: [{ title: 'b_[*?]\\', pages: 40, price: 2, tags: [classic] }] });
  for (const author of [ann, bob, Author.build({ name: 'Cy' })]) await author.save({ failOnError: true });
  return { ann, bob, classic };
}

export async function idsOf(query: Promise<Entity[]>) {
  return (await query).map(({ id }) => id);
}
