import { expect } from 'chai';
import { createApp, Service } from 'heddle';
import { aspects, Secured, Validated } from 'heddle/aspects';
import * as v from 'valibot';
import { z } from 'zod';
import { start } from '../../support/apps.js';
import { rejection, thrown } from '../../support/errors.js';
import { beanOf, outcomeOf, serviceWith } from './support.js';

describe('@Secured', () => {
  @Service
  @Secured('member')
  class NoteService {
    list() {
      return 'listed';
    }
    @Secured('admin')
    @Secured(['editor', 'owner'])
    purge() {
      return 'purged';
    }
    tidy() {
      return this.purge();
    }
  }

  it("asks authorize about each value on the method, or else the class's, also for a self-call", async () => {
    const asked = [];
    const authorize = (call, value, app) => asked.push([call.methodName, value, app.get('user')]) > 0;
    const app = await start({
      classes: [NoteService],
      beans: { user: { value: 'ann' } },
      plugins: [aspects({ authorize })],
    });
    expect(app.get(NoteService).tidy()).to.equal('purged');
    expect(asked).to.deep.equal([
      ['tidy', 'member', 'ann'],
      ['purge', 'admin', 'ann'],
      ['purge', ['editor', 'owner'], 'ann'],
    ]);
  });

  it('denies unless every value passes', async () => {
    const notes = await beanOf(NoteService, { authorize: (_call, value) => typeof value === 'string' });
    expect(thrown(() => notes.purge())).to.include({ code: 'ACCESS_DENIED', statusCode: 403 });
  });

  it('denies for any answer but true, now or later', async () => {
    for (const answer of [false, undefined, null, 1, 'true', {}, [true]]) {
      for (const authorize of [() => answer, async () => answer]) {
        const work = await beanOf(
          serviceWith([Secured('a')], async () => 'ran'),
          { authorize },
        );
        expect(await outcomeOf(work.run())).to.equal('ACCESS_DENIED');
      }
    }
  });

  it('hands a predicate to authorize', async () => {
    const type = serviceWith(
      [
        Secured(function (user, id) {
          return user === id;
        }),
      ],
      async () => 'ran',
    );
    const work = await beanOf(type, { authorize: async (call, predicate) => predicate('ann', ...call.args) });
    expect([await work.run('ann'), await outcomeOf(work.run('bob'))]).to.deep.equal(['ran', 'ACCESS_DENIED']);
  });

  it('does not run a sync method on an answer that is still to come', async () => {
    const notes = await beanOf(NoteService, { authorize: () => Promise.reject(new Error('late')) });
    expect(thrown(() => notes.list()).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
  });

  it('does not run its method after the app has closed', async () => {
    const app = await createApp({ classes: [NoteService], plugins: [aspects({ authorize: () => true })] });
    const notes = app.get(NoteService);
    await app.close();
    expect(thrown(() => notes.list()).code).to.equal('APP_CLOSED');
  });
});

describe('@Validated', () => {
  const echo = (...args) => args;

  it("passes on each schema's output, and stays sync", async () => {
    const work = await beanOf(serviceWith([Validated(z.coerce.number(), null, v.optional(v.string(), 'x'))], echo));
    expect(work.run('7', echo)).to.deep.equal([7, echo, 'x']);
  });

  it('leaves out an argument that was left out', async () => {
    expect((await beanOf(serviceWith([Validated(z.string().optional())], echo))).run()).to.deep.equal([]);
  });

  it('lists every issue of every argument', async () => {
    const schemas = [z.object({ title: z.string(), tags: z.array(z.string()) }), v.object({ max: v.number() })];
    const work = await beanOf(serviceWith([Validated(...schemas)], () => expect.fail()));
    const error = thrown(() => work.run({ tags: ['a', 1] }, { max: 'x' }));
    expect(error).to.include({ code: 'ARGUMENTS_REJECTED', statusCode: 400 });
    expect(error.issues.map(({ path }) => path)).to.deep.equal([
      [0, 'title'],
      [0, 'tags', 1],
      [1, 'max'],
    ]);
    expect(error.message).to.include('args[0].tags.1: ');
  });

  it('waits for an async schema, but only on an async method', async () => {
    const decorator = Validated(z.string().refine(async (text) => text === 'ok'));
    const work = await beanOf(serviceWith([decorator], async (text) => text));
    expect(await work.run('ok')).to.equal('ok');
    expect((await rejection(work.run('no'))).code).to.equal('ARGUMENTS_REJECTED');
    const sync = await beanOf(serviceWith([decorator], () => expect.fail()));
    expect(thrown(() => sync.run('ok')).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
  });
});
