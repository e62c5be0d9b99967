import { expect } from 'chai';
import { Domain } from 'heddle';
import { BelongsTo, Entity, Field, HasMany } from 'heddle/domain';
import { rejection } from '../../../support/errors.js';
import { onEachDatabase } from '../databases.js';
import { Author, Book, library, stock, Tag } from '../library.js';

@Domain
class Cart extends Entity {
  @Field({ type: String, blank: false }) name = 'cart';
  @Field({ type: 'integer' }) total = 0;
  @Field({ type: Date }) due = new Date(0);
  @HasMany(() => Line) lines!: Line[];
}

@Domain
class Line extends Entity {
  @Field({ type: 'integer', unique: 'cart' }) price!: number;
  @BelongsTo(() => Cart) cart!: Cart;
}

const rolledBack = (work) => Author.withTransaction(async (status) => (await work(), status.setRollbackOnly()));

onEachDatabase('saving again', (database) => {
  beforeEach(() => database.start([...library, Cart, Line]));

  for (const event of ['beforeValidate', 'beforeInsert', 'afterInsert']) {
    it(`takes back what ${event} did, in place and to plain properties too, after a rollback`, async () => {
      const cart = Object.assign(Cart.build(), {
        password: 'a',
        async [event]() {
          await Promise.resolve();
          [this.name, this.password] = [`hash(${this.password as string})`, undefined];
          this.due.setTime(this.due.getTime() + 1);
          this.addTo('lines', { price: 1 });
        },
      });
      await rolledBack(() => cart.save({ failOnError: true }));
      expect(cart).to.deep.include({ id: null, name: 'cart', password: 'a', due: new Date(0), lines: [] });
    });
  }

  it("takes back what members' events did to their owner when a later member fails", async () => {
    const cart = Cart.build({ lines: [{ price: 5 }, { price: 5 }] });
    for (const line of cart.lines) line.beforeInsert = () => void (cart.total += line.price);
    expect(await cart.save()).to.equal(null);
    cart.lines[1].price = 6;
    await cart.save({ failOnError: true });
    expect(cart.total).to.equal(11);
  });

  it('keeps what the user has set since the event', async () => {
    const cart = Object.assign(Cart.build(), { beforeInsert: () => void (cart.name = 'by event') });
    await rolledBack(async () => ((await cart.save()).name = 'by user'));
    expect(cart.name).to.equal('by user');
  });

  it('shows what beforeValidate did after a refusal, and takes it back before it runs again', async () => {
    const cart = Object.assign(Cart.build({ name: '' }), { beforeValidate: () => void (cart.total += 1) });
    expect([await cart.save(), cart.total]).to.deep.equal([null, 1]);
    await cart.assign({ name: 'a' }).save({ failOnError: true });
    expect((await Cart.get(cart.id)).total).to.equal(1);
  });

  it('leaves what was written when an after event throws outside a transaction', async () => {
    const cart = Object.assign(Cart.build(), {
      beforeInsert: () => void (cart.total += 1),
      afterInsert: () => expect.fail('too late'),
    });
    await rejection(cart.save());
    expect([cart.total, cart.isDirty(), (await Cart.get(cart.id)).total]).to.deep.equal([1, false, 1]);
  });

  it('takes back what beforeDelete did after a rollback, but not when it cancels', async () => {
    const cart = await Cart.build().save();
    cart.beforeDelete = () => void (cart.name += ' (deleted)');
    await rolledBack(() => cart.delete());
    expect(cart.name).to.equal('cart');
    cart.beforeDelete = () => ((cart.name = 'archived'), false);
    expect([await cart.delete(), cart.name]).to.deep.equal([false, 'archived']);
  });

  it('removes a member that was added again, in vain, in a transaction that rolled back', async () => {
    const { classic } = await stock();
    const book = await Book.get(2);
    await rolledBack(async () => (await book.addTo('tags', classic).save()).fetch('tags'));
    book.tags.pop();
    await book.save();
    expect((await Book.get(2, { fetch: ['tags'] })).tags).to.deep.equal([]);
  });

  it('stores a removal that an event made while the addition was being saved', async () => {
    const { classic } = await stock();
    const book = await Book.get(1);
    book.afterUpdate = () => book.removeFrom('tags', classic);
    await book.assign({ pages: 1 }).addTo('tags', classic).save();
    await book.save();
    expect((await Book.get(1, { fetch: ['tags'] })).tags).to.deep.equal([]);
  });

  it("adds a member that it has seen in another object's save that rolled back", async () => {
    await stock();
    const [book, twin, tag] = [await Book.get(1), await Book.get(1), await Tag.get(1)];
    await rolledBack(async () => (await twin.addTo('tags', tag).save(), book.fetch('tags')));
    await book.addTo('tags', tag).save();
    expect((await Book.get(1, { fetch: ['tags'] })).tags).to.have.length(1);
  });

  it('saves a graph again that was refreshed in the transaction', async () => {
    const cart = Cart.build({ lines: [{ price: 1 }] });
    const [line] = cart.lines;
    await rolledBack(async () => (await cart.save(), await line.refresh(), cart.refresh()));
    await cart.save({ failOnError: true });
    expect((await Cart.get(cart.id, { fetch: ['lines'] })).lines.map(({ price }) => price)).to.deep.equal([1]);
  });

  it('saves an owner whose member was read from a write that rolled back, until that member is changed', async () => {
    const { ann } = await stock();
    const reader = await Author.get(ann.id);
    await rolledBack(async () => (await ann.books[0].assign({ pages: 1 }).save(), reader.fetch('books')));
    await reader.assign({ name: 'Anne' }).save({ failOnError: true });
    reader.books[0].pages = 2;
    expect((await rejection(reader.save())).code).to.equal('OPTIMISTIC_LOCK');
  });
});
