import { AsyncResource } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Domain, PostConstruct, Service } from 'heddle';
import { Entity, Field, persistence } from 'heddle/domain';
import { EventBus, events, On } from 'heddle/events';
import { idle } from 'heddle/testing';
import { inTransaction } from 'heddle/transactions';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown } from '../../support/errors.js';
import { gate } from '../domain/databases.js';

class Saved {
  constructor(readonly what: any = 'it') {}
}
class Updated extends Saved {}

@Domain
class Article extends Entity {
  @Field({ type: String }) title = 'a';
}

const boom = new Error('boom');

describe('events()', () => {
  let app;
  let bus;
  let log;
  let errors;
  beforeEach(() => ([log, errors] = [[], []]));
  const boot = async (classes, more = {}, options = {}) => {
    const plugins = [events({ onError: (error) => errors.push(error), ...options }), persistence()];
    app = await start({ classes: [Article, ...classes], env: 'test', plugins, ...more });
    bus = app.get(EventBus);
  };
  const listener = (options, hear, name = 'TestListener') => {
    const type = {
      [name]: class {
        async hear(event) {
          await hear(event);
        }
      },
    }[name];
    On(Saved, options)(type.prototype, 'hear', Object.getOwnPropertyDescriptor(type.prototype, 'hear'));
    return type;
  };

  @Service
  class PhaseService {
    #note = (phase) => log.push(`${phase}${inTransaction() ? ' inside' : ''}`);
    @On(Saved, { phase: 'afterRollback' }) undone() {
      this.#note('afterRollback');
    }
    @On(Saved, { phase: 'afterCommit' }) done() {
      this.#note('afterCommit');
    }
    @On(Saved, { phase: 'beforeCommit' }) almost() {
      this.#note('beforeCommit');
    }
    @On(Saved) now = () => this.#note('now');
  }

  it('calls each listener in its phase of the transaction', async () => {
    await boot([PhaseService]);
    await Article.withTransaction(() => bus.publish(new Saved()).then(() => log.push('published')));
    expect(log.splice(0)).to.deep.equal(['now inside', 'published', 'beforeCommit inside', 'afterCommit']);
    await Article.withTransaction((status) => bus.publish(new Saved()).then(status.setRollbackOnly));
    expect(log).to.deep.equal(['now inside', 'afterRollback']);
  });

  it('queues an event that has only later listeners, awaited or not, and refuses it once the transaction has ended', async () => {
    const hear = (phase) => listener({ phase }, ({ what }) => log.push(`${phase} ${what}`), `${phase}Listener`);
    await boot(['beforeCommit', 'afterCommit', 'afterRollback'].map(hear));
    let late;
    await Article.withTransaction(async () => {
      void bus.publish(new Saved(1));
      await bus.publish(new Saved(2));
      late = AsyncResource.bind(() => bus.publish(new Saved(3)));
    });
    expect(await rejection(late())).to.include({ code: 'TRANSACTION_ENDED' });
    expect(log).to.deep.equal(['beforeCommit 1', 'beforeCommit 2', 'afterCommit 1', 'afterCommit 2']);
  });

  it('calls those of the commit at once without a transaction, or without a source', async () => {
    for (const more of [{}, { classes: [PhaseService], plugins: [events()] }]) {
      await boot([PhaseService], more);
      await bus.publish(new Saved());
      expect(log.splice(0)).to.deep.equal(['now', 'beforeCommit', 'afterCommit']);
    }
  });

  it('goes by order and class, once for each method, and through advice', async () => {
    @Service
    class LateService {
      @On(Saved, { order: 1 }) last() {
        log.push('last');
      }
      @On(Updated) @On(Saved) both() {
        log.push('both');
      }
      @On(Updated, { order: -1 }) async updated() {
        log.push(await sleep(1, 'updated'));
      }
    }
    await boot([LateService], { advice: [{ before: 'execution(* last(..))', run: () => void log.push('advice') }] });
    await bus.publish(new Updated());
    await bus.publish(new Saved());
    expect(log).to.deep.equal(['updated', 'both', 'advice', 'last', 'both', 'advice', 'last']);
  });

  it('throws what a listener throws before the commit, and then tells no one that it happened', async () => {
    await boot([listener({ order: -1 }, () => Promise.reject(boom)), PhaseService]);
    await Article.withTransaction(async () => expect(await rejection(bus.publish(new Saved()))).to.equal(boom));
    expect(log).to.deep.equal([]);
  });

  it('rolls back when a before-commit listener throws, and lets one publish in turn', async () => {
    const relay = (event) => (event instanceof Updated ? Promise.reject(boom) : bus.publish(new Updated()));
    await boot([listener({ phase: 'beforeCommit' }, relay)]);
    const work = Article.withTransaction(() =>
      Article.build()
        .save()
        .then(() => bus.publish(new Saved())),
    );
    expect([await rejection(work), await Article.count()]).to.deep.equal([boom, 0]);
  });

  it('reports the failure of an after-commit listener, which can write and cannot undo the commit', async () => {
    await boot([
      listener({ phase: 'afterCommit' }, () =>
        Article.build()
          .save()
          .then(() => Promise.reject(boom)),
      ),
      PhaseService,
    ]);
    await Article.withTransaction(() =>
      Article.build()
        .save()
        .then(() => bus.publish(new Saved())),
    );
    expect([await Article.count(), log.at(-1)]).to.deep.equal([2, 'afterCommit']);
    expect(errors.map(({ code, cause }) => [code, cause])).to.deep.equal([['LISTENER_FAILED', boom]]);
    expect(errors[0].message).to.include('testListener.hear');
  });

  it('refuses an event from work that has outlived its transaction', async () => {
    await boot([PhaseService]);
    const { open, opened } = gate();
    const [late] = await Article.withTransaction(
      (status) => (status.setRollbackOnly(), [opened.then(() => bus.publish(new Saved()))]),
    );
    open();
    expect([(await rejection(late)).code, log]).to.deep.equal(['TRANSACTION_ENDED', []]);
  });

  it('hears an init hook, even in beans that depend on the publisher', async () => {
    @Service
    class SeedService {
      eventBus!: EventBus;
      @PostConstruct async seed() {
        await sleep(1);
        await this.eventBus.publish(new Saved());
      }
    }
    @Service
    class IndexService {
      seedService!: SeedService;
      @On(Saved) index() {
        log.push('index');
      }
    }
    await boot([SeedService, IndexService, PhaseService]);
    expect(log).to.deep.equal(['now', 'beforeCommit', 'afterCommit', 'index']);
    const advice = [{ before: 'execution(* index(..))', run: () => expect.fail('no index') }];
    const fault = await bootFault({ classes: [SeedService, IndexService], advice, plugins: [events()] });
    expect(fault.message).to.include('no index');
  });

  it("finds listeners in request beans, in a factory's result and through annotate", async () => {
    @Service({ scope: 'request' })
    class BasketService {
      heard = 0;
      @On(Saved) count() {
        this.heard++;
      }
    }
    class ForeignService {
      track() {
        log.push('annotated');
      }
    }
    const Made = listener({}, () => log.push('factory'));
    const annotate = [{ on: 'execution(* track(..))', with: [On(Saved)] }];
    await boot([BasketService, ForeignService], {
      annotate,
      beans: { made: { factory: () => new Made() }, same: { factory: (made) => made, inject: ['made'] } },
    });
    expect(await app.inRequest(() => bus.publish(new Saved()).then(() => app.get(BasketService).heard))).to.equal(1);
    expect(log).to.have.members(['annotated', 'factory']);
  });

  it('makes close() wait for a running listener, and name one that does not end', async () => {
    await boot([listener({}, (event) => event.what.then(() => Article.count()).then((count) => log.push(count)))]);
    void bus.publish(new Saved(sleep(20)));
    await app.close();
    expect(log).to.deep.equal([0]);
    await boot([listener({ phase: 'afterCommit' }, () => new Promise(() => {}))], {}, { closeTimeout: 10 });
    void bus.publish(new Saved());
    expect((await rejection(app.close())).message).to.include('The listener testListener.hear');
  });

  it('holds the commit for a publish that is not awaited', async () => {
    const slow = listener({}, () => sleep(5).then(() => log.push(`now ${inTransaction()}`)), 'SlowListener');
    await boot([slow, listener({ durable: true }, () => log.push('durable'))]);
    await Article.withTransaction(async () => void bus.publish(new Saved()));
    await idle(app);
    expect(log).to.deep.equal(['now true', 'durable']);
  });

  it('refuses a static listener', () => {
    const define = () => {
      class MailService {
        @On(Saved) static send() {}
        name = 'mail';
      }
      return MailService;
    };
    expect(thrown(define).summary).to.equal('@On(Saved) cannot stand on the static member "send".');
  });

  it('refuses what would never be heard', async () => {
    expect((await bootFault({ classes: [listener({}, () => {})] })).message).to.include('heddle.events');
    const Late = listener({}, () => {});
    await boot([], { beans: { late: { factory: () => new Late(), lazy: true } } });
    expect(thrown(() => app.get('late')).code).to.equal('ANNOTATION_UNADVISED');
    expect((await bootFault({ beans: { eventBus: { value: {} } }, plugins: [events()] })).code).to.equal(
      'DUPLICATE_BEAN',
    );
    for (const event of [{ what: 1 }, Saved, 'saved'])
      expect((await rejection(bus.publish(event))).code).to.equal('INVALID_ARGUMENT');
    expect(thrown(() => On(undefined)).code).to.equal('INVALID_DECORATOR');
    for (const options of [
      { phase: 'after' },
      { phase: 'now', durable: true },
      { durable: { attempts: 0 } },
      { durable: { delay: 30 } },
    ]) {
      expect(thrown(() => On(Saved, options)).code).to.equal('INVALID_CONFIG');
    }
  });

  describe('with a durable listener and no database for it', () => {
    it('delivers a copy after the commit, in a request of its own', async () => {
      @Service({ scope: 'request' })
      class ScopeService {}
      const what = {
        at: new Date(5),
        n: [1n, NaN, undefined],
        map: new Map([[1, new Set('a')]]),
        $: Buffer.from('a'),
        text: '\0',
      };
      await boot([
        ScopeService,
        listener({ durable: true }, (event) => log.push(event, app.get(ScopeService), inTransaction())),
      ]);
      const own = await app.inRequest(async () => {
        await Article.withTransaction((status) => bus.publish(new Saved('lost')).then(status.setRollbackOnly));
        await Article.withTransaction(() => bus.publish(new Updated(what)));
        return app.get(ScopeService);
      });
      await idle(app);
      expect(log).to.deep.equal([new Updated(what), own, false]);
      expect([log[0] instanceof Updated, log[0].what === what, log[1] === own]).to.deep.equal([true, false, false]);
    });

    it('tries again, and keeps a dead letter that can be delivered once more', async () => {
      await boot([
        listener({ durable: { attempts: 2 } }, () => (log.push('try') < 3 ? Promise.reject(boom) : undefined)),
      ]);
      await bus.publish(new Saved());
      await idle(app);
      const [letter] = await bus.deadLetters();
      expect(letter).to.deep.include({ listener: 'testListener.hear', event: new Saved(), error: 'boom' });
      expect([await bus.redeliver(letter.id), await bus.discard(letter.id)]).to.deep.equal([true, false]);
      await idle(app);
      expect([log.length, errors.length, await bus.deadLetters()]).to.deep.equal([3, 2, []]);
    });

    it('refuses an event that would not come back the same', async () => {
      class Secretive extends Saved {
        #secret = 1;
        get secret() {
          return this.#secret;
        }
      }
      const cycle = [];
      cycle.push(cycle);
      await boot([listener({ durable: true }, () => {})]);
      for (const [event, words] of [
        [new Saved({ article: Article.build() }), 'Saved.what.article is an object of the class Article'],
        [new Saved([() => {}]), 'Saved.what[0] is a function'],
        [new Saved(cycle), 'cycle'],
        [new Secretive(), '#private'],
        [new { Saved: class extends Updated {} }.Saved(), 'two classes named "Saved"'],
      ]) {
        expect((await rejection(bus.publish(event))).message).to.include(words);
      }
    });

    it('does not boot in production', async () => {
      const config = { env: 'production', classes: [listener({ durable: true }, () => {})], plugins: [events()] };
      expect((await bootFault(config)).code).to.equal('NOT_DURABLE');
    });
  });
});
