import { expect } from 'chai';
import fc from 'fast-check';
import { rejection } from '../../../support/errors.js';
import { onEachDatabase } from '../databases.js';
import { Author, Book, idsOf, library, stock, Tag } from '../library.js';

onEachDatabase('criteria', (database) => {
  beforeEach(async () => {
    await database.start(library);
    await stock();
  });

  async function expectIds(type, cases) {
    for (const [block, ids] of cases) expect(await idsOf(type.withCriteria(block)), String(block)).to.deep.equal(ids);
  }

  it('compares values and properties', () =>
    expectIds(Book, [
      [(c) => c.gt('pages', 10).le('pages', 30), [2, 3]],
      [(c) => c.ge('pages', 20).lt('pages', 40).ne('id', 2), [3]],
      [(c) => c.eq('title', 'éCLAIR 100%', { ignoreCase: true }), [3]],
      [(c) => c.eq('title', 'APPLE'), []],
      [(c) => c.between('released', new Date(0), new Date('2001-01-01')), [1]],
      [(c) => c.inList('author', [2]).isNull('released').isNotNull('price'), [4]],
      [(c) => c.ilike('title', 'A%').like('title', '%o').rlike('title', 'voc'), [2]],
      [(c) => c.allEq({ inPrint: true, price: null }), [3]],
      [(c) => c.gtProperty('price', 'pages'), [2]],
      [(c) => c.ltProperty('price', 'pages').eqProperty('id', 'author'), [1]],
    ]));

  it('gives any nesting of and, or and not its logical meaning, empty blocks included', async () => {
    const { node } = fc.letrec((tie) => ({
      node: fc.oneof(
        { maxDepth: 3 },
        fc.tuple(fc.constantFrom('eq', 'gt'), fc.integer({ min: 1, max: 4 })),
        fc.tuple(fc.constantFrom('and', 'or', 'not'), fc.array(tie('node'), { maxLength: 3 })),
      ),
    }));
    const apply = (c, [op, of]) =>
      Array.isArray(of) ? c[op]((inner) => of.forEach((child) => apply(inner, child))) : c[op]('id', of);
    const holds = (id, [op, of]) => {
      if (!Array.isArray(of)) return op === 'eq' ? id === of : id > of;
      const results = of.map((child) => holds(id, child));
      return op === 'and' ? !results.includes(false) : results.includes(true) === (op === 'or');
    };
    const agrees = fc.asyncProperty(node, (tree) =>
      expectIds(Book, [[(c) => apply(c, tree), [1, 2, 3, 4].filter((id) => holds(id, tree))]]),
    );
    await fc.assert(agrees, { seed: 3, numRuns: 200 });
  });

  it('queries through associations, and gives each row once', async () => {
    await expectIds(Author, [
      [(c) => c.association('books', (book) => book.ilike('title', 'a%')), [1]],
      [(c) => c.association('books', (book) => book.association('tags', (tag) => tag.eq('name', 'classic'))), [1, 2]],
      [(c) => c.not((none) => none.association('books', (book) => book.sizeGe('reviews', 2))), [2, 3]],
      [(c) => c.isEmpty('books'), [3]],
      [(c) => c.isNotEmpty('books').sizeLt('books', 3), [2]],
    ]);
    await expectIds(Book, [[(c) => c.association('author', (author) => author.sizeEq('books', 1)), [4]]]);
    await expectIds(Tag, [[(c) => c.association('books', (book) => book.idEq(4)), [1]]]);
  });

  it('orders, pages and fetches', async () => {
    const books = await Book.withCriteria((c) => c.order('pages', 'desc').firstResult(1).maxResults(2).fetch('author'));
    expect(books.map(({ id, author }) => `${id} ${author.name}`)).to.deep.equal(['3 Ann', '2 Ann']);
    const page = await Book.withCriteria((c) => c.eq('author', 1), { max: 1, sort: 'price' });
    expect([page[0].id, page.length, page.totalCount]).to.deep.equal([3, 1, 3]);
  });

  it('projects plain values for one projection, and tuples for several', async () => {
    const project = (choose, narrow = (c) => c) => Book.withCriteria((c) => narrow(c).projections(choose));
    expect(await project((p) => p.id())).to.deep.equal([1, 2, 3, 4]);
    expect(await project((p) => p.distinct('inPrint'))).to.deep.equal([false, true]);
    expect(
      await project(
        (p) => [p.property('released')],
        (c) => c.idEq(1),
      ),
    ).to.deep.equal([[new Date('2001-01-01')]]);
    const totals = (p) => [p.rowCount(), p.count('price'), p.countDistinct('author'), p.sum('pages'), p.avg('pages')];
    expect(await project(totals)).to.deep.equal([[4, 3, 2, 100, 25]]);
    expect(await project(totals, (c) => c.idEq(9))).to.deep.equal([[0, 0, 0, null, null]]);
    const byAuthor = (p) => [p.groupProperty('author'), p.min('price'), p.max('released')];
    expect(await project(byAuthor, (c) => c.order('author', 'desc'))).to.deep.equal([
      [2, 2, null],
      [1, 1.5, new Date('2003-01-01')],
    ]);
    expect(
      await project(
        (p) => p.distinct('title'),
        (c) => c.lt('id', 3).order('title'),
      ),
    ).to.deep.equal(['apple', 'Avocado']);
  });

  it('refuses a block that would lose or bend a condition', async () => {
    const blocks = [
      undefined,
      (c) => c.eq('title', undefined),
      (c) => c.eq('title', { like: '%' }),
      (c) => c.allEq({}),
      (c) => c.allEq({ title: undefined }),
      async (c) => c.eq('title', await Promise.resolve('apple')),
      (c) => c.or(() => c.eq('id', 1)),
      (c) => c.or((any) => any.maxResults(1)),
      (c) => c.eqProperty('title', 'pages'),
      (c) => c.association('title', () => {}),
      (c) => c.projections((p) => p.sum('title')),
      (c) => c.projections(() => ({ kind: 'sum' })),
      (c) => c.projections((p) => [p.property('title'), p.rowCount()]),
      (c) => c.order('pages').projections((p) => p.groupProperty('author')),
    ];
    for (const block of blocks) {
      expect((await rejection(Book.withCriteria(block))).code, String(block)).to.equal('INVALID_QUERY');
    }
    expect((await rejection(Book.withCriteria((c) => c.eq('titel', 'a')))).suggestions).to.deep.equal(['title']);
  });
});
