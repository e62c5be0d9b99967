import { expect } from 'chai';
import { Domain } from 'heddle';
import { BelongsTo, Entity, Field, HasMany } from 'heddle/domain';
import { rejection, thrown } from '../../../support/errors.js';
import { codesOf, onEachDatabase, statementsOf } from '../databases.js';
import { Author, Book, idsOf, library, Publisher, Review, stock, Tag } from '../library.js';

@Domain
class Folder extends Entity {
  @Field({ type: String }) name = 'folder';
  @BelongsTo(() => Folder, { nullable: true }) parent!: Folder | null;
  @Field({ type: () => Folder, nullable: true }) shortcut!: Folder | null;
  @HasMany(() => Folder, { mappedBy: 'parent' }) children!: Folder[];
  @HasMany(() => Folder, { joinTable: { name: 'see_also' } }) related!: Folder[];
  beforeDelete() {
    return this.name !== 'protected';
  }
}

const counts = () => Promise.all([Author, Book, Review, Tag].map((type) => type.count()));

onEachDatabase('associations', (database) => {
  let app;
  beforeEach(async () => {
    app = await database.start([...library, Folder]);
  });

  it('adds an object or its values, sets the other side, and saves from the owner', async () => {
    const author = Author.build({ name: 'Ann' });
    const book = Book.build({ title: 'a' });
    expect(author.addToBooks(book).addToBooks(book).addTo('books', { title: 'b' })).to.equal(author);
    author.books.push(Book.build({ title: 'c' }));
    expect(book.author).to.equal(author);
    await author.save();
    expect((await Book.findAllByAuthor(author)).map(({ title }) => title)).to.deep.equal(['a', 'b', 'c']);
    expect(await statementsOf(app, () => author.save())).to.deep.equal([]);
    book.pages = 7;
    await author.save();
    expect((await Book.get(book.id)).pages).to.equal(7);
    expect(thrown(() => author.addToBooks(Tag.build())).code).to.equal('INVALID_ARGUMENT');
  });

  it('never cascades from a member to its owner', async () => {
    const book = Book.build({ title: 'a', author: Author.build({ name: 'Ann' }) });
    expect((await rejection(book.save())).code).to.equal('UNSAVED_REFERENCE');
    const { ann } = await stock();
    ann.books[0].publisher = Publisher.build({ name: 'new' });
    expect((await rejection(ann.save())).code).to.equal('UNSAVED_REFERENCE');
  });

  it("reports members' errors under their paths, and saves nothing", async () => {
    const author = Author.build({ name: 'Ann', books: [{ title: 'a' }, { title: '', reviews: [{ stars: 6 }] }] });
    expect(await author.save()).to.equal(null);
    expect(codesOf(author)).to.deep.equal(['books[1].title:blank', 'books[1].reviews[0].stars:range.toobig']);
    expect(codesOf(author.books[1])).to.deep.equal(['title:blank']);
    expect(await counts()).to.deep.equal([0, 0, 0, 0]);
    expect(await author.save({ deepValidate: false })).to.equal(author);
  });

  it('checks the size and the type of a collection', async () => {
    const cases = [
      [Array(6).fill({ title: 'a' }), 'maxSize.exceeded'],
      ['text', 'typeMismatch'],
      [[1], 'typeMismatch'],
    ];
    for (const [books, code] of cases) {
      const author = Author.build({ name: 'Ann', books });
      await author.save();
      expect(codesOf(author)).to.deep.equal([`books:${code as string}`]);
    }
  });

  it('saves all of a cascade or none, and can repeat it', async () => {
    const author = Author.build({ name: 'Ann', books: [{ title: 'a', tags: [{ name: 't' }] }, { title: 'a' }] });
    expect(await author.save()).to.equal(null);
    expect(codesOf(author)).to.deep.equal(['books[1].title:unique']);
    expect([author.id, author.books[0].id, await counts()]).to.deep.equal([null, null, [0, 0, 0, 0]]);
    author.books[1].title = 'b';
    await Author.withTransaction((status) => author.save().then(() => status.setRollbackOnly()));
    await author.save();
    expect([await counts(), await Book.countByTagsIsNotEmpty()]).to.deep.equal([[1, 2, 0, 1], 1]);
  });

  it('takes an id for a reference, and checks that its row exists', async () => {
    await stock();
    const book = await Book.build({ title: 'new', author: '2' }).save();
    expect([book.authorId, book.toJSON().author]).to.deep.equal([2, { id: 2 }]);
    for (const [author, code] of [
      [99, 'notFound'],
      [{ id: 1, name: 'x' }, 'typeMismatch'],
      [null, 'nullable'],
    ]) {
      expect(await book.assign({ author }).save()).to.equal(null);
      expect(codesOf(book)).to.deep.equal([`author:${code as string}`]);
    }
  });

  it('throws on reading what is not loaded, and loads it on request', async () => {
    const { bob } = await stock();
    const book = await Book.get(1);
    for (const use of [() => book.author, () => book.reviews, () => (book.reviews = [])]) {
      expect(thrown(use).code).to.equal('NOT_LOADED');
    }
    expect([book.authorId, book.publisher]).to.deep.equal([1, null]);
    expect((await book.fetch('author', 'reviews')).author.name).to.equal('Ann');
    expect(book.reviews[0].book).to.equal(book);
    await book.refresh();
    book.author = bob;
    await book.save();
    expect(await idsOf(Book.findAllByAuthor(bob))).to.deep.equal([1, 4]);
  });

  it('loads associations with one query each, however many the rows', async () => {
    const tags = [Tag.build({ name: 't' })];
    for (let i = 0; i < 20; i++) {
      const books = ['a', 'b'].map((title) => ({ title, tags, reviews: [{ stars: 1 + (i % 5) }] }));
      await Author.build({ name: `n${i}`, books }).save({ failOnError: true });
    }
    let authors;
    const list = async () => (authors = await Author.list({ fetch: ['books.reviews', 'books.tags', 'books.author'] }));
    expect(await statementsOf(app, list)).to.have.length(5);
    expect(authors[7].books.map((book) => `${book.reviews[0].stars} ${book.tags[0].name}`)).to.deep.equal([
      '3 t',
      '3 t',
    ]);
    const books = await Book.list();
    expect(await statementsOf(app, () => Book.fetch(books, 'author'))).to.have.length(1);
    expect(books[39].author.name).to.equal('n19');
  });

  it('adds to and removes from a collection that is not loaded', async () => {
    await stock();
    const [book, review] = [await Book.get(1), await Review.findByStars(5)];
    book.addToReviews({ stars: 2 }).removeFromReviews(review).addToTags({ name: 'new' });
    book.removeFromReviews(await Review.findByStars(1));
    await book.fetch('tags');
    await book.save();
    await book.fetch('reviews');
    for (const seen of [book, await Book.get(1, { fetch: ['reviews', 'tags'] })]) {
      expect([...seen.reviews.map(({ stars }) => stars), ...seen.tags.map(({ name }) => name)]).to.deep.equal([
        4,
        2,
        'new',
      ]);
    }
    expect(await Review.count()).to.equal(3);
  });

  it('deletes orphans if told to, and otherwise clears their reference', async () => {
    const { ann, bob } = await stock();
    const [first, second] = ann.books;
    first.reviews.shift();
    await first.addToReviews({ stars: 5 }).save({ failOnError: true });
    expect(await idsOf(Review.findAllByBook(first))).to.deep.equal([2, 4]);

    const publisher = await Publisher.build({ name: 'p', books: [first] }).save();
    await publisher.removeFromBooks(first).save();
    expect((await Book.get(1)).publisher).to.equal(null);

    expect(await ann.removeFromBooks(second).save()).to.equal(null);
    expect(codesOf(ann)).to.deep.equal(['books[removed].author:nullable']);
    await bob.addToBooks(second).save();
    expect(await ann.save()).to.equal(ann);
    expect(await idsOf(Book.findAllByAuthor(bob))).to.deep.equal([2, 4]);
  });

  it('moves a member to another owner without taking it for an orphan', async () => {
    const { ann } = await stock();
    const [from, to] = ann.books;
    to.addToReviews(from.reviews[0]);
    await ann.save();
    expect([from.reviews.length, await idsOf(Review.findAllByBook(to))]).to.deep.equal([1, [1]]);
  });

  it('moves many members at once by assigning them', async () => {
    const { ann, bob } = await stock();
    await bob.assign({ books: [...bob.books, ann.books[0], ann.books[2]] }).save({ failOnError: true });
    await ann.save({ failOnError: true });
    expect([ann.books.map(({ id }) => id), await idsOf(Book.findAllByAuthor(bob))]).to.deep.equal([[2], [1, 3, 4]]);
  });

  for (const [from, to] of [
    [0, 2],
    [2, 0],
  ]) {
    it(`keeps a member that is moved by hand from the array of book ${from} to that of book ${to}`, async () => {
      const { ann } = await stock();
      const review = ann.books[from].reviews.pop();
      ann.books[to].reviews.push(review);
      await ann.save({ failOnError: true });
      expect([(await Review.get(review.id))?.bookId, await Review.count()]).to.deep.equal([to + 1, 3]);
    });
  }

  it('refuses a deleted object as a new member or as a reference', async () => {
    const { ann, bob, classic } = await stock();
    const [from, to] = ann.books;
    to.reviews.push(from.reviews.pop());
    await from.save();
    expect((await rejection(to.save())).code).to.equal('INVALID_ARGUMENT');
    await classic.delete();
    expect(thrown(() => from.addToTags(classic)).code).to.equal('INVALID_ARGUMENT');
    await bob.delete();
    expect(await from.assign({ author: bob }).save()).to.equal(null);
    expect(codesOf(from)).to.deep.equal(['author:notFound']);
  });

  it('does not take back a member that was added, and has since been given to another owner', async () => {
    const { bob } = await stock();
    for (const fetch of [[], ['books']]) {
      const [cy, book] = [await Author.get(3, { fetch }), Book.build({ title: `new ${fetch.length}` })];
      cy.addToBooks(book);
      await book.save({ failOnError: true });
      await book.assign({ author: bob }).save({ failOnError: true });
      await cy.save({ failOnError: true });
      expect((await Book.get(book.id)).authorId).to.equal(bob.id);
    }
  });

  const takingOut = {
    removeFrom: (root, child) => root.removeFromChildren(child),
    addTo: (_root, child) => Folder.build().addToChildren(child),
    validate: (root) => root.children.pop() && root.validate(),
    'a save that rolls back': (root) =>
      root.children.pop() && Folder.withTransaction((status) => root.save().then(() => status.setRollbackOnly())),
  };
  for (const [way, takeOut] of Object.entries(takingOut)) {
    it(`keeps a member that is put back by hand after ${way}`, async () => {
      const root = await Folder.build({ children: [{}] }).save();
      const [child] = root.children;
      await takeOut(root, child);
      root.children.push(child);
      await root.save({ failOnError: true });
      expect(await idsOf(Folder.findAllByParent(root))).to.deep.equal([child.id]);
    });
  }

  it('lets go of a member that was added and saved by itself, and then taken out by hand', async () => {
    const [root, child] = [await Folder.build().save(), Folder.build()];
    root.addToChildren(child);
    await child.save();
    root.children.pop();
    await root.save({ failOnError: true });
    expect(await Folder.countByParentIsNull()).to.equal(2);
  });

  it('keeps a many-to-many in step, and stores it from the owning side', async () => {
    const { ann, classic } = await stock();
    const [first, second] = ann.books;
    classic.addToBooks(first);
    second.removeFromTags(classic);
    expect([first.tags, second.tags, classic.books.map(({ id }) => id)]).to.deep.equal([[classic], [], [4, 1]]);
    await ann.save();
    expect((await Tag.get(1, { fetch: ['books'] })).books.map(({ id }) => id)).to.deep.equal([1, 4]);
    await classic.delete();
    expect([await Book.countByTagsIsEmpty(), await ann.save()]).to.deep.equal([4, ann]);
  });

  it('stores a member that was removed, in vain, before it was added', async () => {
    const { ann, classic } = await stock();
    await ann.books[0].removeFromTags(classic).addToTags(classic).save();
    expect(await idsOf(Book.findAllByTagsIsNotEmpty())).to.deep.equal([1, 2, 4]);
  });

  it('gives a subclass a table of its own, with the inherited associations', async () => {
    @Domain
    class Essay extends Review {}
    await app.close();
    await database.start([...library, Essay]);
    await stock();
    await Essay.build({ stars: 5, book: 1 }).save({ failOnError: true });
    expect([(await Essay.findByStars(5)).bookId, await Essay.count(), await Review.count()]).to.deep.equal([1, 1, 3]);
  });

  it('saves, loads and deletes more members than one statement can name', async () => {
    const dataSource = app.get('dataSource');
    const root = await Folder.build({ related: Array(600).fill({}) }).save();
    await dataSource.raw(
      `with recursive n (i) as (select 1 union all select i + 1 from n where i < 33000)
       insert into folder (name, parent_id) select 'child', 1 from n`,
    );
    const found = await Folder.get(root.id, { fetch: ['children.children', 'related'] });
    expect([found.children.length, found.related.length]).to.deep.equal([33_000, 600]);
    await found.delete();
    expect(await Folder.count()).to.equal(600);
  });

  it('deletes what an object owns, and nothing else', async () => {
    const { ann } = await stock();
    await (await Author.get(ann.id)).delete();
    expect(await counts()).to.deep.equal([2, 1, 0, 1]);
  });

  it('deletes nothing when the owner is stale, or a plain reference remains', async () => {
    const { ann } = await stock();
    await (await Author.get(1)).assign({ name: 'Anne' }).save();
    expect((await rejection(ann.delete())).code).to.equal('OPTIMISTIC_LOCK');
    const publisher = await Publisher.build({ name: 'p', books: [ann.books[0]] }).save();
    await Publisher.withTransaction(async () => {
      expect((await rejection(publisher.delete())).code).to.equal('STILL_REFERENCED');
      expect(await counts()).to.deep.equal([3, 4, 3, 1]);
    });
  });

  it('does not bring a deleted member back when its owner is saved', async () => {
    const { ann } = await stock();
    await ann.books[0].delete();
    await ann.assign({ name: 'Anne' }).save();
    expect(await counts()).to.deep.equal([3, 3, 1, 1]);
  });

  it('saves and deletes a tree whose nodes also refer across it, unless one of them objects', async () => {
    const root = Folder.build({ children: [{ children: [{ name: 'protected' }] }, {}] });
    const [[leaf], sibling] = [root.children[0].children, root.children[1]];
    sibling.shortcut = leaf;
    await root.addToRelated(leaf).save({ failOnError: true });
    expect(await idsOf(Folder.withCriteria((c) => c.association('related', (to) => to.idEq(leaf.id))))).to.deep.equal([
      1,
    ]);
    expect([await root.delete(), await Folder.count()]).to.deep.equal([false, 4]);
    leaf.name = 'free';
    expect([await root.delete(), await Folder.count()]).to.deep.equal([true, 0]);
  });

  it('deletes a tree in which a node refers to its own descendant', async () => {
    const root = await Folder.build({ children: [{ children: [{}] }] }).save();
    await root.assign({ shortcut: root.children[0].children[0] }).save();
    expect([await root.delete(), await Folder.count()]).to.deep.equal([true, 0]);
  });

  it('writes JSON without cycles, with only what is loaded', async () => {
    await stock();
    const review = { id: 3, version: 0, stars: 1, book: { id: 3 } };
    const book = JSON.parse(JSON.stringify(await Book.get(3, { fetch: ['reviews'] })));
    expect(book).to.deep.include({ author: { id: 1 }, reviews: [review], released: '2003-01-01T00:00:00.000Z' });
    expect(book).to.not.have.property('tags');
  });
});
