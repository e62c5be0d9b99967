// A seeded app with inheritance and cycles, and mistakes planted in its fields, advice and schemas.

const TYPES = ['string', 'number', 'boolean'];
const VALUES = { string: "'a'", number: '1', boolean: 'true' };
const MODIFIERS = ['', 'private ', 'protected ', 'readonly ', 'private readonly '];

export function randomApp(seed, size = 30) {
  let state = seed;
  const below = (limit) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * limit);
  const pick = (items) => items[below(items.length)];
  const other = (type) => pick(TYPES.filter((each) => each !== type));
  /** A line that is wrong one time in four. */
  const line = (right, wrong) => (below(4) === 0 ? `${wrong()} // wrong` : right);

  const beans = [];
  for (let n = 0; n < size; n++) {
    const base = n > 0 && below(2) === 0 ? pick(beans) : undefined;
    const [takes, gives] = [pick(TYPES), pick(TYPES)];
    beans.push({ n, base, takes, gives, name: `S${n}Service`, isDefault: below(6) === 0, isGeneric: below(6) === 0 });
  }
  const lineage = (bean) => (bean ? [bean, ...lineage(bean.base)] : []);
  const typeOf = ({ n, name, isDefault, isGeneric }) =>
    `import('./s${n}.js').${isDefault ? 'default' : name}${isGeneric ? '<string>' : ''}`;
  const unlike = (bean) => pick(beans.filter((each) => !lineage(bean).includes(each)));
  const shapeOf = ({ n, takes, gives }) => `{ work${n}(value: ${takes}): Promise<${gives}> }`;

  function field(owner, index) {
    const [bean, type, modifier] = [pick(beans), pick(TYPES), pick(MODIFIERS)];
    const typed = (start, write) =>
      line(`  ${start}: ${write(pick(lineage(bean)))};`, () => `  ${start}: ${write(unlike(bean))};`);
    const own = `${modifier}own${owner.n}x${index}!`;
    const kind = below(6);
    if (kind === 0) return typed(`@Inject('s${bean.n}Service') ${own}`, typeOf);
    if (kind === 1) {
      const start = `  @Value('${type}') ${own}`;
      return line(`${start}: ${type};`, () => `${start}: ${other(type)};`);
    }
    if (kind === 2) {
      const start = `  @Inject(Rule, { all: true }) ${own}`;
      return line(`${start}: readonly Rule[];`, () => `${start}: ${typeOf(bean)}[];`);
    }
    if (lineage(owner).some(({ taken }) => taken.has(bean))) return '';
    owner.taken.add(bean);
    if (below(10) === 0) return `  ${modifier}z${bean.n}Service!: ${typeOf(bean)}; // wrong`;
    return typed(`${modifier}s${bean.n}Service${pick(['!', '?'])}`, kind === 3 ? shapeOf : typeOf);
  }

  function service(bean) {
    const { n, name, base, takes, gives, isDefault, isGeneric } = bean;
    bean.taken = new Set();
    return [
      "import { Inject, Service, Value } from 'heddle';",
      "import { Validated } from 'heddle/aspects';",
      "import { Rule, schema } from './shared.js';",
      base ? `import { ${base.isDefault ? 'default' : base.name} as Base } from './s${base.n}.js';` : '',
      '@Service',
      `export ${isDefault ? 'default ' : ''}class ${name}${isGeneric ? '<T>' : ''}`,
      `${base ? `extends Base${base.isGeneric ? '<string>' : ''} ` : ''}{`,
      ...[0, 1, 2].map((index) => field(bean, index)),
      line(`  @Validated(schema<${takes}>())`, () => `  @Validated(schema<${other(takes)}>())`),
      `  async work${n}(value: ${takes}, more = 0): Promise<${gives}> { return ${VALUES[gives]}; }`,
      '}',
    ].join('\n');
  }

  function advice(bean) {
    const { n, takes, gives } = bean;
    const pointcut = `'execution(* work${n}(..))'`;
    const kinds = [
      ['Before', (type) => `(call: JoinPoint<object, [${type}]>) {}`, takes, other(takes)],
      ['After', (type) => `(call: JoinPoint<${type}>) {}`, typeOf(bean), typeOf(unlike(bean))],
      ['AfterReturning', (type) => `(call: JoinPoint, result: ${type}) {}`, gives, other(gives)],
      ['Around', (word) => `(call: JoinPoint) { ${word} call.proceed(); }`, 'return', ''],
      [
        'Around',
        (type) => `(call: Call<${pointcut}>) { return call.args[1] ? call.proceed() : ${VALUES[type]}; }`,
        gives,
        other(gives),
      ],
    ];
    const [kind, method, right, wrong] = pick(kinds);
    const written = (choice) => `  @${kind}(${pointcut}) advise${n}${method(choice)}`;
    return line(written(right), () => written(wrong));
  }

  return {
    'heddle.config.ts': `
      import { aspects } from 'heddle/aspects';
      export default { scan: ['src'], plugins: [aspects()], settings: { string: 'a', number: 1, boolean: true } };`,
    'src/shared.ts': `
      import { Component } from 'heddle';
      import type { StandardSchemaV1 } from '@standard-schema/spec';
      export const schema = <T,>(): StandardSchemaV1<unknown, T> =>
        ({ '~standard': { version: 1, vendor: 'test', validate: (value) => ({ value: value as T }) } });
      export abstract class Rule { apply() {} }
      @Component export class FirstRule extends Rule {}
      @Component export class SecondRule extends Rule {}`,
    ...Object.fromEntries(beans.map((bean) => [`src/s${bean.n}.ts`, service(bean)])),
    'src/aspect.ts': [
      "import { After, AfterReturning, Around, Aspect, Before, type Call, type JoinPoint } from 'heddle';",
      '@Aspect export class RandomAspect {',
      ...beans.map(advice),
      '}',
    ].join('\n'),
  };
}
