// Weaving first rules pointcuts out for a whole bean. `explain` tries each on each method, so the two must agree.
import { expect } from 'chai';
import fc from 'fast-check';
import { createApp } from 'heddle';

class Base {
  find() {}
  save() {}
}
class Middle extends Base {
  override save() {}
  count() {}
}
class Leaf extends Middle {
  list() {}
}
class Other {
  find() {}
  list() {}
}

const BEANS = {
  base: { class: Base },
  middle: { class: Middle },
  leaf: { class: Leaf },
  other: { class: Other },
  second: { alias: 'other' },
  disguised: { factory: () => new Other(), type: Middle },
};

const type = fc.constantFrom('Base', 'Middle', 'Le*', '*er', 'Base+', 'Middle+', '(!Base)', '(Leaf || Other)', '*');
const method = fc.constantFrom('*', 'find', 's*', '*t');
const designator = fc.oneof(
  fc.constantFrom('base', 'le*', 'second', '*d*').map((name) => `bean(${name})`),
  type.map((name) => `within(${name})`),
  fc.constantFrom('target(Middle)', 'target(Other)'),
  fc.tuple(type, method).map(([owner, name]) => `execution(* ${owner}.${name}(..))`),
  method.map((name) => `execution(* ${name}(..))`),
);
const operand = fc.tuple(fc.constantFrom('', '', '!'), designator).map((parts) => parts.join(''));
const joined = (part: fc.Arbitrary<string>) =>
  fc
    .tuple(fc.array(part, { minLength: 1, maxLength: 2 }), fc.constantFrom(' && ', ' || '))
    .map(([parts, operator]) => `(${parts.join(operator)})`);

describe('pointcuts that are ruled out for a whole bean', () => {
  it('leave each method the advice that explain lists', async () => {
    let advised = 0;
    const property = fc.asyncProperty(fc.array(joined(joined(operand)), { minLength: 8 }), async (pointcuts) => {
      let runs = 0;
      const advice = pointcuts.map((before) => ({ before, optional: true, run: () => (runs += 1) }));
      const app = await createApp({ beans: BEANS, advice });
      for (const bean of ['base', 'middle', 'leaf', 'other', 'disguised']) {
        for (const { name, advice: listed } of app.explain(bean).methods) {
          runs = 0;
          app.get<any>(bean)[name]();
          expect(runs, `${bean}.${name}`).to.equal(listed.length);
          advised += runs;
        }
      }
      await app.close();
    });
    await fc.assert(property, { seed: 22, numRuns: 40 });
    expect(advised).to.be.above(500);
  });
});
