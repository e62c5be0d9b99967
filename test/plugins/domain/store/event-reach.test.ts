import { expect } from 'chai';
import { BelongsTo, HasMany } from 'heddle/domain';
import { entity, onEachDatabase } from '../databases.js';

const Basket = entity('Basket', { n: { type: 'integer' }, notes: HasMany(() => Note), items: HasMany(() => Item) });
const Note = entity('Note', { n: { type: 'integer' }, basket: { type: () => Basket, nullable: true } });
const Item = entity('Item', { basket: BelongsTo(() => Basket), parts: HasMany(() => Part) });
const Part = entity('Part', { n: { type: 'integer' }, item: BelongsTo(() => Item) });

const partOf = (basket) => basket.items[0].parts[0];
/** Each names the object that has the event, and what the event does. */
const events = {
  "changes a member's member": (basket) => [basket, () => partOf(basket).n++],
  "changes its owner's owner": (basket) => [partOf(basket), () => basket.n++],
  "adds to a member's collection": (basket) => [basket, () => basket.items[0].addTo('parts', { n: 9 })],
  "adds to its owner's collection": (basket) => [basket.items[0], () => basket.addTo('notes', { n: 9 })],
  'removes a member': (basket) => [basket, () => basket.removeFrom('notes', basket.notes[0])],
};

onEachDatabase('saving again after an event that', (database) => {
  for (const [what, eventOf] of Object.entries(events)) {
    it(`${what} stores what one save would`, async () => {
      await database.start([Basket, Note, Item, Part]);
      const outcome = async (isStored, firstAttempt) => {
        const basket = Basket.build({ n: 0, notes: [{ n: 1 }, { n: 2 }], items: [{ parts: [{ n: 0 }] }] });
        if (isStored) await basket.save();
        const [object, event] = eventOf(basket);
        object.beforeValidate = () => void event();
        await firstAttempt(basket);
        await basket.save({ failOnError: true });
        await basket.save({ validate: false });
        const { n, notes, items } = await Basket.get(basket.id, { fetch: ['notes', 'items.parts'] });
        return [n, ...[notes, items[0].parts].map((list) => list.map((each) => each.n))];
      };
      const rollBack = (basket) =>
        Basket.withTransaction(async (status) => [await basket.save(), status.setRollbackOnly()]);
      const failValidation = async (basket) => {
        const invalid = Item.build({ parts: [{}] });
        expect(await basket.addTo('items', invalid).save()).to.equal(null);
        basket.removeFrom('items', invalid);
      };
      for (const isStored of [false, true]) {
        const once = await outcome(isStored, () => {});
        expect(await outcome(isStored, rollBack)).to.deep.equal(once);
        expect(await outcome(isStored, failValidation)).to.deep.equal(once);
      }
    });
  }
});
