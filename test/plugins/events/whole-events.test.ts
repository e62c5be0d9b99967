import { setTimeout as sleep } from 'node:timers/promises';
import assert from 'node:assert/strict';
import { types } from 'node:util';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { Domain } from 'heddle';
import { aspects, Logged } from 'heddle/aspects';
import { Entity, persistence } from 'heddle/domain';
import { events, On } from 'heddle/events';
import { idle } from 'heddle/testing';
import { start } from '../../support/apps.js';
import { rejection, warningsDuring } from '../../support/errors.js';
import { decorated } from '../jobs/queues.js';

class Saved {
  constructor(readonly what?: any) {}
}

class Declined extends Error {
  code = 402;
}

const hiding = (object, value) => Object.defineProperty(object, 'hidden', { value });

describe('a durable event', () => {
  async function deliveredCopyOf(event) {
    let copy;
    class EarService {
      hear(heard) {
        copy = heard;
      }
    }
    const classes = [decorated(EarService, 'hear', On(event.constructor, { durable: true }))];
    const app = await start({ classes, env: 'test', plugins: [events()] });
    await app.get('eventBus').publish(event);
    await idle(app);
    return copy;
  }

  it('that is an error keeps its message, stack and cause', async () => {
    for (const event of [new Declined('no funds', { cause: { at: new Date(1) } }), new Error('plain')]) {
      const copy = await deliveredCopyOf(event);
      assert.deepEqual(copy, event);
      expect([types.isNativeError(copy), copy.stack, copy.cause]).to.deep.equal([true, event.stack, event.cause]);
    }
  });

  it('keeps errors of the built-in classes, as a field or a cause', async () => {
    const refused = Object.assign(new RangeError('refused'), { code: 'E' });
    const cause = new TypeError('fetch failed', { cause: new AggregateError([refused], 'all') });
    const copy = await deliveredCopyOf(Object.assign(new Declined('a', { cause }), { first: refused }));
    assert.deepEqual([copy.cause, copy.cause.cause.errors, copy.first], [cause, [refused], refused]);
    expect([copy.cause.stack, types.isNativeError(copy.first)]).to.deep.equal([cause.stack, true]);
  });

  it('arrives, with a warning, if only a field that is not enumerable cannot be stored', async () => {
    const parent: any = { children: [] };
    parent.children.push(hiding({}, parent));
    const unreadable = Object.defineProperty(new Saved(1), 'hidden', { get: () => expect.fail('gone') });
    const cause = new Declined('no funds');
    const cases: [object, (copy) => unknown, unknown][] = [
      [hiding(new Saved(1), console), (copy) => Reflect.ownKeys(copy), ['what']],
      [unreadable, (copy) => Reflect.ownKeys(copy), ['what']],
      [new Saved(parent), (copy) => copy.what, { children: [{}] }],
      [new Error('a', { cause }), (copy) => [copy.cause.message, copy.cause.stack], [cause.message, cause.stack]],
    ];
    for (const [event, partOf, part] of cases) {
      const warnings = await warningsDuring(async () => assert.deepEqual(partOf(await deliveredCopyOf(event)), part));
      expect(warnings.map(({ code }) => code)).to.deep.equal(['EVENT_NOT_STORABLE']);
    }
  });

  it('keeps fields that are not enumerable, a negative zero and an object without a prototype', async () => {
    const event = hiding(new Saved([-0, Object.create(null), hiding({ a: 1 }, 2n), JSON.parse('{"__proto__":1}')]), 1);
    const copy = await deliveredCopyOf(event);
    assert.deepEqual(copy, event);
    expect([copy.hidden, copy.what[2].hidden]).to.deep.equal([1, 2n]);
  });

  it("may have getters over its fields, and another realm's values", async () => {
    class Sized extends Saved {
      get size() {
        return this.what.length;
      }
    }
    const copy = await deliveredCopyOf(new Sized(runInNewContext('[new Map([[1, {}]]), new Date(1)]')));
    expect([copy.size, copy.what]).to.deep.equal([2, [new Map([[1, {}]]), new Date(1)]]);
  });

  it('is refused if a part would be lost', async () => {
    const secrets = new WeakMap();
    class Secretive {
      constructor() {
        secrets.set(this, 1);
      }
      get secret() {
        return secrets.get(this);
      }
    }
    class Registry extends Map {}
    class Lines extends Array {}
    class Moment extends Date {}
    class Pattern extends RegExp {}
    for (const [event, words] of [
      [new Secretive(), 'Secretive.secret is not kept in a field'],
      [new Registry(), 'Registry.size'],
      [new Pattern('a'), 'is not kept in a field'],
      [new Lines(), 'built-in'],
      [new Moment(), 'built-in'],
      [new Saved(new Registry()), 'of the class Registry'],
      [new Saved(new Lines()), 'of the class Lines'],
      [new Saved(new Moment()), 'of the class Moment'],
      [new Saved(new Declined('a')), 'of the class Declined'],
      [new Saved(/(a)/.exec('a')), 'beside its content'],
      [new Saved({ [Symbol('id')]: 1 }), 'Symbol(id)'],
    ]) {
      const { code, message } = await rejection(deliveredCopyOf(event));
      expect([code, message]).to.satisfy(() => code === 'EVENT_NOT_STORABLE' && message.includes(words), message);
    }
  });
});

describe('a publish that fails before its durable event is stored', () => {
  @Domain
  class Order extends Entity {}
  const ignore = () => {};
  const boom = new Error('boom');

  class OrderService {
    @On(Saved) async audit({ what }: Saved) {
      if (what === 'late') await sleep(5);
      if (what !== 'fine') throw boom;
    }
    @On(Saved, { durable: true }) ship() {}
  }

  /** How the transaction ended, and how many rows it left. */
  async function outcomeOf(work) {
    const app = await start({ classes: [Order, OrderService], env: 'test', plugins: [persistence(), events()] });
    const publish = (what?) => app.get('eventBus').publish(new Saved(what));
    const ending = await Order.withTransaction(async () => {
      await Order.build().save();
      await work(publish);
    }).catch(({ code }) => code);
    return [ending, await Order.count().finally(() => app.close())];
  }

  const unawaited = {
    'after the work has returned': (publish) => void publish('late').catch(ignore),
    'while the work goes on': (publish) => (publish().finally(ignore).catch(ignore), sleep(5)),
    'for a field that cannot be stored': (publish) => (publish(ignore).catch(ignore), sleep(5)),
    'in a function that is not awaited': (publish) => void (async () => await publish('late'))().catch(ignore),
    'after its savepoint has ended': async (publish) => {
      await Order.withTransaction({ propagation: 'NESTED' }, () => void publish('late').then(ignore, ignore));
      await sleep(20);
    },
  };
  for (const [when, work] of Object.entries(unawaited)) {
    it(`rolls back if it fails unawaited ${when}`, async () => {
      expect(await outcomeOf(work)).to.deep.equal(['TRANSACTION_ROLLED_BACK', 0]);
    });
  }

  it('leaves the choice to a caller that awaits the error', async () => {
    for (const work of [(publish) => publish('late').catch(ignore), (publish) => Promise.allSettled([publish()])]) {
      expect(await outcomeOf(work)).to.deep.equal([undefined, 1]);
    }
  });

  it('is a promise to the advice of a method that returns it', async () => {
    class RelayService {
      eventBus;
      relay() {
        return this.eventBus.publish(new Saved('late'));
      }
    }
    const seen = [];
    const advice = [
      { afterReturning: 'bean(relayService)', run: () => seen.push('returned') },
      { afterThrowing: 'bean(relayService)', run: () => seen.push('threw') },
    ];
    const logger = { trace() {}, debug() {}, info() {}, warn() {}, error: () => seen.push('logged') };
    const classes = [Order, OrderService, decorated(RelayService, 'relay', Logged)];
    const plugins = [persistence(), events(), aspects({ logger })];
    const app = await start({ classes, advice, env: 'test', plugins });
    expect(await rejection(Order.withTransaction(() => app.get(RelayService).relay()))).to.equal(boom);
    expect(seen).to.have.members(['threw', 'logged']);
  });

  it('can still have async advice', async () => {
    const seen = [];
    const advice = [{ before: 'bean(eventBus)', run: async ({ methodName }) => void seen.push(methodName) }];
    const app = await start({ advice, plugins: [events()] });
    await app.get('eventBus').publish(new Saved());
    expect(seen).to.deep.equal(['publish']);
  });
});
