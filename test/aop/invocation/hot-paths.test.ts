import { inspect } from 'node:util';
import { expect } from 'chai';
import { annotation, metaClass } from 'heddle';
import { start } from '../../support/apps.js';
import { thrown } from '../../support/errors.js';
import { HOT, recording } from '../support.js';

describe('small around advice, once hot', () => {
  const [A, B] = [annotation<string>('A'), annotation<string>('B')];
  const [C, Absent] = [annotation<string>('C'), annotation<string>('Absent')];
  @A('outer')
  @C('c')
  class Sum {
    @A('a') @A('again') @B('b') add(x: number, y: number) {
      return x + y;
    }
  }
  const cases: Record<string, [(call) => unknown, unknown]> = {
    'proceeds twice, with other arguments or the same': [(call) => [call.proceed([5, 5]), call.proceed()], [10, 3]],
    'reads its join point': [
      (call) => [call.signature, call.isAsync, call.args, call.target.constructor],
      ['Sum.add', false, [1, 2], Sum],
    ],
    'reads several annotations': [
      (call) => [call.annotation(A), call.annotation(B), call.annotations(A).reverse()],
      ['a', 'b', ['again', 'a']],
    ],
    "reads its class's annotation, and one that is absent": [
      (call) => [call.annotation(C), call.annotation(Absent)],
      ['c', undefined],
    ],
    'is told what is no annotation': [(call) => call.annotation(undefined), 'INVALID_CONFIG'],
    'catches an error, and has the last word': [
      (call) => {
        const seen: unknown[] = [];
        try {
          call.proceed([1n, 1]);
        } catch (error) {
          seen.push(error instanceof TypeError);
        } finally {
          seen.push(call.proceed());
        }
        return seen;
      },
      [true, 3],
    ],
    'is told not to detach proceed': [(call) => (0, call.proceed)(), 'CANNOT_PROCEED'],
    'is told not to lend proceed to another object': [(call) => ({ go: call.proceed }).go(), 'CANNOT_PROCEED'],
  };
  for (const [what, [run, expected]] of Object.entries(cases)) {
    it(`${what}, as it did cold`, async () => {
      const sum = (await start({ classes: [Sum], advice: [{ around: 'bean(sum)', run }] })).get(Sum);
      const outcome = () => (typeof expected === 'string' ? thrown(() => sum.add(1, 2)).code : sum.add(1, 2));
      for (let n = 0; n < HOT; n++) expect(outcome()).to.deep.equal(expected);
    });
  }
});

describe('a function that only a late instance of a hot prototype has', () => {
  const KEY = Symbol('save');
  let wanted = false;
  const hide = (object) => Object.defineProperty(object, 'save', { value() {}, configurable: true });
  const classes = {
    'in a new field': class Job {
      constructor() {
        if (wanted) (this as any).save = () => {};
      }
    },
    'under a symbol': class Job {
      constructor() {
        if (wanted) this[KEY] = () => {};
      }
    },
    'that is not enumerable': class Job {
      constructor() {
        if (wanted) hide(this);
      }
    },
  };
  for (const [where, type] of Object.entries(classes)) {
    it(`is advised, ${where}`, async () => {
      wanted = false;
      const beans = { job: { class: type, scope: 'prototype' } };
      const { app, seen } = await recording('execution(* *save*(..))', { beans }, { optional: true });
      for (let n = 0; n < HOT; n++) app.get('job');
      wanted = true;
      const job = app.get<any>('job');
      (job.save ?? job[KEY])();
      expect(seen).to.have.length(1);
    });
  }
});

describe('an advised prototype bean, once hot', () => {
  let built = 0;
  class Plain {
    #secret = 'kept';
    note: unknown = 'plain';
    serial: number;
    constructor() {
      this.serial = ++built;
    }
    save(): unknown {
      return this.#secret;
    }
  }
  class Stand {
    save() {}
  }
  // None of these constructors may meet advice, or see anything but its own class.
  const classes: Record<string, new () => object> = {
    'only fills its fields': class Job extends Plain {
      override note = 'its own';
    },
    'calls a method in its constructor': class Job extends Plain {
      constructor() {
        super();
        this.note = this.save();
      }
    },
    'calls a method for a field': class Job extends Plain {
      override note = this.save();
    },
    'calls a method through call': class Job extends Plain {
      override note = this.save.call(new Plain());
    },
    'calls a method through super': class Job extends class extends Plain {
      prepare() {
        return this.save();
      }
    } {
      override note = super.prepare();
    },
    'calls a method from a private one': class Job extends Plain {
      override note = this.#prepare();
      #prepare() {
        return this.save();
      }
    },
    'calls a method from a setter': class Job extends Plain {
      constructor() {
        super();
        this.title = 'Dune';
      }
      set title(_title: string) {
        this.note = this.save();
      }
    },
    'calls a method from a function that it keeps in a static field': class Job extends Plain {
      static retry: () => unknown;
      constructor() {
        super();
        Job.retry = () => this.save();
        this.note = Job.retry();
      }
    },
    'reads new.target': class Job extends Plain {
      constructor() {
        super();
        this.note = new.target.name;
      }
    },
    'returns an object of another class': class Job {
      constructor() {
        built++;
        return new Stand();
      }
    },
  };
  const boot = (type) =>
    recording('execution(* *save*(..))', { beans: { job: { class: type, scope: 'prototype' } } }, { optional: true });

  for (const [what, type] of Object.entries(classes)) {
    it(`is built as it was cold, if it ${what}`, async () => {
      const { app, seen } = await boot(type);
      const outcome = () => {
        built = seen.length = 0;
        const job = app.get<any>('job');
        const whileBuilt = seen.length;
        return [whileBuilt, built, Object.getPrototypeOf(job), job.constructor, inspect(job), job.save(), seen.length];
      };
      const cold = outcome();
      expect([cold[0], cold.at(-1)]).to.eql([0, 1]);
      for (let n = 0; n < HOT; n++) expect(outcome()).to.have.ordered.members(cold);
    });
  }

  it('meets no advice in a setter that its class gains later', async () => {
    class Job {
      declare title: string;
      constructor() {
        this.title = 'Dune';
      }
      save() {}
    }
    const { app, seen } = await boot(Job);
    for (let n = 0; n < HOT; n++) app.get('job');
    let writes = 0;
    using _ = metaClass(Job).property('title', {
      get: () => 'Emma',
      set(this: Job) {
        writes++;
        this.save();
      },
    });
    for (let n = 0; n < HOT; n++) app.get('job');
    expect([writes, seen]).to.eql([HOT, []]);
  });

  it('has advice on a function that only a late instance is given', async () => {
    let saveAll: unknown = null;
    class Job {
      saveAll = saveAll;
      save() {}
    }
    const { app, seen } = await boot(Job);
    for (let n = 0; n < HOT; n++) app.get('job');
    saveAll = () => {};
    const job = app.get<any>('job');
    job.saveAll();
    job.save();
    expect(seen).to.eql(['Job.saveAll', 'Job.save']);
  });
});
