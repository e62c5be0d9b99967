import { Domain, Service } from 'heddle';
import {
  BelongsTo,
  Entity,
  Field,
  finders,
  HasMany,
  NotTransactional,
  Transactional,
  type AddTo,
  type Finder,
  type Mapping,
} from 'heddle/domain';
import { exactly } from './exactly.js';

@Service
@Transactional
class SlugService {
  @Transactional({ propagation: 'NESTED' }) async nested() {}
  @NotTransactional async exempt() {}
  // @ts-expect-error: no such mode
  @Transactional({ propagation: 'ALWAYS' }) async wrong() {}
}

@Domain
class Author extends Entity {
  static mapping: Mapping = { table: 'authors' };
  @Field({ type: String }) name!: string;
  @HasMany(() => Book) books!: Book[];
  declare addToBooks: AddTo<Book>;
}

@Domain
class Book extends Entity {
  slugService!: SlugService;
  @Field({ type: String, blank: false, validator: (title, book: Book) => title.length < book.pages }) title!: string;
  @Field({ type: String, inList: ['draft', 'done'] }) state: 'draft' | 'done' = 'draft';
  @Field({ type: 'integer', min: 1 }) pages = 1;
  @Field({ type: Boolean }) inPrint = true;
  @Field({ type: Date, nullable: true }) due!: Date | null;
  @BelongsTo(() => Author) author!: Author;
  @Field({ type: () => Author, nullable: true }) editor!: Author | null;
  declare static findAllByTitleLikeAndDueIsNull: Finder<Book, 'findAllByTitleLikeAndDueIsNull'>;
  declare static countByPagesBetweenOrAuthor: Finder<Book, 'countByPagesBetweenOrAuthor'>;
  declare static findByTitel: Finder<Book, 'findByTitel'>;

  async retitle(title: string): Promise<boolean> {
    this.assign({ title });
    await this.fetch('author');
    return this.isDirty('title') && (await this.validate(['title']));
  }
}

export class Wrong extends Entity {
  // @ts-expect-error: the field is not of the declared type
  @Field({ type: String }) count!: number;
  // @ts-expect-error: a constraint for text
  @Field({ type: Number, email: true }) amount!: number;
  // @ts-expect-error: the other class
  @BelongsTo(() => Author) book!: Book;
}

const book = Book.build({ title: 'a', pages: '12', due: '2020-01-01', author: 1, inPrint: 'true' });
exactly<Book>()(book);
const author = Author.build({ books: [book, { title: 'b' }] });
exactly<Author>()(author.addToBooks({ title: 'c' }).addTo('books', book).removeFrom('books', book));
// @ts-expect-error: no such field
Book.build({ titel: 'a' });
// @ts-expect-error: the id is not bindable
Book.build({ id: 1 });
// @ts-expect-error: a service is not a field
Book.build({ slugService: new SlugService() });
// @ts-expect-error: not one of the states
Book.build({ state: 'lost' });
// @ts-expect-error: not a collection
author.addTo('name', book);

exactly<Book | null>()(await book.save());
exactly<Book>()(await book.save({ failOnError: true }));
exactly<Book | null>()(await book.debugSave());
exactly<Book | null>()(await Book.get(1, { fetch: ['author.books'] }));
exactly<number>()((await Book.list({ sort: 'title', max: 10 })).totalCount);
exactly<string>()(await Book.withTransaction(async () => 'text' as string));
// @ts-expect-error: no such field
await Book.list({ sort: 'titel' });
// @ts-expect-error: not an association
await book.fetch('title');

const Books = finders(Book);
exactly<Book | null>()(await Books.findByTitle('a'));
exactly<Book[]>()(await Books.findAllByPagesBetween(1, 2, { max: 1 }));
exactly<number>()(await Books.countByAuthor(1));
exactly<Book>()(await Books.findOrSaveByTitle('a'));
exactly<Book[]>()(await Books.findAllNotInPrint());
exactly<Author[]>()(await finders(Author).findAllByBooksIsEmpty());
exactly<Book[]>()(await Books.findAllByTitleLikeOrDueIsNull!('a%'));
exactly<Book[]>()(await Book.findAllByTitleLikeAndDueIsNull('a%', { max: 10, sort: 'title' }));
exactly<number>()(await Book.countByPagesBetweenOrAuthor(1, 2, author));
// @ts-expect-error: misspelt
await Books.findByTitl('a');
// @ts-expect-error: misspelt
await Book.findByTitel('a');
// @ts-expect-error: a number for text
await Books.findByTitle(1);
// @ts-expect-error: a pattern for a number
await Books.findByPagesLike('1%');
// @ts-expect-error: one bound is missing
await Book.countByPagesBetweenOrAuthor(1, author);

exactly<Book[]>()(
  await Book.withCriteria((c) =>
    c
      .or((any) => any.eq('due', null).gt('pages', 1))
      .association('author', (by) => by.like('name', 'A%'))
      .order('title'),
  ),
);
exactly<number[]>()(await Book.withCriteria((c) => c.projections((p) => p.rowCount())));
exactly<[number, Date | null][]>()(
  await Book.withCriteria((c) => c.eq('inPrint', true).projections((p) => [p.groupProperty('author'), p.max('due')])),
);
// @ts-expect-error: text for a number
await Book.withCriteria((c) => c.eq('pages', 'many'));
// @ts-expect-error: a field of the other class
await Book.withCriteria((c) => c.association('author', (by) => by.eq('title', 'a')));
// @ts-expect-error: text has no sum
await Book.withCriteria((c) => c.projections((p) => p.sum('title')));
