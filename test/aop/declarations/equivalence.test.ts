import { expect } from 'chai';
import fc from 'fast-check';
import { annotation, createApp, inspectApp } from 'heddle';
import { HOT } from '../support.js';

const Tag = annotation<string>('test.Tag');
const METHODS = ['a', 'b', 'field'];
const MEMBERS = ['one', 'two'].flatMap((bean) => METHODS.map((method) => `${bean}.${method}`));

const members = fc.subarray(MEMBERS);
const asText = (chosen: string[]) =>
  `(${[...chosen, 'no.no'].map((member) => member.replace(/(.*)\.(.*)/, 'bean($1) && execution(* $2(..))')).join(' || ')})`;

/** A pointcut with `P` and `Q` for two sets of methods. */
const { shape } = fc.letrec<{ shape: string }>((tie) => ({
  shape: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('P', 'Q', 'args(String)', 'bean(one)'),
    tie('shape').map((inner) => `!${inner}`),
    tie('shape').map((inner) => `cflow(${inner})`),
    fc.tuple(tie('shape'), fc.constantFrom('&&', '||'), tie('shape')).map((parts) => `(${parts.join(' ')})`),
  ),
}));

function beans(written: string[] = []) {
  const entries = ['one', 'two'].map((name) => {
    class Part {
      field = (value) => this.b(value);
      a(value) {
        return this.field(value);
      }
      b(value) {
        return value;
      }
    }
    for (const method of METHODS) if (written.includes(`${name}.${method}`)) Tag('t')(Part.prototype, method);
    return [name, { class: Part, scope: name === 'one' ? 'singleton' : 'prototype' }];
  });
  return Object.fromEntries(entries);
}

/** The calls that advice on `pointcut` sees, in the first round and once the code is hot. */
async function advised(pointcut: string, config) {
  const seen: string[] = [];
  const run = (call) => void seen.push(`${call.beanName}.${call.methodName} ${call.annotation(Tag)}`);
  await using app = await createApp({ ...config, advice: [{ before: pointcut, run, optional: true }] });
  const rounds = Array.from({ length: HOT + 1 }, () => {
    for (const name of ['one', 'two']) for (const value of ['text', 1]) app.get<any>(name).a(value);
    return seen.splice(0);
  });
  return [rounds[0], rounds.at(-1)];
}

describe('declarations, in random pointcuts', () => {
  const options = { seed: 17, numRuns: Number(process.env.PROPERTY_RUNS ?? 40) };

  it('advise the same calls as the text and the annotations that they stand for', async () => {
    const property = fc.asyncProperty(shape, members, members, async (shape, p, q) => {
      const declared = await advised(shape.replaceAll('P', 'chosen()').replaceAll('Q', '@annotation(Tag)'), {
        beans: beans(),
        pointcuts: { chosen: ({ beanName, methodName }) => p.includes(`${beanName}.${methodName}`) },
        annotate: [{ on: asText(q), with: [Tag('t')], optional: true }],
      });
      const written = await advised(shape.replaceAll('P', asText(p)).replaceAll('Q', '@annotation(Tag)'), {
        beans: beans(q),
      });
      expect(declared).to.eql(written);
    });
    await fc.assert(property, options);
  });

  it('break a rule on just the methods that it selects and the advice does not', async () => {
    const property = fc.asyncProperty(members, members, async (ruled, guarded) => {
      const { faults } = await inspectApp({
        beans: beans(),
        advice: [{ before: asText(guarded), optional: true, run: function check() {} }],
        rules: [{ name: 'r', every: asText(ruled), meets: 'check', optional: true }],
      });
      const expected = ruled
        .filter((member) => !guarded.includes(member))
        .map((member) => member.replace(/.*\.(.*)/, 'Part.$1 does not meet check'));
      expect(faults.flatMap(({ details }) => details)).to.have.members([...new Set(expected)]);
    });
    await fc.assert(property, options);
  });

  it('report any text in their patterns as a fault, or accept it', async () => {
    const piece = fc.constantFrom(
      '*',
      '..',
      '.',
      '+',
      '@',
      '!',
      '(',
      ')',
      ' ',
      '&&',
      '||',
      'Part',
      'chosen()',
      'args(',
      '"',
      'within(',
    );
    const property = fc.asyncProperty(fc.array(piece, { maxLength: 7 }), async (pieces) => {
      const text = pieces.join('');
      const { faults } = await inspectApp({
        beans: beans(),
        pointcuts: { chosen: () => true },
        annotate: [{ on: text, with: [Tag('t')] }],
        introduce: [
          {
            into: text,
            mixin: class {
              extra() {}
            },
          },
        ],
        rules: [
          { name: 'n', never: text },
          { name: 'd', beans: text, mayNotUse: text },
        ],
      });
      for (const { code } of faults)
        expect(code).to.be.oneOf(['POINTCUT_SYNTAX', 'POINTCUT_UNMATCHED', 'INVALID_CONFIG', 'RULE_BROKEN']);
    });
    await fc.assert(property, { ...options, numRuns: options.numRuns * 5 });
  });
});
