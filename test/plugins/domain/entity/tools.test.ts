import { mock } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import { spyOn } from '@vitest/spy';
import { diff } from '@vitest/utils/diff';
import { expect } from 'chai';
import { expect as jestExpect } from 'expect';
import { metaClass } from 'heddle';
import lodash from 'lodash';
import sinon from 'sinon';
import { rejection, thrown } from '../../../support/errors.js';
import { startInMemory } from '../databases.js';
import { Book, library, stock } from '../library.js';

describe("domain objects in other people's tools", () => {
  let app;
  beforeEach(async () => {
    app = await startInMemory(library);
    await stock();
  });

  const differences = {
    Vitest: (first, second) => diff(first, second),
    Jest: (first, second) => thrown(() => jestExpect(first).toEqual(second)).message,
  };
  for (const [runner, differenceOf] of Object.entries(differences)) {
    it(`shows in ${runner}'s diff what differs, with associations that are not loaded`, async () => {
      const text = differenceOf(await Book.get(1), (await Book.get(1)).assign({ pages: 11 }));
      expect(stripVTControlCharacters(text)).to.match(/^[+-] +"pages": 11,$/m);
    });
  }

  it('has no own property that throws', async () => {
    const book = await Book.get(1);
    expect(Reflect.ownKeys(book).map((key) => book[key])).to.include('apple');
  });

  it('says what is wrong with a deep clone or a Proxy', async () => {
    const book = await Book.get(1, { fetch: ['reviews'] });
    for (const copy of [lodash.cloneDeep(book), new Proxy(book, {})]) {
      expect((await rejection(copy.save())).summary).to.equal(
        'This Book is a clone or a Proxy of one, and belongs to no row.',
      );
      expect(JSON.parse(JSON.stringify(copy)).reviews).to.have.length(2);
    }
    expect(structuredClone(book).title).to.equal('apple');
  });

  const stubbers = {
    sinon(name) {
      const stub = sinon.stub(Book, name).resolves('stubbed');
      return () => stub.restore();
    },
    Vitest: (name) => spyOn(Book, name).mockResolvedValue('stubbed').mockRestore,
    'node:test'(name) {
      const stub = mock.method(Book, name, async () => 'stubbed');
      return () => stub.mock.restore();
    },
  };
  for (const [tool, stub] of Object.entries(stubbers)) {
    it(`lets ${tool} stub a finder and restore it, but not a misspelt one`, async () => {
      const restore = stub('findByTitleAndPages');
      try {
        expect(await Book.findByTitleAndPages('apple', 10)).to.equal('stubbed');
        restore();
        expect((await Book.findByTitleAndPages('apple', 10)).id).to.equal(1);
      } finally {
        delete Book.findByTitleAndPages;
      }
      expect('findByTitel' in Book).to.equal(false);
    });
  }

  it('still lets a metaclass intercept and replace a finder, and forgets the finders at close', async () => {
    const seen = [];
    app.metaClass(Book).static.intercept((call) => (seen.push(call.name), call.proceed()));
    expect([await Book.countByTitle('apple'), seen]).to.deep.equal([1, ['countByTitle']]);
    const change = metaClass(Book).static.method('countByPages', () => 'mine');
    expect(Book.countByPages(10)).to.equal('mine');
    change.undo();
    expect(await Book.countByPages(10)).to.equal(1);
    await app.close();
    expect('countByTitle' in Book).to.equal(false);
  });
});
