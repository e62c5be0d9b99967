// Weaving first rules pointcuts out for a whole bean. `explain` tries each on each method, so the two must agree.
import { expect } from 'chai';
import fc from 'fast-check';
import { annotation, createApp } from 'heddle';

const [Read, Write, Audited] = ['Read', 'Write', 'Audited'].map((name) => annotation(`prefilter.${name}`));

@Audited
class Base {
  @Read find() {}
  save() {}
}
@Write
class Middle extends Base {
  @Write override save() {}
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

/** By designator, the methods that it selects. Weaving and `explain` rule out by annotation alike, so these are listed. */
const ANNOTATED = {
  '@annotation(Read)': 'base.find middle.find leaf.find disguised.find',
  '@annotation(Write)': 'middle.save leaf.save',
  '@annotation(Audited)': 'other.list',
  '@within(Audited)': 'base.find base.save middle.find leaf.find',
  '@within(Write)': 'middle.save middle.count leaf.save leaf.count',
  '@target(Audited)': 'base.find base.save',
  '@target(Write)': 'middle.find middle.save middle.count disguised.find disguised.list',
};
const METHODS = {
  base: ['find', 'save'],
  middle: ['find', 'save', 'count'],
  leaf: ['find', 'save', 'count', 'list'],
  other: ['find', 'list'],
  disguised: ['find', 'list'],
};

describe('pointcuts that are ruled out for a whole bean', () => {
  it('still reach an annotation on a superclass, on a declared type or from annotate', async () => {
    const literal = fc.tuple(fc.constantFrom('', '', '!'), fc.constantFrom(...Object.keys(ANNOTATED)));
    const clauses = fc.array(fc.array(literal, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 2 });
    const property = fc.asyncProperty(fc.array(clauses, { minLength: 8 }), async (pointcuts) => {
      const ran: number[] = [];
      const advice = pointcuts.map((any, index) => ({
        before: any.map((all) => all.map((parts) => parts.join('')).join(' && ')).join(' || '),
        optional: true,
        run: () => ran.push(index),
      }));
      const annotate = [{ on: 'bean(other) && execution(* list(..))', with: [Audited] }];
      await using app = await createApp({ beans: BEANS, advice, annotate });
      for (const [bean, names] of Object.entries(METHODS)) {
        for (const name of names) {
          const holds = ([not, part]) => ANNOTATED[part].split(' ').includes(`${bean}.${name}`) === !not;
          const expected = [...pointcuts.keys()].filter((index) => pointcuts[index].some((all) => all.every(holds)));
          app.get<any>(bean)[name]();
          expect(ran.splice(0), `${bean}.${name}`).to.have.members(expected);
        }
      }
    });
    await fc.assert(property, { seed: 35, numRuns: 30 });
  });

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
