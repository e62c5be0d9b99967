import { expect } from 'chai';
import fc from 'fast-check';
import { Domain } from 'heddle';
import { BelongsTo, Entity, Field, HasMany } from 'heddle/domain';
import { rejection, thrown } from '../../../support/errors.js';
import { startInMemory } from '../databases.js';
import { Author, Book, library, Publisher, Tag } from '../library.js';

@Domain
class Tree extends Entity {
  @Field({ type: String }) name!: string;
  @BelongsTo(() => Tree, { nullable: true }) parent!: Tree | null;
  @Field({ type: () => Tree, nullable: true }) next!: Tree | null;
  @HasMany(() => Tree, { mappedBy: 'parent' }) children!: Tree[];
  @HasMany(() => Tree, { joinTable: { name: 'friends' } }) friends!: Tree[];
}

const many = (length: number, make) => Array.from({ length }, (_, index) => make(index));
const jsonOf = (value) => JSON.parse(JSON.stringify(value));
const timesShown = (value, text: string) => JSON.stringify(value).split(text).length - 1;

describe('JSON', () => {
  beforeEach(() => startInMemory([...library, Tree]));

  it("leaves out of a member's owner the collection that leads back", () => {
    const { books } = Author.build({ name: 'Ann', books: many(50, () => ({ title: 'a' })) });
    expect(jsonOf(books)[49].author).to.deep.equal({ id: null, version: null, name: 'Ann' });
  });

  it("leaves out that owner's other collections too", () => {
    const { children } = Tree.build({ children: many(20, () => ({})), friends: many(20, () => ({ name: 'pal' })) });
    expect([timesShown(children, 'pal'), timesShown(children[0].parent, 'pal')]).to.deep.equal([0, 20]);
  });

  it('shows each object of a many-to-many once', () => {
    const tags = many(12, () => Tag.build({ name: 'tag' }));
    const books = many(12, () => Book.build({ title: 'book', tags }));
    expect([timesShown(books[0], '"book"'), timesShown(books[0], '"tag"')]).to.deep.equal([1, 12]);
    expect(timesShown(books, '"book"')).to.equal(12);
  });

  it('shows each object of a dense cycle once, nearest to the root', () => {
    const people = many(30, (index) => Tree.build({ name: `person ${index as number}` }));
    for (const person of people) person.friends = people.filter((other) => other !== person);
    expect(timesShown(people[0], 'person')).to.equal(30);
    expect(jsonOf(people[0]).friends.map(({ name }) => name)).to.deep.equal(people.slice(1).map(({ name }) => name));
  });

  it('repeats a shared object that leads to no cycle', () => {
    const publisher = Publisher.build({ name: 'shared' });
    const author = Author.build({ books: many(3, () => ({ publisher })) });
    expect(jsonOf(author).books.map((book) => book.publisher.name)).to.deep.equal(['shared', 'shared', 'shared']);
  });

  it('shows a collection that was fetched through a reference', async () => {
    await Author.build({ name: 'Ann', books: [{ title: 'a' }, { title: 'b' }] }).save();
    const book = await Book.get(1, { fetch: ['author.books'] });
    expect(jsonOf(book).author.books.map(({ title }) => title)).to.deep.equal(['a', 'b']);
  });
});

describe('a long collection', () => {
  beforeEach(() => startInMemory([...library, Tree]));

  it('holds each row once, whatever is done to it and by whichever object of the row', async () => {
    const { id } = await Tree.build({ name: 'root', friends: many(320, () => ({ name: 'a' })) }).save();
    const [rows, twins] = [await Tree.list({ offset: 1 }), await Tree.list({ offset: 1 })];
    const step = fc.tuple(
      fc.constantFrom('add', 'remove', 'pop', 'push', 'reverse'),
      fc.integer({ min: 290, max: 319 }),
      fc.boolean(),
    );
    const property = fc.asyncProperty(fc.array(step, { minLength: 30, maxLength: 60 }), async (steps) => {
      const root = await Tree.get(id, { fetch: ['friends'] });
      const ids = root.friends.map((friend) => friend.id);
      for (const [action, index, twin] of steps) {
        const member = (twin ? twins : rows)[index];
        const held = ids.includes(member.id);
        if (action === 'add') root.addTo('friends', member);
        else if (action === 'remove') root.removeFrom('friends', member);
        else if (action !== 'push') for (const list of [root.friends, ids]) list[action]();
        else if (!held) root.friends.push(member);
        if (action === 'remove' && held) ids.splice(ids.indexOf(member.id), 1);
        if ((action === 'add' || action === 'push') && !held) ids.push(member.id);
      }
      expect(root.friends.map((friend) => friend.id)).to.deep.equal(ids);
    });
    await fc.assert(property, { seed: 1, numRuns: 20 });
  });

  it('knows a member by its row once that has been saved by itself', async () => {
    const root = Tree.build({ friends: many(300, () => ({ name: 'a' })) });
    root.addTo('friends', {});
    const { id } = await root.friends[7].save();
    expect(root.addTo('friends', await Tree.get(id)).friends).to.have.length(301);
  });

  it('saves a long chain of references among its members', async () => {
    const root = Tree.build({ name: 'root', children: many(3000, () => ({ name: 'a' })) });
    root.children.forEach((child, index) => (child.next = root.children[index + 1] ?? null));
    await root.save({ failOnError: true });
    expect(await Tree.countByNextIsNotNull()).to.equal(2999);
  });
});

describe('nested values', () => {
  beforeEach(() => startInMemory([Tree]));
  const nest = (levels: number, children = []) =>
    levels === 1 ? { children } : { children: [nest(levels - 1, children)] };

  it('may be 100 levels deep', () => {
    expect(Tree.build(nest(100, [{}])).children).to.have.length(1);
    expect(thrown(() => Tree.build(nest(101, [{}])))).to.include({ code: 'INVALID_ARGUMENT' });
  });

  it('may describe 100,000 objects, and change nothing when they are refused', () => {
    const tree = Tree.build({ name: 'kept' });
    const error = thrown(() => tree.assign({ name: 'lost', children: Array(100_001).fill({}) }));
    expect([error.summary, tree.name]).to.deep.equal([
      'The values for Tree describe more than 100000 objects.',
      'kept',
    ]);
  });

  it('give a bounded error, and each member keeps its own', async () => {
    const wide = Tree.build({ name: 'a', children: Array(3000).fill({}) });
    const { fieldErrors, details } = await rejection(wide.save({ failOnError: true }));
    expect([fieldErrors.length, details.length, details.at(-1)]).to.deep.equal([1000, 21, 'and 980 more']);
    expect(wide.children[2999].errors.hasErrors()).to.equal(true);

    const deep = await rejection(Tree.build(nest(100, Array(3000).fill({}))).save({ failOnError: true }));
    expect(deep.message.length + deep.fieldErrors.map(({ field }) => field).join().length).to.be.below(150_000);
  });
});
