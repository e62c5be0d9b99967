import { expect } from 'chai';
import fc from 'fast-check';
import { Domain } from 'heddle';
import { Entity, Field, finders } from 'heddle/domain';
import { rejection } from '../../../support/errors.js';
import { onEachDatabase } from '../databases.js';
import { Author, Book, idsOf, library, stock, Tag } from '../library.js';

@Domain
class Song extends Entity {
  @Field({ type: String }) rock = '-';
  @Field({ type: String }) roll = '-';
  @Field({ type: String }) rockAndRoll = '-';
  @Field({ type: String }) order = '-';
  @Field({ type: String }) notes = '-';
  @Field({ type: String }) doNot = '-';
  @Field({ type: String }) thisOrThat = '-';
  @Field({ type: String, unique: true }) lookAlike = '-';
  static findByRoll() {
    return 'its own';
  }
}

onEachDatabase('finders', (database) => {
  let ann;
  beforeEach(async () => {
    await database.start([...library, Song]);
    ({ ann } = await stock());
  });

  it('knows every comparator, and its negation', async () => {
    const cases: [string, unknown[], number[]][] = [
      ['Pages', [20], [2]],
      ['PagesEqual', ['20'], [2]],
      ['PagesNotEqual', [20], [1, 3, 4]],
      ['PagesNot', [20], [1, 3, 4]],
      ['PagesLessThan', [20], [1]],
      ['PagesLessThanEquals', [20], [1, 2]],
      ['PagesGreaterThan', [30], [4]],
      ['PagesGreaterThanEquals', [30], [3, 4]],
      ['PagesBetween', [20, 30], [2, 3]],
      ['PagesNotBetween', [20, 30], [1, 4]],
      ['PagesInRange', [[10, 20]], [1, 2]],
      ['PagesInList', [[10, 40, 50]], [1, 4]],
      ['PagesInList', [[]], []],
      ['PagesNotInList', [[10, 40]], [2, 3]],
      ['PagesNotInList', [[]], [1, 2, 3, 4]],
      ['TitleLike', ['a%'], [1]],
      ['TitleNotLike', ['a%'], [2, 3, 4]],
      ['TitleLike', ['%\\%'], [3]],
      ['TitleLike', ['b\\_[*?]\\\\'], [4]],
      ['TitleIlike', ['a%'], [1, 2]],
      ['TitleIlike', ['éCLAIR%'], [3]],
      ['TitleRlike', ['^[aA].+[eo]$'], [1, 2]],
      ['Price', [null], [3]],
      ['PriceNotEqual', [null], [1, 2, 4]],
      ['PriceIsNull', [], [3]],
      ['ReleasedIsNotNull', [], [1, 3]],
      ['ReleasedGreaterThan', ['2002-01-01'], [3]],
      ['InPrint', [false], [2]],
      ['ReviewsIsEmpty', [], [2, 4]],
      ['TagsIsNotEmpty', [], [2, 4]],
      ['IdInList', [[2, 3]], [2, 3]],
      ['TitleIlikeAndReleasedIsNull', ['a%'], [2]],
      ['PagesBetweenOrPriceIsNullOrTitle', [35, 45, 'apple'], [1, 3, 4]],
    ];
    for (const [clauses, args, ids] of cases) {
      expect(await idsOf(Book[`findAllBy${clauses}`](...args)), clauses).to.deep.equal(ids);
      expect(await Book[`countBy${clauses}`](...args), clauses).to.equal(ids.length);
      expect((await Book[`findBy${clauses}`](...args))?.id, clauses).to.equal(ids[0]);
    }
    expect(await finders(Book).findByTitle('none')).to.equal(null);
  });

  it('matches any Like pattern as a regular expression would', async () => {
    const letters = ['a', 'A', '%', '_', '*', '?', '[', ']', '^', '\\', '😀', '\n'];
    const word = fc.array(fc.constantFrom(...letters), { maxLength: 3 }).map((parts) => parts.join(''));
    const tags = [];
    for (const name of fc.sample(word, { seed: 1, numRuns: 80 })) tags.push(await Tag.build({ name }).save());
    const literal = (letter) => [letter.replace(/[%_\\]/, '\\$&'), `\\u{${letter.codePointAt(0).toString(16)}}`];
    const part = fc.oneof(fc.constantFrom(['%', '.*'], ['_', '.']), fc.constantFrom(...letters.map(literal)));
    const agrees = fc.asyncProperty(fc.array(part, { maxLength: 3 }), async (parts) => {
      const regex = new RegExp(`^${parts.map(([, source]) => source).join('')}$`, 'su');
      const found = Tag.findAllByNameLikeAndIdGreaterThan(parts.map(([like]) => like).join(''), 1);
      expect(await idsOf(found)).to.deep.equal(tags.filter(({ name }) => regex.test(name)).map(({ id }) => id));
    });
    await fc.assert(agrees, { seed: 2, numRuns: 200 });
  });

  it('takes an object or an id for an association', async () => {
    for (const author of [ann, ann.id, '1']) expect(await Book.countByAuthor(author)).to.equal(3);
    expect(await Book.countByAuthorInList([ann, 2])).to.equal(4);
  });

  it('has the boolean forms, and listOrderBy', async () => {
    expect(await idsOf(Book.findAllNotInPrint())).to.deep.equal([2]);
    expect(await idsOf(Book.findAllInPrintByPagesOrPages(10, 20))).to.deep.equal([1]);
    expect((await Book.findInPrintByPagesGreaterThan(10)).id).to.equal(3);
    expect(await idsOf(Book.listOrderByPages({ order: 'desc', max: 2 }))).to.deep.equal([4, 3]);
  });

  it('sorts and pages, with case ignored and null first', async () => {
    const ascii = (options) => idsOf(Book.findAllByIdNot(3, options));
    expect(await ascii({ sort: 'title' })).to.deep.equal([1, 2, 4]);
    expect(await ascii({ sort: 'title', order: 'desc', offset: '1' })).to.deep.equal([2, 1]);
    expect(await idsOf(Book.list({ sort: 'price' }))).to.deep.equal([3, 1, 4, 2]);
    expect(await idsOf(Book.list({ sort: { author: 'desc', price: 'desc' } }))).to.deep.equal([4, 2, 1, 3]);
    for (const [options, length] of [
      [{ max: 3 }, 3],
      [{ max: 3, offset: 3 }, 1],
      [{ offset: 9 }, 0],
      [{ max: 0 }, 0],
    ]) {
      const page = await Book.list(options);
      expect([page.length, page.totalCount]).to.deep.equal([length, 4]);
    }
  });

  it('gives each of many like queries its own result', async () => {
    const options = fc.record(
      {
        max: fc.nat(4),
        offset: fc.nat(3),
        order: fc.constantFrom('asc', 'desc'),
        sort: fc.constantFrom('id', 'pages'),
      },
      { requiredKeys: [] },
    );
    const agrees = fc.asyncProperty(fc.nat(4), fc.boolean(), options, async (id, above, given) => {
      const { max = 4, offset = 0, order } = given;
      const ids = [1, 2, 3, 4].filter((each) => (above ? each > id : each < id));
      const found = Book[above ? 'findAllByIdGreaterThanAndTitleLike' : 'findAllByIdLessThanAndTitleLike'](
        id,
        '%',
        given,
      );
      expect(await idsOf(found)).to.deep.equal((order === 'desc' ? ids.reverse() : ids).slice(offset, offset + max));
    });
    await fc.assert(agrees, { seed: 4, numRuns: 300 });
  });

  it('creates or saves what it does not find', async () => {
    expect((await Author.findOrCreateByName('Ann')).id).to.equal(1);
    expect(await Author.findOrCreateByName('Di')).to.include({ id: null, name: 'Di' });
    expect(await Book.findOrSaveByTitleAndAuthor('new', ann)).to.include({ id: 5, authorId: 1 });
    expect((await rejection(Book.findOrSaveByTitle('no author'))).code).to.equal('VALIDATION_FAILED');
    expect((await rejection(Book.findOrSaveByTitleLike('a%'))).code).to.equal('MISSING_METHOD');
    const raced = await Promise.all(Array.from({ length: 10 }, () => Song.findOrSaveByLookAlike('one')));
    expect(new Set(raced.map(({ id }) => id)).size).to.equal(1);
  });

  it('reads property names that hold And, Or, Not or a comparator', async () => {
    const values = { rock: 'a', roll: 'b', rockAndRoll: 'c', order: 'd', notes: 'e', doNot: 'f', thisOrThat: 'g' };
    await Song.build({ ...values, lookAlike: 'h' }).save();
    await Song.build().save();
    const calls = {
      RockAndRoll: ['c'],
      RockEqualAndRoll: ['a', 'b'],
      RollAndRockAndRollAndThisOrThat: ['b', 'c', 'g'],
      OrderOrNotesOrRockAndRoll: ['x', 'e', 'x'],
      DoNot: ['f'],
      DoNotNotEqualAndNotesNotLike: ['-', '-'],
      LookAlikeLike: ['h%'],
    };
    for (const [clauses, args] of Object.entries(calls)) {
      expect(await idsOf(Song[`findAllBy${clauses}`](...args)), clauses).to.deep.equal([1]);
    }
  });

  it("lets a class's own static method win, and answers no other name", () => {
    expect(Song.findByRoll('a')).to.equal('its own');
    expect([Song.find, Song.findBytes, Song.then, Entity.findById]).to.deep.equal(Array(4).fill(undefined));
  });

  it('suggests the near name for a misspelt finder', async () => {
    const slips = {
      findByTitel: 'findByTitle',
      findAllByPagesAndPrizeIsNull: 'findAllByPagesAndPriceIsNull',
      countByTitleLikAndPages: 'countByTitleLikeAndPages',
      listOrderByPage: 'listOrderByPages',
    };
    for (const [name, meant] of Object.entries(slips)) {
      const error = await rejection(Book[name]());
      expect([error.code, error.suggestions]).to.deep.equal(['MISSING_METHOD', [meant]]);
    }
    expect((await rejection(Book.findByTitleAndPagesOrPrice('a', 1, 2))).message).to.include('all by Or');
  });

  it('refuses undefined, an object or a wrong type where a value belongs', async () => {
    const calls = [
      () => Book.findAllByTitle(),
      () => Book.findAllByTitle(undefined),
      () => Book.findAllByTitleNotEqual(undefined),
      () => Book.findAllByTitle({ $ne: null }),
      () => Book.findAllByTitle(['apple']),
      () => Book.findAllByTitle(0),
      () => Book.findAllByTitle('a', 'b'),
      () => Book.findAllByTitleAndPages('a', { max: 1 }),
      () => Book.findAllByTitleLike(null),
      () => Book.findAllByTitleLike('a\\'),
      () => Book.findAllByPages('ten'),
      () => Book.findAllByPagesLike('1%'),
      () => Book.findAllByPagesLessThan(null),
      () => Book.findAllByPagesNotInList([undefined]),
      () => Book.findAllByPagesNotInList(undefined),
      () => Book.findAllByPagesInList(Array(30_001).fill(1)),
      () => Book.findAllByAuthor({ id: 1 }),
      () => Book.findAllByAuthor(Author.build()),
      () => Book.findAllByPublisher(ann),
      () => Book.findAllByReviews(1),
      () => Book.count({ title: 'apple' }),
    ];
    for (const call of calls) expect((await rejection(call())).code, String(call)).to.equal('INVALID_QUERY');
  });

  it('keeps values as text, and checks the names in options', async () => {
    expect(await Book.findAllByTitle("' or '1'='1")).to.deep.equal([]);
    const refusals = [
      [{ sort: 'title; drop table book' }, 'UNKNOWN_PROPERTY'],
      [{ sort: 'constructor' }, 'UNKNOWN_PROPERTY'],
      [{ sort: 'title', order: 'asc, 1' }, 'INVALID_QUERY'],
      [{ sort: 'reviews' }, 'INVALID_QUERY'],
      [{ max: -1 }, 'INVALID_QUERY'],
      [{ max: '1; --' }, 'INVALID_QUERY'],
      [{ fetch: ['author.boks'] }, 'UNKNOWN_PROPERTY'],
      [{ title: 'apple' }, 'UNKNOWN_OPTION'],
    ];
    for (const [options, code] of refusals) expect((await rejection(Book.list(options))).code).to.equal(code);
  });
});
