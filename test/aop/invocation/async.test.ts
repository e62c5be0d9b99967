import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { start } from '../../support/apps.js';
import { bootFault, rejection, thrown } from '../../support/errors.js';
import { HOT, tick } from '../support.js';

const log: string[] = [];

class Remote {
  async load(id: number) {
    log.push(`load ${id}`);
    await tick();
    if (id < 0) throw new RangeError('negative');
    return id;
  }
  give(value) {
    log.push('give');
    return value;
  }
  *count() {
    log.push('counting');
    yield* [1, 2];
  }
  async *stream() {
    yield* [1, 2];
  }
}

const on = (method: string) => `execution(* ${method}(..))`;
const note = (line: string) => (_call, value) => void log.push(value === undefined ? line : `${line} ${value}`);
const remoteWith = async (...advice) => (await start({ classes: [Remote], advice })).get(Remote);

describe('advice and promises', () => {
  beforeEach(() => log.splice(0));

  it('starts an async method at once when no advice makes it wait', async () => {
    const remote = await remoteWith(
      { before: on('load'), run: note('before') },
      { after: on('load'), run: note('after') },
    );
    const pending = remote.load(1);
    expect(log).to.deep.equal(['before', 'load 1']);
    await pending;
    expect(log.at(-1)).to.equal('after');
  });

  it('waits for any thenable from advice on an async method', async () => {
    const slowly = (line: string) => () => ({ then: (done) => setImmediate(() => done(log.push(line))) });
    const remote = await remoteWith(
      { before: on('load'), run: slowly('before') },
      { after: on('load'), run: slowly('after') },
    );
    expect(await remote.load(1)).to.equal(1);
    expect(log).to.deep.equal(['before', 'load 1', 'after']);
  });

  it('makes a promise of whatever advice on an async method returns or throws', async () => {
    const error = new Error('denied');
    const remote = await remoteWith({
      around: on('load'),
      run(call) {
        if (call.args[0] === 0) throw error;
        return 'cached';
      },
    });
    expect(remote.load(1)).to.be.an.instanceOf(Promise);
    expect(await rejection(remote.load(0))).to.equal(error);
  });

  it('lets proceed run several times at once, each with its own arguments', async () => {
    const fanOut = (call) => {
      const args = [0];
      return Promise.all([1, 2, 3].map((id) => call.proceed(args.fill(id))));
    };
    const remote = await remoteWith({ around: on('load'), run: fanOut }, { before: on('load'), run: tick });
    expect(await remote.load(0)).to.deep.equal([1, 2, 3]);
  });

  it('runs after advice when the promise of a plain method settles, whatever its realm', async () => {
    const remote = await remoteWith(
      { afterReturning: on('give'), run: note('returned') },
      { afterThrowing: on('give'), run: note('threw') },
    );
    await remote.give(Promise.resolve(1));
    await rejection(remote.give(runInNewContext('Promise').reject('no')));
    expect(log).to.deep.equal(['give', 'returned 1', 'give', 'threw no']);
  });

  it('does not run a lazy thenable, even one that extends Promise', async () => {
    const then = () => expect.fail('the query was run');
    class Query extends Promise<void> {
      override then = then;
    }
    const results: unknown[] = [];
    const remote = await remoteWith(
      { around: on('give'), run: (call) => call.proceed() },
      { after: on('give'), run() {} },
      { afterReturning: on('give'), run: (_call, result) => void results.push(result) },
    );
    for (let n = 0; n < HOT; n++) {
      for (const lazy of [{ then }, new Query(() => {})]) {
        expect(remote.give(lazy) === lazy && results.pop() === lazy).to.equal(true);
      }
    }
  });

  it('refuses async advice on methods that are not async, and lists them', async () => {
    const audit = async () => {};
    const fault = await bootFault({ classes: [Remote], advice: [{ after: 'bean(remote)', run: audit }] });
    expect(fault.code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
    expect(fault.details).to.include('Methods: Remote.give, Remote.count, Remote.stream');
  });

  it('refuses it for a bean that is not built at boot, and for a field', async () => {
    class Widget {
      draw = () => {};
    }
    const advice = [{ before: 'bean(x)', run: (async () => {}).bind(null) }];
    for (const x of [{ class: Remote, scope: 'prototype' }, { class: Widget }, { factory: () => ({ run() {} }) }]) {
      expect((await bootFault({ beans: { x }, advice })).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
    }
  });

  it('stops a plain method whose before advice returns a promise after all', async () => {
    const remote = await remoteWith({ before: on('give'), run: () => Promise.reject(new Error('denied')) });
    for (let n = 0; n < HOT; n++) expect(thrown(() => remote.give(1)).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
    await tick();
    expect(log).to.deep.equal([]);
  });

  it('takes the call of a generator to end when it returns its iterator', async () => {
    const remote = await remoteWith({ after: on('count'), run: note('after') });
    expect([...remote.count()]).to.deep.equal([1, 2]);
    expect(log).to.deep.equal(['after', 'counting']);
  });

  it('lets around advice that is a generator span the iteration', async () => {
    const remote = await remoteWith({
      around: on('stream'),
      async *run(call) {
        try {
          yield* call.proceed();
        } finally {
          log.push('closed');
        }
      },
    });
    for await (const value of remote.stream()) log.push(`got ${value}`);
    expect(log).to.deep.equal(['got 1', 'got 2', 'closed']);
  });
});
