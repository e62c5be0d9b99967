import { EventEmitter } from 'node:events';
import { expect } from 'chai';
import { annotation, metaClass, type AdviceConfig, type App, type JoinPoint } from 'heddle';
import { start } from '../../support/apps.js';
import { runNode } from '../../support/process.js';

interface Advice {
  readonly body: { readonly name: string };
}

/** Observers are internal, so this is the way that `observe` of src/internal.ts takes. */
function observe(app: App, observer: object): { undo(): void } {
  return Reflect.get(app, Symbol.for('heddle.observe'))(observer);
}

/** Notes the start and the end of every part. */
function trace(app: App, pointcut?: string) {
  const [log, errors]: [string[], unknown[]] = [[], []];
  const probe = (name: string) => ({
    start: () => log.push(`> ${name}`),
    proceeds: () => log.push(`${name} proceeds`),
    end: (_: unknown, hasFailed: boolean) => log.push(`${hasFailed ? '!' : '<'} ${name}`),
  });
  const change = observe(app, {
    pointcut,
    probesFor: (signature: string) => ({
      call: probe(signature),
      advice: ({ body }: Advice) => probe(body.name),
      method: probe('body'),
    }),
    onError: (error: unknown) => errors.push(error),
  });
  return { log, errors, undo: () => change.undo() };
}

const BARE_CALL = (signature: string) => [`> ${signature}`, '> body', '< body', `< ${signature}`];

describe('an observer', () => {
  class Till {
    readonly pending = Promise.resolve(1);

    add(a: number) {
      return a + 1;
    }

    async pay(fails: boolean) {
      await new Promise(setImmediate);
      if (fails) throw new Error('declined');
      return 'paid';
    }

    give(value: unknown) {
      return value;
    }
  }

  it('tells each piece of advice apart, at one order, and waits for promises', async () => {
    const advice: AdviceConfig[] = [
      { before: 'execution(* pay(..))', run: async function check() {} },
      { afterThrowing: 'execution(* pay(..))', run: function report() {} },
      {
        around: 'execution(* pay(..))',
        run: async function retry(call: JoinPoint) {
          return (call.proceed() as Promise<unknown>).catch(() => call.proceed());
        },
      },
    ];
    const app = await start({ classes: [Till], advice });
    const { log } = trace(app);
    expect(await app.get(Till).pay(true).catch(String)).to.equal('Error: declined');
    const attempt = ['retry proceeds', '> body', '! body'];
    const inside = ['> check', '< check', '> retry', ...attempt, ...attempt, '! retry', '> report', '< report'];
    expect(log).to.eql(['> Till.pay', ...inside, '! Till.pay']);
  });

  it('sees a method without advice, and leaves nothing woven behind', async () => {
    const app = await start({ classes: [Till] });
    const [till, explained] = [app.get(Till), app.explain(Till)];
    const { log, undo } = trace(app, 'execution(* add(..))');
    const kept = till.add.bind(till);
    expect([till.add(1), till.give(5)]).to.eql([2, 5]);
    expect(app.explain(Till)).to.eql(explained);
    undo();
    expect([till.add(1), kept(2)]).to.eql([2, 3]);
    expect(log).to.eql(BARE_CALL('Till.add'));
    expect(Object.getPrototypeOf(till)).to.equal(Till.prototype);
  });

  it('sees a hot method, for as long as it is attached, beside another observer', async () => {
    const app = await start({ classes: [Till], advice: [{ before: 'execution(* add(..))', run: function note() {} }] });
    const repeat = () => Array.from({ length: 150 }, (_, n) => app.get(Till).add(n));
    repeat();
    const [first, second] = [trace(app, 'bean(till)'), trace(app, 'bean(till)')];
    repeat();
    first.undo();
    expect(repeat().at(-1)).to.equal(150);
    expect([first, second].map(({ log }) => log.filter((line) => line === '< note').length)).to.eql([150, 300]);
  });

  it('sees each whole call once, before and after the method becomes hot', async () => {
    const app = await start({ classes: [Till], advice: [{ around: 'bean(till)', run: (call) => call.proceed() }] });
    const ends: unknown[] = [];
    const call = { start: (_: object, [n]: unknown[]) => n, end: (...told: unknown[]) => ends.push(told) };
    const change = observe(app, { probesFor: () => ({ call }) });
    const numbers = Array.from({ length: 150 }, (_, n) => n);
    for (const n of numbers) app.get(Till).add(n);
    change.undo();
    app.get(Till).add(0);
    expect(ends).to.eql(numbers.map((n) => [n, false, n + 1]));
  });

  it('sees woven classes, statics, fields, later instances and what a missing hook answers', async () => {
    class Money {
      static zero() {}
      round() {}
    }
    class Cart {
      empty = () => {};
    }
    const app = await start({
      weaveClasses: [Money],
      beans: { cart: { class: Cart, scope: 'prototype' }, till: { class: class Register {} } },
    });
    const { round } = Object.getOwnPropertyDescriptors(Money.prototype);
    const till = app.get<{ open(): void }>('till');
    using _ = metaClass(till.constructor as new () => object).methodMissing(/^open$/, () => {});
    for (let n = 0; n < 200; n++) app.get(Cart);
    const { log, undo } = trace(app, 'execution(* *(..)) || execution(static * *(..))');
    new Money().round();
    Money.zero();
    app.get(Cart).empty();
    till.open();
    expect(log).to.eql(['Money.round', 'Money.zero', 'Cart.empty', 'Register.open'].flatMap(BARE_CALL));
    undo();
    expect(Object.getOwnPropertyDescriptor(Money.prototype, 'round')).to.eql(round);
  });

  it('goes by the arguments, where its pointcut does', async () => {
    const app = await start({ classes: [Till] });
    const { log } = trace(app, 'execution(* give(..)) && args(String)');
    app.get(Till).give(1);
    app.get(Till).give('one');
    expect(log).to.eql(BARE_CALL('Till.give'));
  });

  it('does not stand in for a guard that is gone', async () => {
    const Locked = annotation('Locked', { enforced: true });
    class Safe {
      @Locked open() {}
    }
    let guard!: { undo(): void };
    const weave = (app: App) => void (guard = app.weave({ before: '@annotation(Locked)', run() {} }));
    const app = await start({ classes: [Safe], bootstrap: [weave] });
    const { log } = trace(app, '@annotation(Locked)');
    guard.undo();
    expect(() => app.get(Safe).open()).to.throw('ANNOTATION_UNADVISED');
    expect(log).to.eql(['> Safe.open', '! Safe.open']);
  });

  it('hands on the very promise of a sync method, and starts no thenable', async () => {
    const app = await start({ classes: [Till] });
    const till = app.get(Till);
    const { log } = trace(app, 'bean(till)');
    // oxlint-disable-next-line unicorn/no-thenable -- as a query builder is
    const query = { then: () => expect.fail('The query ran.') };
    expect(till.give(query)).to.equal(query);
    expect(till.give(till.pending)).to.equal(till.pending);
    expect(log).to.have.length(6);
    await till.pending;
    expect(log).to.eql([...BARE_CALL('Till.give'), ...BARE_CALL('Till.give')]);
  });

  it('leaves the rejection of an async method unhandled', async () => {
    const program = `import { createApp } from 'heddle';
      const app = await createApp({ classes: [class Till { async pay() { throw new Error('declined'); } }] });
      const probe = { start() {}, end() { console.log('seen'); } };
      app[Symbol.for('heddle.observe')]({ pointcut: 'bean(till)', probesFor: () => ({ call: probe, method: probe }) });
      app.get('till').pay();`;
    const { code, stdout, stderr } = await runNode(['--input-type=module', '-e', program]);
    expect([code, stdout]).to.eql([1, 'seen\nseen\n']);
    expect(stderr).to.include('declined');
  });

  it('leaves the rejection of a method with @ReturnsPromise unhandled', async () => {
    const program = `import { createApp, ReturnsPromise } from 'heddle';
      class Till { pay() { return Promise.reject(new Error('declined')); } }
      ReturnsPromise(Till.prototype, 'pay');
      const app = await createApp({ classes: [Till] });
      const call = { start() {}, end() { console.log('seen'); } };
      app[Symbol.for('heddle.observe')]({ pointcut: 'bean(till)', probesFor: () => ({ call }) });
      app.get('till').pay();`;
    const { code, stdout, stderr } = await runNode(['--input-type=module', '-e', program]);
    expect([code, stdout]).to.eql([1, 'seen\n']);
    expect(stderr).to.include('declined');
  });

  it('leaves alone what a bean has handed on as a listener', async () => {
    const bus = new EventEmitter();
    class Clock {
      onTock = () => {};
      onTick() {}
      listen(how: 'on' | 'off') {
        // oxlint-disable-next-line typescript/unbound-method -- its identity is the point
        bus[how]('tick', this.onTick)[how]('tock', this.onTock);
      }
    }
    const app = await start({ classes: [Clock] });
    app.get(Clock).listen('on');
    const { log } = trace(app, 'bean(clock)');
    app.get(Clock).listen('off');
    expect([bus.eventNames(), log]).to.eql([[], BARE_CALL('Clock.listen')]);
  });

  it('keeps its own errors from the call', async () => {
    const app = await start({ classes: [Till], advice: [{ around: 'bean(till)', run: (call) => call.proceed() }] });
    const errors: unknown[] = [];
    const failing = (step: string) => ({ start() {}, end() {}, [step]: () => expect.fail(step) });
    observe(app, {
      probesFor: () => ({ call: failing('start'), advice: () => failing('proceeds'), method: failing('end') }),
      onError: (error: Error) => errors.push(error.message),
    });
    expect(await app.get(Till).pay(false)).to.equal('paid');
    expect(errors).to.eql(['start', 'proceeds', 'end']);
  });

  it('hears of a frozen bean, which goes on working', async () => {
    class Rates {
      constructor() {
        Object.freeze(this);
      }

      rate() {
        return 2;
      }
    }
    const beans = { rates: { class: Rates }, fresh: { class: Rates, scope: 'prototype' } } as const;
    const app = await start({ classes: [Till], beans });
    const { log, errors } = trace(app, 'execution(* *(..))');
    expect([app.get<Rates>('rates').rate(), app.get<Rates>('fresh').rate(), app.get(Till).add(1)]).to.eql([2, 2, 2]);
    expect(errors.map((error) => (error as { code: string }).code)).to.eql(['CANNOT_WEAVE', 'CANNOT_WEAVE']);
    expect(log).to.eql(BARE_CALL('Till.add'));
  });

  it('is taken off by close, and refuses a pointcut that it cannot follow', async () => {
    const app = await start({ classes: [Till] });
    const till = app.get(Till);
    expect(() => trace(app, 'execution(')).to.throw('POINTCUT_SYNTAX');
    expect(() => trace(app, 'cflow(bean(till))')).to.throw('cflow');
    const { log, undo } = trace(app, 'bean(till)');
    await app.close();
    expect([till.add(1), log]).to.eql([2, []]);
    undo();
    expect(() => trace(app)).to.throw('APP_CLOSED');
  });
});
