import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { Domain, HeddleError, type AppConfig } from 'heddle';
import { aspects, Cacheable, Retryable } from 'heddle/aspects';
import { Entity, Field, persistence } from 'heddle/domain';
import { EventBus, events, On } from 'heddle/events';
import { Transactional, transactionStatus } from 'heddle/transactions';
import { rejection } from '../../support/errors.js';
import { client, command as heddle, listening, traced, until } from './console-support.js';

const outline = (spans: any[]) => {
  const depthOf = (span) => (span.parent === undefined ? 0 : depthOf(spans[span.parent]) + 1);
  return spans.map((span) =>
    [' '.repeat(depthOf(span)) + (span.kind === 'body' ? 'body' : span.name), ...span.marks, span.error]
      .filter(Boolean)
      .join(', '),
  );
};
const database = () => persistence({ dataSource: { url: 'sqlite::memory:', dbCreate: 'create-drop' } });

class Work {
  run(..._args: unknown[]) {
    return 1;
  }
  fail(error: unknown) {
    throw error;
  }
  async wait(ms: number) {
    await sleep(ms);
  }
  async both() {
    await Promise.all([this.wait(30), this.wait(30)]);
  }
  async leave() {
    void this.wait(20).then(() => this.run());
  }
  many(times: number) {
    for (let n = 0; n < times; n++) this.run('x', { some: 'argument', with: ['a', 'shape'] });
  }
}

async function working(config: AppConfig = {}, values = false) {
  const { app, socket } = await listening({ beans: { work: { class: Work } }, ...config }, values);
  const work = app.get<Work>('work');
  // oxlint-disable-next-line typescript/unbound-method
  return { app, socket, work, isWoven: () => work.run !== Work.prototype.run };
}

describe('a trace', () => {
  it('leaves out the advice by which our plugins keep their books', async () => {
    class Placed {}
    class Mailer {
      @On(Placed) async mail() {}
      @On(Placed) @Retryable() async bill() {}
    }
    const { app, socket } = await listening({ classes: [Mailer], plugins: [events(), aspects()] });
    const calls = await traced(socket, 'bean(mailer)', () => app.get(EventBus).publish(new Placed()), { count: 2 });
    expect(calls.map(outline)).to.have.deep.members([
      ['Mailer.mail'],
      ['Mailer.bill', ' RetryableAspect.retry', '  body'],
    ]);
  });

  it('shows each piece of advice, the attempts of a retry and a cache hit', async () => {
    class Rates {
      failures = 2;
      @Cacheable()
      @Retryable({ delay: 0 })
      async of(currency: string) {
        if (this.failures-- > 0) throw new RangeError('busy');
        return currency;
      }
    }
    class Quotes {
      rates: Rates;
      async quote() {
        return (await this.rates.of('EUR')) + (await this.rates.of('EUR'));
      }
    }
    const { app, socket } = await listening({
      beans: { rates: { class: Rates }, quotes: { class: Quotes } },
      plugins: [aspects()],
      advice: [{ before: 'bean(quotes)', run: function audit() {} }],
    });
    const [spans] = await traced(socket, 'bean(quotes)', async () => {
      expect(await app.get(Quotes).quote()).to.equal('EUREUR');
    });
    expect(outline(spans)).to.eql([
      'Quotes.quote',
      ' audit',
      ' body',
      '  Rates.of',
      '   CacheAspect.cache',
      '    RetryableAspect.retry, 3 attempts',
      '     body, attempt 1, RangeError',
      '     body, attempt 2, RangeError',
      '     body, attempt 3',
      '  Rates.of',
      '   CacheAspect.cache, cache hit',
    ]);
    expect(spans.reduce((sum, { self }) => sum + self, 0)).to.be.closeTo(spans[0].duration, 1e-6);
  });

  it('marks how each transaction ended', async () => {
    class Books {
      @Transactional()
      async outer() {
        await this.joined();
        await this.nested(false);
        await this.nested(true);
      }
      @Transactional()
      async joined() {}
      @Transactional({ propagation: 'NESTED' })
      async nested(undoes: boolean) {
        if (undoes) transactionStatus().setRollbackOnly();
      }
      @Transactional()
      async failing() {
        throw new TypeError('no');
      }
    }
    const { app, socket } = await listening({ beans: { books: { class: Books } }, plugins: [database()] });
    const books = app.get(Books);
    const calls = await traced(socket, 'bean(books)', () => books.outer().then(() => rejection(books.failing())), {
      count: 2,
    });
    expect(calls.map((spans) => spans.flatMap(({ marks }) => marks))).to.eql([
      ['committed', 'joined', 'savepoint released', 'savepoint rolled back'],
      ['rolled back'],
    ]);
  });

  it('takes the union of overlapping children from the self time, and keeps concurrent calls apart', async () => {
    const { socket, work } = await working();
    const calls = await traced(socket, 'execution(* both(..))', () => Promise.all([work.both(), work.both()]), {
      count: 2,
    });
    for (const spans of calls) {
      expect(outline(spans)).to.eql(['Work.both', ' Work.wait', ' Work.wait']);
      const [root, first, second] = spans;
      const union = Math.max(first.start + first.duration, second.start + second.duration) - first.start;
      expect(root.self).to.be.closeTo(root.duration - union, 1e-5);
    }
  });

  it("follows advice that proceeds from another call's async context", async () => {
    const queue: (() => void)[] = [];
    const batch = (call) =>
      new Promise((resolve) => queue.push(() => resolve(call.proceed())) === 2 && queue.forEach((go) => go()));
    const { socket, work } = await working({ advice: [{ around: 'execution(* wait(..))', run: batch }] });
    const calls = await traced(socket, 'bean(work)', () => Promise.all([work.wait(1), work.wait(1)]), { count: 2 });
    expect(calls.map(outline)).to.eql([1, 2].map(() => ['Work.wait', ' batch', '  body']));
  });

  it('marks work that outlives its call, and begins a new tree for what that calls', async () => {
    const { socket, work } = await working();
    const calls = await traced(socket, 'bean(work)', () => work.leave(), { count: 2 });
    expect(calls.map(outline)).to.eql([['Work.leave', ' Work.wait, still running'], ['Work.run']]);
  });

  it('selects by arguments and by time, and reaches statics and beans that are yet to be built', async () => {
    class Clerk {
      static open() {}
      file() {}
    }
    const { app, socket, work } = await working({
      beans: { work: { class: Work }, clerk: { class: Clerk, scope: 'request' } },
    });
    const [[byType]] = await traced(socket, 'bean(work) && args(String)', () => [work.run(1), work.run('ab')]);
    expect(byType.args).to.equal('string(2)');
    const [[slow]] = await traced(socket, 'bean(work)', () => [work.run(), work.wait(220)], { slower: 200 });
    expect(slow.name).to.equal('Work.wait');
    const [[filed]] = await traced(socket, 'bean(clerk)', () => app.inRequest(() => app.get(Clerk).file()));
    expect(filed.name).to.equal('Clerk.file');
    const [[opened]] = await traced(socket, 'execution(static * Clerk.*(..))', () => Clerk.open());
    expect(opened.name).to.equal('Clerk.open');
  });

  for (const ending of ['the time limit', 'an interrupt', 'close()']) {
    it(`shows where a call hangs, at ${ending}`, async () => {
      class Stuck {
        outer() {
          return this.inner();
        }
        inner() {
          return new Promise(() => {});
        }
      }
      const { app, socket } = await listening({ beans: { stuck: { class: Stuck } } });
      const limit = ending === 'the time limit' ? '0.5' : '60';
      const run = heddle('trace', 'bean(stuck)', '--count', '2', '--seconds', limit, '--socket', socket);
      await until(() => run.stderr.includes('Tracing'));
      const timing = client(socket, { command: 'top', pointcut: 'execution(* outer(..))' });
      await timing.started();
      for (let n = 0; n < 3; n++) void app.get(Stuck).outer();
      if (ending === 'an interrupt') run.child.kill('SIGINT');
      if (ending === 'close()') await app.close();
      expect(await run.exited).to.equal(0);
      expect(run.stdout.match(/Stuck\.inner\(\) \[still running]/g)).to.have.length(2);
      timing.socket.end();
      expect((await timing.ended).at(-2).methods[0]).to.include({ calls: 0, running: 3 });
    }).timeout(30_000);
  }

  it("shows each statement under its own caller, and neither values nor knex's own calls", async () => {
    class Notes {
      dataSource: any;
      @Transactional()
      async save() {
        await Promise.all([this.add(), this.read()]);
      }
      async add() {
        await this.dataSource('note').insert({ text: 'private' });
      }
      async read() {
        await this.dataSource.raw(`select ' from "private"'`);
      }
      async fail() {
        await this.dataSource('missing').where({ text: 'private' }).catch(String);
      }
    }
    const { app, socket } = await listening({ beans: { notes: { class: Notes } }, plugins: [database()] }, true);
    const notes = app.get(Notes);
    await notes.dataSource.raw('create table note (text text)');
    const calls = await traced(socket, 'bean(notes)', () => Promise.all([notes.save(), notes.fail()]), { count: 2 });
    const statements = calls.flatMap((spans) =>
      spans.filter(({ kind }) => kind === 'sql').map((span) => [spans[span.parent].name, span.name, span.error]),
    );
    expect(statements).to.have.deep.members([
      ['TransactionAspect.transact', 'SQL begin', undefined],
      ['Notes.add', 'SQL insert note', undefined],
      ['Notes.read', 'SQL select', undefined],
      ['TransactionAspect.transact', 'SQL commit', undefined],
      ['Notes.fail', 'SQL select missing', 'an error'],
    ]);
    expect(JSON.stringify(calls)).not.to.match(/private|dataSource|still running/);
  });

  it('cuts a huge tree short, and says so', async () => {
    const { socket, work } = await working();
    const [spans] = await traced(socket, 'bean(work)', () => work.many(5000));
    expect(spans).to.have.length(2000);
    expect(spans[0].marks).to.eql(['3001 more calls in its self time']);
  });

  it('drops calls for a client that does not read, and counts them', async () => {
    const { socket, work } = await working();
    const slow = client(socket, { command: 'trace', pointcut: 'bean(work)', count: 1_000_000 });
    await slow.started();
    slow.socket.pause();
    for (let n = 0; n < 300; n++) await turn(work.many(100));
    slow.socket.end().resume();
    const messages = await slow.ended;
    const calls = messages.filter(({ type }) => type === 'call').length;
    expect(slow.socket.bytesRead).to.be.below(2_000_000);
    expect(calls).to.be.within(1, 200);
    expect(messages.at(-1).dropped).to.equal(300 - calls);
  });
});

describe('the probes', () => {
  for (const command of ['trace', 'top']) {
    it(`of ${command} come off at a disconnect, at the time limit and at close()`, async () => {
      const { app, socket, isWoven } = await working();
      expect(isWoven()).to.equal(false);
      const attach = async (seconds?: number) => {
        const attached = client(socket, { command, pointcut: 'bean(work)', seconds });
        await attached.started();
        return attached;
      };
      const leaving = await attach();
      expect(isWoven()).to.equal(true);
      leaving.socket.destroy();
      await until(() => !isWoven());

      expect((await (await attach(0.1)).ended).at(-1)).to.include({ reason: 'time' });
      expect(isWoven()).to.equal(false);

      const staying = await attach();
      await app.close();
      expect((await staying.ended).at(-1)).to.include({ reason: 'closed' });
      expect(isWoven()).to.equal(false);
    });
  }

  it("come off at the count, and leave another client's in place", async () => {
    const { socket, work, isWoven } = await working();
    const other = client(socket, { command: 'trace', pointcut: 'bean(work)', count: 6 });
    await other.started();
    const calls = await traced(socket, 'bean(work)', () => [1, 2, 3, 4, 5].map((n) => work.run(n)), { count: 2 });
    expect(calls).to.have.length(2);
    work.run();
    expect((await other.ended).filter(({ type }) => type === 'call')).to.have.length(6);
    expect(isWoven()).to.equal(false);
  });

  it('tell the client of a bean that they cannot reach', async () => {
    const { socket } = await listening({ beans: { work: { type: Work, factory: () => Object.freeze(new Work()) } } });
    const messages = await client(socket, { command: 'top', pointcut: 'bean(work)', seconds: 0.1 }).ended;
    expect(messages[0].problem.code).to.equal('CANNOT_WEAVE');
  });
});

describe('what a trace shows of arguments', () => {
  @Domain
  class Member extends Entity {
    @Field({ type: String }) name: string;
    @Field({ type: String, hidden: true, unique: true, bindable: true }) pin: string;
  }
  const settings = { api: { key: 'sk-live-123', port: 48213 }, url: 'postgres://me:hunter%402@db/x' };

  async function shown(values: boolean, argumentsFor: (app) => unknown[][]) {
    const { app, socket, work } = await working({ classes: [Member], settings, plugins: [database()] }, values);
    const lists = argumentsFor(app);
    const run = () => lists.forEach((args) => work.run(...args));
    return (await traced(socket, 'bean(work)', run, { count: lists.length })).map(([root]) => root.args);
  }

  it('is their shapes', async () => {
    const cycle: any = {};
    cycle.self = cycle;
    expect(
      await shown(false, () => [
        ['4242', 7, true, null, undefined, 5n, Symbol('s'), () => {}],
        [{ card: { number: '4242' }, lines: [1, 2] }, new Work()],
        [new Map([[1, 2]]), Buffer.alloc(1e6), new Date(), new TypeError('secret'), Object('secret')],
        [cycle],
        [Object.fromEntries(Array.from({ length: 1000 }, (_, n) => [`k${n}`, null]))],
      ]),
    ).to.eql([
      'string(4), number, boolean, null, undefined, bigint, symbol, function',
      '{ card: { number: string(4) }, lines: Array(2) }, Work',
      'Map(1), Buffer(1000000), Date, TypeError, String',
      '{ self: { self: object } }',
      '{ k0: null, k1: null, k2: null, k3: null, k4: null, k5: null, k6: null, k7: null, … 992 more }',
    ]);
  });

  it('is their values with values: true, but no setting and no hidden field', async () => {
    const member = Object.assign(new Member(), { name: 'Ann', pin: '9911' });
    const texts = await shown(true, (app) => [
      ['a\u001B[2J', 7, [1, { a: 2 }], new Date(0)],
      [member, { ...(member as object) }, { password: 'abc', tokens: ['t'], authorization: 'b' }],
      [app.settings, { api: app.settings.api }, process.env],
      ['sk-live-123', 48213, 'Bearer sk-live-123', { 'sk-live-123': 1 }, 'it is hunter@2'],
      [`${'.'.repeat(75)}sk-live-123`, 'redis://u:other@host'],
    ]);
    expect(texts[0]).to.equal('"a\\u001b[2J", 7, [1, { a: 2 }], Date(1970-01-01T00:00:00.000Z)');
    expect(texts[1].match(/name: "Ann", pin: <hidden>/g)).to.have.length(2);
    expect(texts[1]).to.include('{ password: string(3), tokens: Array(1), authorization: string(1) }');
    expect(texts.slice(2)).to.eql([
      '<setting>, { api: <setting> }, <setting>',
      '<setting>, <setting>, "Bearer …", { <setting>: 1 }, "it is …"',
      `"${'.'.repeat(75)}……", "redis://u:…@host"`,
    ]);
  });

  it('has no hidden field on its way to the database and back, nor in its errors', async () => {
    class Members {
      async join() {
        const { id } = await Member.build({ name: 'Ann', pin: 'pin-9911' }).save({ failOnError: true });
        this.greet(await Member.get(id));
        await Member.build({ name: 'Bob', pin: 'pin-9911' }).save({ validate: false, failOnError: true });
      }
      greet(_member: Member) {}
    }
    const config = { classes: [Member], beans: { members: { class: Members } }, plugins: [database()] };
    const { app, socket } = await listening(config, true);
    const [spans] = await traced(socket, 'execution(* *(..))', () => rejection(app.get(Members).join()));
    expect(spans[0].error).to.be.a('string');
    expect(JSON.stringify(spans)).to.include('Ann').and.not.include('pin-9911');
  });

  for (const values of [false, true]) {
    it(`runs none of their code, with values: ${values}`, async () => {
      const ran: PropertyKey[] = [];
      const note = (name: PropertyKey) => () => void ran.push(name);
      const traps = new Proxy({}, { get: (_, trap) => void ran.push(trap) });
      class Sly extends Map {
        override get size() {
          return ran.push('size');
        }
      }
      const getters = (object: object, ...keys: PropertyKey[]) =>
        keys.reduce((each, key) => Object.defineProperty(each, key, { get: note(key), enumerable: true }), object);
      const texts = await shown(values, () => [
        [getters({}, 'total', 'constructor', 'then', Symbol.toStringTag), getters([], 0)],
        [new Proxy({}, traps), Object.create(new Proxy({}, traps)), new Sly()],
        [{ toJSON: note('toJSON'), toString: note('toString'), [inspect.custom]: note('inspect') }],
        [getters(new Error(), 'message', 'code', 'name'), new (getters(class {}, 'name') as any)()],
      ]);
      expect(ran).to.eql([]);
      expect(texts[0]).to.include('total: <getter>');
      expect(texts[1]).to.equal('Proxy, {}, Sly(0)');
    });

    it(`is an error's class${values ? ' and message' : ' alone'}`, async () => {
      const { socket, work } = await working({ settings }, values);
      const errors = [new RangeError('card 4242, key sk-live-123'), new HeddleError('DENIED', 'No.'), 'text'];
      const run = () => errors.forEach((error) => expect(() => work.fail(error)).to.throw());
      const calls = await traced(socket, 'bean(work)', run, { count: 3 });
      expect(calls.map(([root]) => root.error)).to.eql(
        values
          ? ['RangeError "card 4242, key …"', `HeddleError DENIED "${(errors[1] as Error).message}"`, '"text"']
          : ['RangeError', 'HeddleError DENIED', 'string(4)'],
      );
    });
  }
});
