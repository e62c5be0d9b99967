// The lines that have the compiler hold each injected field against what it is given.
import type { Class } from '../../index.js';
import type { Given, WiredField } from '../../internal.js';
import { groupBy } from '../../support/lookups.js';
import { className } from '../explanation.js';
import { printable } from '../terminal.js';
import { declaresField, typeParametersOf } from './class-statements.js';
import type { Export } from './modules.js';
import type { References } from './references.js';
import { block, quoted, union } from './syntax.js';
import { mayBeUnknown } from './unknown-fields.js';

/** `Unfit` gives those of the phrases of `phrasesFor` that the field's type does not take. */
const UNFIT = `type Bean<Name> = Name extends keyof Beans ? Beans[Name] : never;
type Takes<Field, Value> = [Value] extends [Field] ? true : false;
type Overlaps<Field, Value> = Takes<Field, Value> | (Field extends Value ? true : false);
interface Kinds { string: string; number: number; boolean: boolean; bigint: bigint; array: readonly unknown[] }
type Fits<Field, Given> =
  Given extends \`the bean \${infer Name}\` ? Takes<Field, Bean<Name>>
  : Given extends \`some form of the bean \${infer Name}\` ? Takes<Field, Bean<Name>> | Overlaps<NonNullable<Field>, Bean<Name>>
  : Given extends \`a list with \${infer Name}\` ? Takes<Field, Bean<Name>[]>
  : Given extends 'a list' ? Takes<Field, never[]>
  : Given extends \`a setting of type \${infer Kind extends keyof Kinds}\` ? Overlaps<Field, Kinds[Kind]> | (Kind extends 'array' ? Takes<Field, never[]> : false)
  : Given extends \`a setting of type \${string}\` ? Overlaps<Field, object>
  : false;
export type Unfit<Class extends Record<string, any>, Name extends string, Given> =
  Given extends unknown ? (true extends Fits<Class[Name], Given> ? never : Given) : never;`;

/**
 * The compiler checks each property against its class's index signatures, and reports at the property. `FieldNamed` is
 * a pattern that in effect only one name fits. The condition must stay in the `as` clause, which is evaluated late:
 * anywhere else it is evaluated while the class's members are being resolved, and goes wrong under inheritance.
 * `InjectedWithBean` is the common case, which the compiler gets through faster.
 */
const SIGNATURES = `export type FieldNamed<Name extends string> = \`\${Name}\${Uppercase<string>}\` & \`\${Lowercase<string>}\${Name}\`;
export type InjectedWith<Class extends Record<string, any>, Name extends string, Given> =
  null | undefined | { [K in 'unfit' as [Unfit<Class, Name, Given>] extends [never] ? never : K]: never };
export type InjectedWithBean<Class extends Record<string, any>, Name extends string, Given> =
  null | undefined | { [K in 'unfit' as Given extends keyof Beans ? ([Beans[Given]] extends [Class[Name]] ? never : K) : never]: never };`;

export class FieldChecks {
  constructor(
    private readonly references: References,
    private readonly omit: (what: string) => void,
  ) {}

  /** Errors at the fields themselves. */
  async signatures(fields: readonly WiredField[]): Promise<string[][]> {
    const placed = await Promise.all(fields.map(async (field) => ({ ...field, owner: await this.#ownerOf(field) })));
    const blocks = await Promise.all(
      [...groupBy(placed, ({ owner }) => owner)].map(([owner, own]) => this.#signaturesOf(owner, own)),
    );
    return [[UNFIT, SIGNATURES], ...sorted(blocks)];
  }

  /** Errors in the generated file, and no change to any class. */
  async assertions(fields: readonly WiredField[]): Promise<string[][]> {
    const lines = await Promise.all(
      [...groupBy(fields, ({ type }) => type)].map(async ([type, own]) => {
        const reference = (await this.#ownSource(type)) && (await this.references.to(type));
        if (!reference) return [];
        return byName(own).map(
          ([name, given]) =>
            `  None<Unfit<${reference}.prototype, ${quoted(name)}, ${union(given.flatMap(phrasesFor))}>>,`,
        );
      }),
    );
    return [
      [UNFIT, 'export type None<Given extends never> = Given;'],
      ['export type Fields = [', ...lines.flat().sort(), '];'],
    ];
  }

  /** `declare` leaves no trace at run time, yet it gives the field its type in a subclass. */
  async #ownerOf({ type, name, declaredBy }: WiredField): Promise<Class> {
    for (let owner = type; owner !== declaredBy && owner.prototype; owner = Object.getPrototypeOf(owner)) {
      if (declaresField(await this.references.declarationOf(owner), name)) return owner;
    }
    return declaredBy ?? type;
  }

  async #signaturesOf(type: Class, fields: readonly WiredField[]): Promise<string[]> {
    const exported = await this.#ownSource(type);
    if (!exported) return [];
    const declaration = await this.references.declarationOf(type);
    if (!declaration) return this.#omitClass(type, 'no class statement with its name could be read');
    const names = typeParametersOf(declaration);
    const parameters = names.length > 0 ? `<${names.join(', ')}>` : '';
    const isDefault = exported.name === 'default';
    const name = isDefault ? 'Default' : exported.name;
    const specifier = this.references.specifier(exported);
    const subject = (isDefault ? `import(${specifier}).default` : name) + parameters.replace(/[^<>, ]+/g, 'any');
    const lines = byName(fields).flatMap(([field, given]) => {
      // No index signature but `unknown` itself accepts those.
      if (mayBeUnknown(this.references.statements, exported.module, declaration, field)) {
        this.omit(printable(`the check of ${className(type)}.${field}, since its type may be unknown.`));
        return [];
      }
      const [check, argument] = given.every((each) => each.is === 'bean' && each.exact)
        ? ['InjectedWithBean', union(given.flatMap((each) => (each.is === 'bean' ? each.name : [])))]
        : ['InjectedWith', union(given.flatMap(phrasesFor))];
      return `[name: FieldNamed<${quoted(field)}>]: ${check}<${subject}, ${quoted(field)}, ${argument}>;`;
    });
    if (lines.length === 0) return [];
    const heading = `${isDefault ? 'export default ' : ''}interface ${name}${parameters}`;
    return block(`declare module ${specifier}`, block(heading, lines));
  }

  /** A library's classes are not the user's to mend, and JavaScript has no types to check. */
  async #ownSource(type: Class): Promise<Export | undefined> {
    const exported = await this.references.exportOf(type);
    if (!exported && this.references.isOwn(type)) this.#omitClass(type, 'no module exports it');
    return exported && this.references.isOwn(type) ? exported : undefined;
  }

  #omitClass(type: Class, why: string): [] {
    this.omit(printable(`the checks of the fields of ${className(type)}, since ${why}.`));
    return [];
  }
}

function sorted(blocks: readonly string[][]): string[][] {
  return blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .sort()
    .map((text) => [text]);
}

/** Each field's name, with all that it is given. Several beans may have the same field. */
function byName(fields: readonly WiredField[]): (readonly [string, Given[]])[] {
  const groups = groupBy(fields, ({ name }) => name);
  return [...groups.keys()].sort().map((name) => [name, groups.get(name)!.map(({ given }) => given)]);
}

/** In words, since the compiler's message shows them. */
function phrasesFor(given: Given): string[] {
  if (given.is === 'bean') return [`${given.exact ? '' : 'some form of '}the bean ${given.name}`];
  if (given.is === 'list')
    return given.names.length > 0 ? given.names.map((name) => `a list with ${name}`) : ['a list'];
  return [given.is === 'setting' ? `a setting of type ${given.type}` : `nothing, since there is no such ${given.what}`];
}
