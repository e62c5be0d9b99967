import { inspect } from 'node:util';
import { expect } from 'chai';
import {
  After,
  AfterReturning,
  AfterThrowing,
  annotation,
  Around,
  Aspect,
  Before,
  Pointcut,
  type JoinPoint,
} from 'heddle';
import { start } from '../../support/apps.js';
import { bootFault, thrown } from '../../support/errors.js';
import { HOT, recording } from '../support.js';

const ALL = 'bean(mathService)';

class MathService {
  divide(a: number, b: number) {
    if (b === 0) throw new RangeError('by zero');
    return a / b;
  }
}

const mathWith = async (...advice) => (await start({ classes: [MathService], advice })).get(MathService);

describe('the order of advice', () => {
  it('is around, before, after, afterReturning, afterThrowing in one aspect, then declaration', async () => {
    const log: string[] = [];
    @Aspect
    class Everything {
      @AfterThrowing(ALL) threw(_call, error) {
        log.push(`threw ${error.message}`);
      }
      @AfterReturning(ALL) returned(_call, result) {
        log.push(`returned ${result}`);
      }
      @After(ALL) after() {
        log.push('after');
      }
      @Before(ALL) zebra() {
        log.push('first before');
      }
      @Before(ALL) aardvark() {
        log.push('second before');
      }
      @Around(ALL) around(call) {
        log.push('in');
        try {
          return call.proceed();
        } finally {
          log.push('out');
        }
      }
    }
    const math = (await start({ classes: [MathService, Everything] })).get(MathService);
    expect(math.divide(6, 3)).to.equal(2);
    expect(log.splice(0)).to.deep.equal(['in', 'first before', 'second before', 'returned 2', 'after', 'out']);
    expect(() => math.divide(1, 0)).to.throw(RangeError);
    expect(log).to.deep.equal(['in', 'first before', 'second before', 'threw by zero', 'after', 'out']);
  });

  it('goes by order, then the app before plugins, then registration', async () => {
    const log: string[] = [];
    const entry = (name: string, order?: number) => ({ before: ALL, order, run: () => void log.push(name) });
    @Aspect({ order: -1 })
    class Early {
      @Before(ALL) note() {
        log.push('aspect -1');
      }
    }
    const app = await start({
      classes: [MathService, Early],
      plugins: [{ name: 'plugin', advice: [entry('plugin 0'), entry('plugin -5', -5)] }],
      advice: [entry('app last', Infinity), entry('app 1', 1), entry('app 0'), entry('app 0 again', 0)],
    });
    app.get(MathService).divide(1, 1);
    expect(log).to.deep.equal(['plugin -5', 'aspect -1', 'app 0', 'app 0 again', 'plugin 0', 'app 1', 'app last']);
  });

  it('is what explain shows, with each kind, pointcut and name', async () => {
    @Aspect({ order: 2 })
    class Guard {
      @Before('args(Number, ..)') check() {}
    }
    const timing = (call) => call.proceed();
    const app = await start({
      classes: [MathService, Guard],
      advice: [
        { around: ALL, run: timing },
        { after: ALL, run() {} },
      ],
    });
    expect(app.explain('mathService').methods).to.deep.equal([
      {
        name: 'divide',
        signature: 'MathService.divide',
        advice: [
          { kind: 'around', pointcut: ALL, name: 'timing', bean: undefined, order: 0, conditional: false },
          { kind: 'after', pointcut: ALL, name: 'advice[1]', bean: undefined, order: 0, conditional: false },
          {
            kind: 'before',
            pointcut: 'args(Number, ..)',
            name: 'Guard.check',
            bean: 'guard',
            order: 2,
            conditional: true,
          },
        ],
      },
    ]);
  });
});

describe('a join point', () => {
  it('tells of the call, and stays true when it is kept', async () => {
    const calls: JoinPoint[] = [];
    const math = await mathWith({ before: ALL, run: (call) => void calls.push(call) });
    for (let n = 0; n < HOT; n++) math.divide(n, 1);
    for (const [n, { target, beanName, methodName, signature, isAsync, args }] of calls.entries()) {
      expect(target).to.equal(math);
      expect([beanName, methodName, signature, isAsync]).to.deep.equal([
        'mathService',
        'divide',
        'MathService.divide',
        false,
      ]);
      expect(args).to.deep.equal([n, 1]);
    }
    expect(calls).to.have.length(HOT);
  });

  it('prints and serialises without the bean', async () => {
    const math = await mathWith({
      around: ALL,
      run: (call) => [JSON.stringify(call), inspect(call, { breakLength: 200 })],
    });
    expect(math.divide(1, 2)).to.deep.equal([
      '{"beanName":"mathService","signature":"MathService.divide","args":[1,2]}',
      "{ beanName: 'mathService', signature: 'MathService.divide', args: [ 1, 2 ] }",
    ]);
  });

  it("gives an annotation's values from the method, else the bean's class, else the declaring class", async () => {
    const Role = annotation<string>('security.Role');
    const Quiet = annotation('Quiet');
    @Role('base')
    class Base {
      inherited() {}
    }
    class Plain extends Base {}
    @Role('staff')
    class Desk extends Base {
      @Role('admin') @Role('owner') @Quiet close() {}
    }
    const run = (call) => [call.annotation(Role), call.annotations(Role), call.hasAnnotation(Quiet)];
    const app = await start({ classes: [Desk, Plain], advice: [{ around: 'target(Base)', run }] });
    expect(app.get(Desk).close()).to.deep.equal(['admin', ['admin', 'owner'], true]);
    expect(app.get(Desk).inherited()).to.deep.equal(['staff', ['staff'], false]);
    expect(app.get(Plain).inherited()).to.deep.equal(['base', ['base'], false]);
  });

  it('refuses to look up what is no annotation', async () => {
    const math = await mathWith({ before: ALL, run: (call) => call.annotation('Role') });
    expect(thrown(() => math.divide(1, 1)).code).to.equal('INVALID_CONFIG');
  });
});

describe('proceed', () => {
  it('may be left out', async () => {
    const math = await mathWith({ around: ALL, run: () => 42 });
    expect(math.divide(1, 0)).to.equal(42);
  });

  it('runs all inner advice again on a retry, and leaves the outer arguments alone', async () => {
    const inner: unknown[] = [];
    const retry = (call) => {
      try {
        return call.proceed();
      } catch {
        return [call.proceed([call.args[0], 2]), call.args];
      }
    };
    const math = await mathWith(
      { around: ALL, run: retry },
      { before: ALL, run: (call) => void inner.push(call.args) },
    );
    expect(math.divide(8, 0)).to.deep.equal([4, [8, 0]]);
    expect(inner).to.deep.equal([
      [8, 0],
      [8, 2],
    ]);
  });

  it('passes on exactly as many arguments as there are', async () => {
    class Counter {
      count(_a?, ..._rest) {
        return arguments.length;
      }
    }
    const app = await start({
      classes: [Counter],
      advice: [{ around: 'bean(counter)', run: (call) => call.proceed() }],
    });
    for (let n = 0; n < HOT; n++) expect(app.get(Counter).count(...Array(n % 4))).to.equal(n % 4);
  });

  it('wants an array', async () => {
    const math = await mathWith({ around: ALL, run: (call) => call.proceed(1, 2) });
    expect(thrown(() => math.divide(1, 1)).hint).to.contain('proceed([value])');
  });

  it('is refused apart from its join point', async () => {
    const math = await mathWith({ around: ALL, run: ({ proceed }) => proceed() });
    expect(thrown(() => math.divide(1, 1)).hint).to.contain('() => call.proceed()');
  });

  it('is refused in advice that is not around', async () => {
    const math = await mathWith({ before: ALL, run: (call) => call.proceed() });
    for (let n = 0; n < HOT; n++) expect(thrown(() => math.divide(1, 1)).code).to.equal('CANNOT_PROCEED');
  });
});

describe('aspects', () => {
  it('may use beans that they advise, whichever is listed first', async () => {
    class LogService {
      lines: string[] = [];
      write(line: string) {
        this.lines.push(line);
      }
      clear() {}
    }
    @Aspect
    class Tracing {
      logService!: LogService;
      @Before('execution(* *Service.*(..)) && !execution(* write(..))') trace(call) {
        this.logService.write(call.signature);
      }
    }
    for (const classes of [
      [LogService, Tracing],
      [Tracing, LogService],
    ]) {
      const log = (await start({ classes })).get(LogService);
      log.clear();
      expect(log.lines).to.deep.equal(['LogService.clear']);
    }
  });

  it('are never advised, even under another name', async () => {
    @Aspect
    class Idle {
      help() {}
    }
    const beans = { other: { factory: (idle) => idle, inject: ['idle'] } };
    const { app, seen } = await recording('execution(* *(..))', { classes: [MathService, Idle], beans });
    app.get<Idle>('other').help();
    expect(seen).to.deep.equal([]);
  });

  it('may carry several decorators on one method, or be decorated by hand', async () => {
    let calls = 0;
    class Counting {
      count() {
        calls++;
      }
    }
    Before(ALL)(Counting.prototype, 'count');
    After(ALL)(Counting.prototype, 'count');
    Aspect()(Counting);
    (await start({ classes: [MathService, Counting] })).get(MathService).divide(1, 1);
    expect(calls).to.equal(2);
  });

  it('must be marked as such', async () => {
    class Forgetful {
      @Before(ALL) check() {}
    }
    const fault = await bootFault({ classes: [MathService, Forgetful] });
    expect(fault).to.include({ code: 'ADVICE_OUTSIDE_ASPECT', hint: 'Put @Aspect on Forgetful.' });
  });

  it('cannot take a decorator without a pointcut, with a wrong option, or on a field', () => {
    const prototype = class {
      check() {}
    }.prototype;
    expect(thrown(() => (Before as any)(prototype, 'check')).summary).to.equal('@Before needs a pointcut.');
    expect(thrown(() => (Pointcut as any)()).code).to.equal('INVALID_CONFIG');
    expect(thrown(() => Around(ALL, { optinal: true } as any)).suggestions).to.deep.equal(['optional']);
    expect(thrown(() => Around(ALL, true as any)).code).to.equal('INVALID_CONFIG');
    expect(thrown(() => Around(ALL, { optional: 'no' } as any)).code).to.equal('INVALID_CONFIG');
    expect(thrown(() => Before(ALL)(prototype, 'field')).code).to.equal('INVALID_DECORATOR');
  });
});

describe('the advice option', () => {
  class AuditService {
    seen: string[] = [];
    record(call) {
      this.#add(call.signature);
      this.flush();
    }
    flush() {}
    #add(line: string) {
      this.seen.push(line);
    }
  }

  it('runs a method of a bean, and leaves that advice off the bean itself', async () => {
    const advice = [{ before: 'execution(* *Service.*(..))', bean: 'auditService', method: 'record' }];
    const { app, seen } = await recording('execution(* *Service.*(..))', {
      classes: [MathService, AuditService],
      advice,
    });
    app.get(MathService).divide(1, 1);
    expect(app.get(AuditService).seen).to.deep.equal(['MathService.divide']);
    expect(seen).to.deep.equal(['AuditService.flush', 'MathService.divide']);
  });

  it("runs a method of a factory's result, and checks it once that is built", async () => {
    const beans = { tools: { factory: () => ({ double: (call) => 2 * call.proceed(), async slow() {} }) } };
    const config = (method: string) => ({
      classes: [MathService],
      beans,
      advice: [{ around: ALL, bean: 'tools', method }],
    });
    expect((await start(config('double'))).get(MathService).divide(6, 3)).to.equal(4);
    expect((await bootFault(config('duble'))).suggestions).to.deep.equal(['double']);
    expect((await bootFault(config('slow'))).code).to.equal('ASYNC_ADVICE_ON_SYNC_METHOD');
  });

  const run = () => {};
  const wrong = {
    'no object': ['bean(*)', 'must be an object'],
    'no kind': [{ run }, 'exactly one of'],
    'two kinds': [{ before: ALL, after: ALL, run }, 'exactly one of'],
    'a function for a pointcut': [{ before: run }, 'The function goes in "run"'],
    'nothing to run': [{ before: ALL }, 'either a function'],
    'two things to run': [{ before: ALL, run, bean: 'auditService', method: 'record' }, 'either a function'],
    'a misspelt option': [{ befor: ALL, run }, 'Did you mean "before"?'],
    'an order that is no number': [{ before: ALL, run, order: NaN }, 'must be a number'],
    'an optional that is no boolean': [{ before: ALL, run, optional: 'false' }, 'true or false'],
    'an unknown bean': [{ before: ALL, bean: 'audtService', method: 'record' }, 'auditService'],
    'an unknown method': [{ before: ALL, bean: 'auditService', method: 'recrd' }, 'Did you mean "record"?'],
    'a generator that would never run': [{ before: ALL, *run() {} }, 'is a generator'],
  };
  for (const [name, [entry, message]] of Object.entries(wrong)) {
    it(`refuses an entry with ${name}`, async () => {
      expect((await bootFault({ classes: [MathService, AuditService], advice: [entry] })).message).to.contain(message);
    });
  }
});
