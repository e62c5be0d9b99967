import { expect } from 'chai';
import fc from 'fast-check';
import { Category, createApp, metaClass, use } from 'heddle';
import { HOT } from '../support.js';

const NAMES = ['inherited', 'arrow', 'absent'];

const CHANGES = {
  method: (meta, name) => meta.method(name, () => 'method'),
  wrap: (meta, name) =>
    meta.wrap(
      name,
      (original) =>
        function (this: unknown, value) {
          return `wrap ${original.call(this, value)}`;
        },
    ),
  overload: (meta, name) => meta.overload(name, [Number], () => 'overload'),
  mixin: (meta, name) =>
    meta.mixin(
      class {
        [name] = () => 'mixin';
      },
    ),
  intercept: (meta) => meta.intercept((call) => `seen ${call.proceed()}`),
  methodMissing: (meta, name) => meta.methodMissing(new RegExp(`^${name}$`), () => 'hook'),
};

/** One object, and all that can be changed to reach it. */
function world(plain: boolean) {
  class Parent {
    inherited() {
      return 'inherited';
    }
  }
  class Child extends Parent {
    arrow = () => 'arrow';
  }
  const one: any = plain ? { arrow: () => 'arrow' } : new Child();
  return { one, targets: [Parent, Child, one] };
}

function outcome(step: () => any) {
  try {
    return step();
  } catch (error: any) {
    if (error.code !== 'MISSING_METHOD') throw error;
    return undefined;
  }
}

const where = { level: fc.nat(2), name: fc.constantFrom(...NAMES) };
const step = fc.oneof(
  { weight: 5, arbitrary: fc.record({ kind: fc.constantFrom(...Object.keys(CHANGES)), ...where }) },
  { weight: 2, arbitrary: fc.record({ undo: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ category: fc.constant(true), ...where }) },
  { weight: 1, arbitrary: fc.constantFrom({ weave: true }, { heat: true }) },
);

describe('a bean under random changes', () => {
  it('answers as an unadvised twin does, within each piece of advice once, and ends as it began', async () => {
    const check = async (plain: boolean, scope, steps: any[]) => {
      const [bean, twin] = [world(plain), world(plain)];
      const look = () => [Object.getPrototypeOf(bean.one), Object.getOwnPropertyDescriptors(bean.one)];
      const before = look();
      const advice = { around: 'bean(it)', run: (call) => `advice ${call.proceed()}`, optional: true };
      const app = await createApp({ beans: { it: { factory: () => bean.one, scope } }, advice: [advice] });
      app.get('it');
      let depth = 1;
      const undos: (() => void)[] = [];
      const compare = () => {
        for (const name of NAMES) {
          const [actual, plainly] = [bean, twin].map(({ one }) => outcome(() => one[name]?.(1)));
          expect(actual, name).to.equal(plainly && 'advice '.repeat(depth) + plainly);
        }
      };
      for (const next of steps) {
        if ('undo' in next) undos.splice(next.undo % undos.length, 1)[0]?.();
        else if (next.heat) for (let n = 0; n < HOT; n++) outcome(() => bean.one.inherited?.());
        else if (next.weave) {
          const change = app.weave(advice);
          depth++;
          undos.push(() => (change.undo(), depth--));
        } else if (next.category) {
          const Extras = Object.assign(class {}, { [next.name]: () => 'category' });
          for (const { targets } of [bean, twin]) Category(targets[next.level % 2])(Extras);
          use(Extras, compare);
        } else {
          const made = [bean, twin].map(({ targets }) =>
            outcome(() => CHANGES[next.kind](metaClass(targets[next.level]), next.name)),
          );
          undos.push(() => made.forEach((change) => change?.undo()));
        }
        compare();
      }
      await app.close();
      for (const undo of undos) undo();
      if (scope !== 'singleton') return;
      expect(look()[0]).to.equal(before[0]);
      expect(look()[1]).to.deep.equal(before[1]);
    };
    const steps = fc.array(step, { maxLength: 16, size: 'max' });
    const property = fc.asyncProperty(fc.boolean(), fc.constantFrom('singleton', 'prototype'), steps, check);
    await fc.assert(property, { seed: 6, numRuns: Number(process.env.PROPERTY_RUNS ?? 200) });
  });
});
