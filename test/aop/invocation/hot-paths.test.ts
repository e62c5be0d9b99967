import { expect } from 'chai';
import { annotation } from 'heddle';
import { start } from '../../support/apps.js';
import { thrown } from '../../support/errors.js';
import { HOT, recording } from '../support.js';

describe('small around advice, once hot', () => {
  const [A, B] = [annotation<string>('A'), annotation<string>('B')];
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
