// A gate runs what protects a method: checks, validation and its transaction. It passes by what only serves a caller.
import { expect } from 'chai';
import { Domain } from 'heddle';
import {
  aspects,
  Cacheable,
  CircuitBreaker,
  ConcurrencyLimit,
  Logged,
  Retryable,
  Secured,
  Timeout,
  Validated,
  currentSignal,
} from 'heddle/aspects';
import { Entity, Field, persistence } from 'heddle/domain';
import { Transactional } from 'heddle/transactions';
import { createSandbox } from 'sinon';
import { z } from 'zod';
import { start } from '../../support/apps.js';
import { rejection, thrown } from '../../support/errors.js';
import { tick } from '../support.js';

const sinon = createSandbox();

/** A bean whose `aside` calls the class's `work` through `super`. */
async function heirOf(Parent, options = {}, config = {}) {
  class Heir extends Parent {
    aside(...args) {
      return super.work(...args);
    }
  }
  const app = await start({ env: 'test', beans: { heir: { class: Heir } }, plugins: [aspects(options)], ...config });
  return app.get<any>('heir');
}

describe('super.work() in another method', () => {
  it('meets @Secured, even beside a cache that has the answer', async () => {
    class Notes {
      @Secured('admin') @Cacheable() work() {}
    }
    const authorize = sinon.stub().returns(false);
    authorize.onFirstCall().returns(true);
    const notes = await heirOf(Notes, { authorize });
    notes.work();
    expect(thrown(() => notes.aside()).code).to.equal('ACCESS_DENIED');
  });

  it("meets @Validated, and gets the schema's output", async () => {
    class Notes {
      @Validated(z.string().trim()) work(title) {
        return title;
      }
    }
    const notes = await heirOf(Notes);
    expect(notes.aside(' yarn ')).to.equal('yarn');
    expect(thrown(() => notes.aside(1)).code).to.equal('ARGUMENTS_REJECTED');
  });

  it("is validated by its own schema, and not by the override's", async () => {
    class Notes {
      @Validated(z.number()) work(id) {
        return id;
      }
    }
    class Batches extends Notes {
      @Validated(z.array(z.any())) work(ids) {
        return ids.map((id) => super.work(id));
      }
      one(id) {
        return super.work(id);
      }
    }
    const batches = await heirOf(Batches);
    expect([batches.work([1, 2]), batches.one(3)]).to.deep.equal([[1, 2], 3]);
    expect(thrown(() => batches.one([3])).code).to.equal('ARGUMENTS_REJECTED');
  });

  it('runs in its transaction', async () => {
    @Domain
    class Note extends Entity {
      @Field({ type: String }) text;
    }
    class Notes {
      @Transactional() async work(text) {
        await Note.build({ text }).save({ failOnError: true });
        if (text === 'bad') throw new Error('undone');
      }
    }
    const notes = await heirOf(Notes, {}, { classes: [Note], plugins: [persistence()] });
    await notes.aside('good');
    expect((await rejection(notes.aside('bad'))).message).to.equal('undone');
    expect((await Note.list()).map(({ text }) => text)).to.deep.equal(['good']);
  });

  it('neither reads nor fills the cache', async () => {
    class Notes {
      runs = 0;
      @Secured('user') @Cacheable() work() {
        return ++this.runs;
      }
    }
    const notes = await heirOf(Notes, { authorize: () => true });
    expect([notes.aside(), notes.work(), notes.aside(), notes.work()]).to.deep.equal([1, 2, 3, 2]);
  });

  it('never fills the cache of an override that redacts', async () => {
    class Users {
      @Secured('user') @Cacheable() async work(id) {
        return { id, password: 'secret' };
      }
    }
    class PublicUsers extends Users {
      async work(id) {
        return { ...(await super.work(id)), password: '***' };
      }
      passwordOf(id) {
        return super.work(id);
      }
    }
    const users = await heirOf(PublicUsers, { authorize: () => true });
    const answers = [await users.passwordOf(1), await users.work(1), await users.passwordOf(1), await users.work(1)];
    expect(answers.map(({ password }) => password)).to.deep.equal(['secret', '***', 'secret', '***']);
  });

  it('is not retried, timed, logged or counted by a breaker', async () => {
    const signals: unknown[] = [];
    class Notes {
      @Secured('user')
      @Logged()
      @Retryable({ attempts: 3, delay: 0 })
      @CircuitBreaker({ minimumCalls: 1 })
      @Timeout(60_000)
      async work() {
        signals.push(currentSignal());
        throw new Error('busy');
      }
    }
    const write = sinon.fake();
    const logger = { trace: write, debug: write, info: write, warn: write, error: write };
    const notes = await heirOf(Notes, { authorize: () => true, logger });
    for (const _call of [1, 2]) expect((await rejection(notes.aside())).message).to.equal('busy');
    expect([signals, write.callCount]).to.deep.equal([[undefined, undefined], 0]);
  });

  it('takes no slot of a concurrency limit', async () => {
    class Notes {
      @ConcurrencyLimit({ limit: 1, queue: 0 }) async work() {
        await tick();
      }
    }
    const notes = await heirOf(Notes);
    await Promise.all([notes.work(), notes.aside(), notes.aside()]);
  });
});

describe('super.work() in an override of work', () => {
  it('is authorised and validated once, however often the override is retried', async () => {
    let attempts = 0;
    class Notes {
      @Secured('user') @Validated(z.number().transform((n) => n + 1)) @Retryable({ delay: 0 }) async work(n) {
        if (++attempts < 3) throw new Error('busy');
        return n;
      }
    }
    class Drafts extends Notes {
      async work(n) {
        await tick();
        return super.work(n);
      }
    }
    const authorize = sinon.fake.returns(true);
    const drafts = await heirOf(Drafts, { authorize });
    expect([await drafts.work(1), attempts, authorize.callCount]).to.deep.equal([2, 3, 1]);
  });
});
