import { expect } from 'chai';
import { Domain } from 'heddle';
import { Entity, Field, persistence, Transactional, transactionStatus } from 'heddle/domain';
import { recording } from '../support.js';

describe('a woven domain class that is persisted', () => {
  it('has advice on save, on its statics and its finders, and can be @Transactional', async () => {
    @Domain
    class Book extends Entity {
      @Field({ type: String }) title!: string;
      @Transactional async isInTransaction() {
        return transactionStatus() !== undefined;
      }
    }
    const pointcut =
      'target(Book) && (execution(* save(..)) || execution(static * count(..)) || execution(static * findBy*(..)))';
    const { seen } = await recording(pointcut, {
      env: 'test',
      classes: [Book],
      plugins: [persistence()],
      weaveClasses: ['domain'],
    });
    const book = await Book.build({ title: 'Emma' }).save();
    expect([await Book.count(), (await (Book as any).findByTitle('Emma')).title]).to.deep.equal([1, 'Emma']);
    expect(seen).to.deep.equal(['Book.save', 'Book.count', 'Book.findByTitle']);
    expect(await book!.isInTransaction()).to.equal(true);
  });
});
