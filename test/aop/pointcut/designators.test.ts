import { expect } from 'chai';
import fc from 'fast-check';
import { annotation, Component, Implements, Marker, Package, Service } from 'heddle';
import { start } from '../../support/apps.js';
import { recording, selected, tick } from '../support.js';

describe('execution', () => {
  @Package('shop.order-items')
  class Größe$_Service {
    load(_a, _b = 1, ..._rest) {}
    async fetch(_a, _b) {}
    async *stream() {}
    _helper() {}
    $wähle() {}
    'list all.(*)'() {}
    [Symbol.iterator]() {}
  }
  const names = async (pointcut: string) =>
    (await selected(pointcut, { classes: [Größe$_Service] })).map((signature) =>
      signature.replace(/^\w+öße\$_Service\.?/, ''),
    );

  it('counts parameters by fn.length', async () => {
    expect(await names('execution(* *(*))')).to.deep.equal(['load']);
    expect(await names('execution(* *(*, .., *))')).to.deep.equal(['fetch']);
  });

  it('takes names that start with an underscore for not public', async () => {
    expect(await names('execution(!public * *(..))')).to.deep.equal(['_helper']);
    expect(await names('execution(public * *(..))')).to.have.length(6);
  });

  it('takes async for declared async, which an async generator is not', async () => {
    expect(await names('execution(async * *(..))')).to.deep.equal(['fetch']);
    expect(await names('execution(public !async * *(*, ..))')).to.deep.equal(['load']);
  });

  it('tries a compound annotation pattern on each annotation by itself', async () => {
    const [Read, Write] = [annotation('access.Read'), annotation('access.Write')];
    class Files {
      @Read get() {}
      @Read @Write move() {}
    }
    const pointcut = 'execution(@(access.* && !Read) * *(..))';
    expect(await selected(pointcut, { classes: [Files] })).to.deep.equal(['Files.move']);
  });

  it('reads $, _, any letters, and hyphens in packages', async () => {
    expect(await names('execution(* shop.order-items.Größe$_Service.$wähle())')).to.deep.equal(['$wähle']);
    expect(await names('within(*..order-*.*) && execution(* _*())')).to.deep.equal(['_helper']);
  });

  it('tries a pattern without a dot on the simple name, and any other on the whole', async () => {
    expect(await names('execution(* *Service.load(..))')).to.deep.equal(['load']);
    expect(await names('execution(* order-items.*Service.load(..))')).to.deep.equal([]);
  });

  it('takes a quoted name letter for letter, and names a symbol in brackets', async () => {
    expect(await names('execution(* "list all.(*)"(..))')).to.deep.equal(['list all.(*)']);
    expect(await names('execution(* *Service."list "*(..))')).to.deep.equal(['list all.(*)']);
    expect(await names('execution(* "*"(..))')).to.deep.equal([]);
    expect(await names('execution(* "[Symbol.iterator]"(..))')).to.deep.equal(['[Symbol.iterator]']);
  });
});

describe('wildcards', () => {
  function classNamed(qualified: string) {
    const segments = qualified.split('.');
    const type = class {
      run() {}
    };
    Object.defineProperty(type, 'name', { value: segments.pop() });
    Package(segments.join('.'))(type);
    return type;
  }

  it('fit what the regular expression for the same pattern fits', async () => {
    const word = (...letters: string[]) => fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength: 3 });
    const name = fc.array(word('a', 'b'), { minLength: 1, maxLength: 4 }).map((segments) => segments.join('.'));
    const step = fc.tuple(fc.constantFrom('.', '..'), word('a', 'b', '*', '*')).map((parts) => parts.join(''));
    const pattern = fc.tuple(word('a', 'b', '*', '*'), fc.array(step, { minLength: 1, maxLength: 3 }));
    const names = [...new Set(fc.sample(name, { seed: 1, numRuns: 150 }))];
    const app = await start({ beans: Object.fromEntries(names.map((each) => [each, { class: classNamed(each) }])) });
    let matches = 0;
    const property = fc.property(pattern, ([first, steps]) => {
      const text = first + steps.join('');
      const meanings = { '..': '\\.([ab]+\\.)*', '.': '\\.', '*': '[ab]*' };
      const regExp = new RegExp(`^${text.replaceAll(/\.\.|[.*]/g, (token) => meanings[token])}$`);
      using _ = app.weave({ before: `within(${text})`, run() {}, optional: true });
      const advised = names.filter((each) => app.explain(each).methods[0].advice.length > 0);
      expect(advised).to.deep.equal(names.filter((each) => regExp.test(each)));
      matches += advised.length;
    });
    fc.assert(property, { seed: 2, numRuns: 150 });
    expect(matches).to.be.above(300);
  });

  it('give an answer for patterns that would keep a backtracking matcher busy for years', async () => {
    const beans = { ['a'.repeat(200)]: { class: classNamed(`${'a.'.repeat(200)}A`) } };
    expect(await selected(`bean(${'*a'.repeat(60)}*b*)`, { beans })).to.deep.equal([]);
    expect(await selected(`within(${'a..'.repeat(60)}B)`, { beans })).to.deep.equal([]);
    expect(await selected(`within(${'a..'.repeat(60)}A)`, { beans })).to.deep.equal(['A.run']);
  });
});

describe('bean', () => {
  class Mailer {
    send() {}
  }

  it('matches aliases too', async () => {
    const beans = { mailer: { class: Mailer }, postman: { alias: 'mailer' } };
    expect(await selected('bean(post*)', { beans })).to.include('Mailer.send');
    expect(await selected('bean(mailer) && !bean(postman)', { beans })).to.deep.equal([]);
  });

  it('takes dots, colons and slashes bare, and any name at all as a JSON string', async () => {
    expect(await selected('bean(mail.smtp:eu/*)', { beans: { 'mail.smtp:eu/1': { class: Mailer } } })).to.have.length(
      1,
    );
    const property = fc.asyncProperty(
      fc.string({ unit: fc.constantFrom(...'a*"\\) |\n.'.split('')) }),
      async (text) => {
        const beans = { [`x${text}x`]: { class: Mailer }, [`x${text}ax`]: { class: Mailer } };
        expect(await selected(`bean(${JSON.stringify(`x${text}x`)})`, { beans })).to.have.length(1);
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 50 });
  });
});

describe('@within and @target', () => {
  it('match the decorator that gives a class its kind', async () => {
    class Base {
      inherited() {}
    }
    @Service
    class Billing extends Base {
      charge() {}
    }
    @Component
    class Clock {
      now() {}
    }
    const classes = [Billing, Clock];
    expect(await selected('@within(Service)', { classes })).to.deep.equal(['Billing.charge']);
    expect(await selected('@target(Service)', { classes })).to.deep.equal(['Billing.charge', 'Billing.inherited']);
    expect(await selected('within(@heddle.Component *)', { classes })).to.deep.equal(['Clock.now']);
  });
});

describe('args', () => {
  const Personal = annotation('Personal');
  abstract class Owned extends Marker {}
  @Personal
  @Implements(Owned)
  class Note {}
  class Memo extends Note {}
  class Store {
    put(..._values) {}
  }
  const values = { text: '', number: 0, big: 1n, yes: false, list: [], fn: async () => {}, plain: {} };
  const all = { ...values, bare: Object.create(null), null: null, undefined, note: new Note(), memo: new Memo() };

  async function fitting(pointcut: string) {
    const { app, seen } = await recording(pointcut, { classes: [Store] });
    return Object.keys(all).filter((name) => (app.get(Store).put(all[name]), seen.pop()));
  }

  it('tests each call, taking primitives for instances of their wrappers', async () => {
    expect(await fitting('args(String) || args(Number) || args(BigInt)')).to.deep.equal(['text', 'number', 'big']);
    expect(await fitting('args(Boolean) || args(Array) || args(Function)')).to.deep.equal(['yes', 'list', 'fn']);
  });

  it('lets Object stand for every value', async () => {
    expect(await fitting('args(Object)')).to.deep.equal(Object.keys(all));
  });

  it('follows superclasses and markers, while @args wants the class itself', async () => {
    expect(await fitting('args(Owned)')).to.deep.equal(['note', 'memo']);
    expect(await fitting('@args(Personal)')).to.deep.equal(['note']);
  });

  it('judges the arguments that outer advice passed on', async () => {
    const advice = [{ around: 'bean(store)', run: (call) => call.proceed([String(call.args[0])]) }];
    const { app, seen } = await recording('args(String)', { classes: [Store], advice });
    app.get(Store).put(1);
    expect(seen).to.deep.equal(['Store.put']);
  });

  it('leaves a test for each call only where the method does not decide', async () => {
    class Other {
      run() {}
    }
    const { app } = await recording('bean(other) || args(String)', { classes: [Store, Other] });
    expect(['other', 'store'].map((name) => app.explain(name).methods[0].advice[0].conditional)).to.deep.equal([
      false,
      true,
    ]);
  });
});

describe('cflow and cflowbelow', () => {
  class Repository {
    read() {}
  }
  class Report {
    repository!: Repository;
    async monthly(_kind?) {
      await tick();
      this.repository.read();
    }
    count(n: number): number {
      return n === 0 ? 0 : 1 + this.count(n - 1);
    }
  }
  const classes = [Report, Repository];

  it('hold across awaits, and not for a concurrent task', async () => {
    const { app, seen } = await recording('cflow(execution(* monthly(..)))', { classes });
    const pending = app.get(Report).monthly();
    app.get(Repository).read();
    expect(seen).to.deep.equal(['Report.monthly']);
    await pending;
    app.get(Repository).read();
    expect(seen).to.deep.equal(['Report.monthly', 'Repository.read']);
  });

  it('differ in the call that opens the flow', async () => {
    const { app, seen } = await recording('cflowbelow(execution(* monthly(..)))', { classes });
    await app.get(Report).monthly();
    expect(seen).to.deep.equal(['Repository.read']);
  });

  it('pick out the outermost call of a recursion', async () => {
    const { app, seen } = await recording('execution(* count(..)) && !cflowbelow(execution(* count(..)))', { classes });
    expect(app.get(Report).count(300)).to.equal(300);
    expect(app.get(Report).count(2)).to.equal(2);
    expect(seen).to.have.length(2);
  });

  it('test the arguments of the call that opens the flow', async () => {
    const { app, seen } = await recording('bean(repository) && cflow(bean(report) && args(String))', { classes });
    await Promise.all([app.get(Report).monthly(1), app.get(Report).monthly('x'), app.get(Report).monthly()]);
    expect(seen).to.have.length(1);
  });

  it('nest', async () => {
    class Job {
      report!: Report;
      run() {
        return this.report.monthly();
      }
    }
    const pointcut = 'cflowbelow(bean(report) && cflow(bean(job)))';
    const { app, seen } = await recording(pointcut, { classes: [...classes, Job] });
    await app.get(Report).monthly();
    expect(seen).to.deep.equal([]);
    await app.get(Job).run();
    expect(seen).to.deep.equal(['Repository.read']);
  });
});
