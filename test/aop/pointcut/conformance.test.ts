import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import { annotation, createApp, Implements, Package } from 'heddle';
import { bootFault } from '../../support/errors.js';
import { root } from '../../support/paths.js';

// The answers that Spring AOP and AspectJ gave for each expression.
const answers = readFileSync(join(root, 'test/aop/pointcut/fixtures/pointcuts.json'), 'utf8');
const { model, cases, malformed } = JSON.parse(answers);

const annotations = new Map<string, any>(model.annotations.map((name) => [name, annotation(name)]));
const types = new Map<string, any>();
const argumentsOf = new Map<unknown, string[]>();

function define(qualified: string, parent: string | null, markers: string[]) {
  const type = parent ? class extends types.get(parent) {} : class {};
  Object.defineProperty(type, 'name', { value: qualified.split('.').at(-1) });
  Package(qualified.split('.').slice(0, -1).join('.'))(type);
  for (const marker of markers) Implements(types.get(marker))(type);
  types.set(qualified, type);
  return type;
}

for (const marker of model.interfaces) define(marker.name, null, marker.extends);
for (const spec of model.classes) {
  const type = define(spec.name, spec.extends, spec.implements);
  for (const name of spec.annotations) annotations.get(name)()(type);
  for (const { name, args, annotations: written } of spec.methods) {
    const value = Object.defineProperty(() => {}, 'length', { value: args.length });
    Object.defineProperty(type.prototype, name, { value, writable: true, configurable: true });
    argumentsOf.set(value, args);
    for (const each of written) annotations.get(each)()(type.prototype, name);
  }
}

const beans = Object.fromEntries(model.beans.map((bean) => [bean.name, { class: types.get(bean.class) }]));
const plainValues = { String: 'text', Number: 7, Boolean: true, Object: {} };
const methodNames = new Set<string>(model.classes.flatMap((spec) => spec.methods.map(({ name }) => name)));
const calls = model.beans.flatMap((bean) =>
  [...methodNames].flatMap((method) => {
    const args = argumentsOf.get(types.get(bean.class).prototype[method]);
    return args
      ? [{ bean: bean.name, method, args: args.map((type) => plainValues[type] ?? new (types.get(type))()) }]
      : [];
  }),
);

async function advisedBy(pointcut: string) {
  const advised: string[] = [];
  const run = (call) => {
    advised.push(`${call.beanName}.${call.methodName}`);
    return call.proceed();
  };
  const app = await createApp({ beans, advice: [{ around: pointcut, run, optional: true }] });
  for (const { bean, method, args } of calls) app.get<any>(bean)[method](...args);
  await app.close();
  return advised;
}

describe("pointcuts, against Spring's answers", () => {
  it('are tried on every method of every bean', async () => {
    expect(await advisedBy('execution(* *(..))')).to.have.length(48);
  });

  for (const { expr, advised } of cases) {
    it(`advise the same calls for ${expr.replaceAll(/\s+/g, ' ')}`, async () => {
      expect(await advisedBy(expr)).to.have.members(advised);
    });
  }

  for (const text of malformed) {
    it(`refuse ${JSON.stringify(text)}`, async () => {
      const fault = await bootFault({ beans, advice: [{ before: text, run() {}, optional: true }] });
      expect(fault.code).to.equal('POINTCUT_SYNTAX');
      expect(fault.message).to.match(/\n *\^+(\n|$)/);
    });
  }

  it('combine as the sets of calls that they advise do', async () => {
    const everything = calls.map(({ bean, method }) => `${bean}.${method}`);
    const { expression } = fc.letrec<any>((tie) => ({
      expression: fc.oneof(
        { maxDepth: 3 },
        fc
          .constantFrom<any>(...cases)
          .map(({ expr, advised }) => ({ text: expr, has: (call) => advised.includes(call) })),
        fc
          .tuple(fc.constantFrom('!', 'not '), tie('expression'))
          .map(([not, a]: any) => ({ text: `${not}(${a.text})`, has: (call) => !a.has(call) })),
        fc.tuple(tie('expression'), tie('expression'), tie('expression')).map(([a, b, c]: any) => ({
          text: `(${a.text}) or (${b.text})&&(${c.text})`,
          has: (call) => a.has(call) || (b.has(call) && c.has(call)),
        })),
      ),
    }));
    const property = fc.asyncProperty(expression, async ({ text, has }: any) => {
      expect(await advisedBy(text)).to.have.members(everything.filter(has));
    });
    await fc.assert(property, { seed: 4, numRuns: 150 });
  });
});
