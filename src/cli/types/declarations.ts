// The text of the declaration file.
import type { Class, InspectedBean, InspectedClass, Inspection } from '../../index.js';
import type { Wiring } from '../../internal.js';
import { className } from '../explanation.js';
import { printable } from '../terminal.js';
import { adviceChecks } from './advice-checks.js';
import { FieldChecks } from './field-checks.js';
import { isGlobal, type References } from './references.js';
import { declaresByHand, typeParameters } from './sources.js';
import { block, isVariableName, key, quoted } from './syntax.js';

export const MARK = '// Written by "heddle types"';
export const STRICT_MARK = '// With --strict, which later runs keep. To turn it off, delete this file first.';

interface Strict {
  readonly wiring: Wiring;
  readonly form: 'signatures' | 'assertions';
}

type Side = InspectedClass['static'];
type Member = (Side['methods'] | Side['properties'])[number];

/** As the standard library declares them: a second declaration must repeat these. */
const GLOBAL_PARAMETERS: Readonly<Record<string, string>> = {
  Array: '<T>',
  Map: '<K, V>',
  Promise: '<T>',
  Set: '<T>',
  WeakMap: '<K extends WeakKey, V>',
  WeakSet: '<T extends WeakKey>',
};
/** The globals that are a variable with an interface `…Constructor`, as opposed to a class. */
const WITH_CONSTRUCTOR_INTERFACE =
  /^(Object|Function|String|Number|Boolean|BigInt|Symbol|Date|RegExp|Array|(Weak)?(Map|Set)|Promise|\w*Error)$/;

export class Declarations {
  /** What has no type in the file, and why. */
  readonly omissions: string[] = [];
  /** Our plugins' beans, for which the user has nothing to declare. */
  #unsaid: readonly string[] = [];

  constructor(private readonly references: References) {}

  async write({ env, beans, classes }: Inspection, strict?: Strict): Promise<string> {
    const hasWeb = beans.some(({ name }) => name === 'heddle.web');
    // web() declares the types of its own.
    this.#unsaid = ['transactionAspect', ...(hasWeb ? ['request', 'reply'] : [])];
    const entries = await Promise.all(beans.map((bean) => this.#entries(bean)));
    const additions = await Promise.all(classes.map((inspected) => this.#additions(inspected)));
    const checks = strict ? await this.#checks(strict, beans) : [];
    this.omissions.sort();
    const blocks = [
      [
        `${MARK} for the environment ${quoted(env)}. Do not edit: run it again.`,
        ...(strict ? [STRICT_MARK] : []),
        '/* eslint-disable */',
        ...this.omissions.map((omission) => `// Left out: ${omission}`),
        strict ? "import type { Beans } from 'heddle';" : "import 'heddle';",
      ],
      block('interface Found', entries.flat().sort()),
      // Only extended, so that a user or a plugin can declare a bean more exactly.
      block("declare module 'heddle'", ['interface Beans extends Found {}']),
      ...additions.filter((lines) => lines.length > 0),
      ...checks,
    ];
    return `${blocks.map((lines) => lines.join('\n')).join('\n\n')}\n`;
  }

  /** Earlier releases listed those beans as left out, which does not make their file stale. */
  withoutUnsaid(text: string): string {
    return text.replace(new RegExp(`^// Left out: the bean '(${this.#unsaid.join('|')})'.*\n`, 'gm'), '');
  }

  async #checks({ wiring, form }: Strict, beans: readonly InspectedBean[]): Promise<string[][]> {
    const ambiguous = new Set(beans.flatMap(({ name, type }) => (this.references.isAmbiguous(type) ? name : [])));
    const checked = wiring.fields.filter(({ given }) =>
      given.is === 'list'
        ? !given.names.some((name) => ambiguous.has(name))
        : given.is !== 'bean' || !ambiguous.has(given.name),
    );
    const fields = new FieldChecks(this.references, (what) => this.omissions.push(what));
    return [...(await adviceChecks(wiring.pointcuts, this.references)), ...(await fields[form](checked))];
  }

  async #entries({ name, aliases, type, form }: InspectedBean): Promise<string[]> {
    const names = [name, ...aliases];
    if (name === 'heddleApp') return aliases.map((alias) => `${key(alias)}: import('heddle').App;`);
    // A plugin's internal bean is nothing that a user could declare.
    if (name.startsWith('heddle.')) return [];
    const reference = type && (await this.references.to(type));
    if (reference) return names.map((each) => `${key(each)}: ${reference}.prototype;`);
    if (this.#unsaid.includes(name)) return [];
    const why = type
      ? `no module exports ${className(type)}`
      : `it is a ${form === 'supplied' || form === 'live' ? `${form} bean` : form} of no known class`;
    this.omissions.push(printable(`the bean ${quoted(name)}, since ${why}.`));
    return [];
  }

  async #additions(inspected: InspectedClass): Promise<string[]> {
    const { type } = inspected;
    const added = ({ methods, properties }: Side): Member[] =>
      [...methods, ...properties].filter((member) => member.owner === type && isNew(member));
    const [members, statics] = [added(inspected), added(inspected.static)];
    if (members.length + statics.length === 0) return [];

    if (isGlobal(type)) {
      const name = className(type);
      const hasInterface = WITH_CONSTRUCTOR_INTERFACE.test(name);
      if (!hasInterface && statics.length > 0) this.omissions.push(`the static members of ${name}, which is global.`);
      return block('declare global', [
        ...(await this.#merged(name + (GLOBAL_PARAMETERS[name] ?? ''), members)),
        ...(await this.#merged(`${name}Constructor`, hasInterface ? statics : [])),
      ]);
    }
    const exported = await this.references.exportOf(type);
    if (!exported) {
      this.omissions.push(printable(`what was added to ${className(type)}, since no module exports it.`));
      return [];
    }
    const isDefault = exported.name === 'default';
    const base: unknown = Object.getPrototypeOf(type);
    const inherited = base === Function.prototype ? undefined : await this.references.to(base as Class);
    const name = isDefault ? 'Default' : exported.name;
    const heading = name + typeParameters(exported.source, className(type));
    const undeclared = (side: readonly Member[]) =>
      side.filter((member) => !declaresByHand(exported.source, className(type), String(member.name), side === statics));
    const instanceSide = await this.#merged(heading, undeclared(members), inherited);
    if (isDefault && instanceSide.length > 0) instanceSide[0] = `export default ${instanceSide[0]}`;
    const staticSide = await this.#statics(type, exported.name, undeclared(statics), inherited);
    return block(`declare module ${this.references.specifier(exported)}`, [...instanceSide, ...staticSide]);
  }

  /** What an interface only extends gives way to one written by hand. What the superclass declares keeps its type. */
  async #merged(heading: string, members: readonly Member[], base?: string): Promise<string[]> {
    if (members.length === 0) return [];
    const lines = await Promise.all(
      members.map(async (member) => {
        const modifier = 'writable' in member && !member.writable ? 'readonly ' : '';
        return `  ${modifier}${key(member.name)}: ${await this.#typeOf(member)};`;
      }),
    );
    return [
      `interface ${heading} extends Omit<{`,
      ...lines.sort(),
      `}, ${base ? `keyof ${base}.prototype` : 'never'}> {}`,
    ];
  }

  async #statics(type: Class, name: string, members: readonly Member[], base?: string): Promise<string[]> {
    const lines: string[] = [];
    for (const member of members) {
      const text = String(member.name);
      if (name === 'default' || !isVariableName(text)) {
        const why = name === 'default' ? 'the class is a default export' : 'no variable can have that name';
        this.omissions.push(printable(`the static ${className(type)}.${text}, since ${why}.`));
      } else {
        const own = await this.#typeOf(member);
        const declared = base ? `${base} extends { ${text}: infer T } ? T : ${own}` : own;
        lines.push(`${'writable' in member && member.writable ? 'let' : 'const'} ${text}: ${declared};`);
      }
    }
    return lines.length > 0 ? block(`namespace ${name}`, lines.sort()) : [];
  }

  /** Exact where a module exports the function or the mixin. Nothing at run time says more than that it is async. */
  async #typeOf(member: Member): Promise<string> {
    const { name, source, changes } = member;
    const mixin = source && typeof name === 'string' && (await this.references.to(source));
    if (mixin) {
      const isHelper = Object.hasOwn(source, name) && !(name in source.prototype);
      return `${isHelper ? `import('heddle').Helpers<${mixin}>` : `(${mixin}.prototype)`}[${quoted(name)}]`;
    }
    if (!('implementation' in member)) return 'any';
    const fn = changes[0] === 'method' && (await this.references.to(member.implementation));
    return fn ? `OmitThisParameter<${fn}>` : `(...args: any[]) => ${member.async ? 'Promise<any>' : 'any'}`;
  }
}

/** A replaced member has its type already, and a symbol can be named only if the language gives it. */
function isNew({ name, origin, changes }: Member): boolean {
  return origin === 'added' && changes[0] !== 'category' && (typeof name === 'string' || wellKnown(name));
}

function wellKnown(symbol: symbol): boolean {
  return Reflect.get(Symbol, symbol.description?.replace(/^Symbol\./, '') ?? '') === symbol;
}
