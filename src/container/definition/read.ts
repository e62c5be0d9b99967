// Turns what users write, a class or an entry of `beans`, into a Definition.
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid, unknownOptions } from '../../errors/options.js';
import { suggest } from '../../errors/suggest.js';
import { declaredKinds, kindOf } from '../../meta/metadata/stereotypes.js';
import { classOf, isClass, isClassSyntax, isObject, lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import { CIRCULAR_IMPORT } from '../errors.js';
import { constructorOwner } from './constructors.js';
import { isBeanKey } from './decorators.js';
import { Definition, NO_OPTIONS, type BeanOptions, type DefinitionOptions, type Origin } from './definition.js';
import { injectableScope } from './inversify-metadata.js';
import { CLASS_SOURCE, FACTORY_SOURCE, SUPPLIED_SOURCE, VALUE_SOURCE } from './sources.js';

// oxlint-disable-next-line typescript/no-explicit-any -- `inject` decides the arguments, which no type can follow
type Factory<T> = (...args: any[]) => T | Promise<T>;

type EntryOptions = Omit<BeanOptions, 'name'>;

/** An entry of `beans` or `overrides`. */
export type BeanDefinition<T = unknown> =
  | (EntryOptions & { readonly class: new (...args: never) => T })
  | (EntryOptions & { readonly factory: Factory<T>; readonly type?: Class; readonly standIn?: () => unknown })
  | { readonly value: T }
  | { readonly alias: string }
  | { readonly scope: 'request'; readonly supplied: true; readonly type?: Class };

export interface Alias {
  readonly name: string;
  readonly target: string;
  readonly origin: Origin;
}

type Basics = Pick<Definition, 'name' | 'type' | 'options' | 'origin'>;
type Written = Readonly<Record<string, unknown>>;

const SCOPES = ['singleton', 'prototype', 'request'];
// inversify's request is one resolution, which is nearest to a prototype.
const INVERSIFY_SCOPES = { Singleton: 'singleton', Transient: 'prototype', Request: 'prototype' } as const;
const FOR_A_CLASS = 'For a class, write { class }.';
const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isBoolean = (value: unknown): boolean => typeof value === 'boolean';

const OPTION_RULES: Record<string, readonly [test: (value: unknown) => boolean, expected: string, hint?: string]> = {
  name: [isName, 'a name'],
  scope: [(value) => SCOPES.includes(value as string), '"singleton", "prototype" or "request"'],
  lazy: [isBoolean, 'true or false'],
  inject: [(value) => Array.isArray(value) && value.every(isBeanKey), 'a list of names or classes', CIRCULAR_IMPORT],
  properties: [(value) => isObject(value) && !Array.isArray(value), 'an object of fields'],
  autowire: [isBoolean, 'true or false'],
  init: [isName, "a method's name"],
  destroy: [isName, "a method's name"],
  order: [Number.isFinite, 'a number'],
  class: [isClass, 'a class', CIRCULAR_IMPORT],
  type: [isClass, 'a class', CIRCULAR_IMPORT],
  factory: [(value) => typeof value === 'function' && !isClassSyntax(value), 'a function', FOR_A_CLASS],
  standIn: [(value) => typeof value === 'function', 'a function'],
  alias: [isName, "a bean's name"],
  supplied: [(value) => value === true, 'true'],
};

const BEAN_OPTIONS = ['name', 'scope', 'lazy', 'inject', 'properties', 'autowire', 'init', 'destroy'];
const ASPECT_OPTIONS = [...BEAN_OPTIONS, 'order'];
const FORM_OPTIONS = {
  class: ['class', ...BEAN_OPTIONS],
  factory: ['factory', 'type', ...BEAN_OPTIONS, 'standIn'],
  value: ['value'],
  alias: ['alias'],
  supplied: ['supplied', 'scope', 'type'],
};
const FORMS = Object.keys(FORM_OPTIONS) as (keyof typeof FORM_OPTIONS)[];

export function beanNameOf(type: Class): string {
  const name = nameOf(type);
  if (/^\p{Lu}\p{Lu}/u.test(name)) return name;
  const [first = ''] = name;
  return first.toLowerCase() + name.slice(first.length);
}

/** The definition of a class that is listed or scanned. */
export function defineClass(type: Class, origin: Origin, faults: HeddleError[]): Definition | undefined {
  const options = classOptions(type, faults);
  const name = options.name ?? beanNameOf(type);
  if (name !== '') return defineManaged({ name, type, options, origin }, faults);
  const hint = 'Name the class, give it the option { name }, or register it under "beans".';
  faults.push(new HeddleError('INVALID_CONFIG', `The class at ${origin.where} has no name.`, { hint }));
  return undefined;
}

/** Reads an entry of `beans` or `overrides`. A faulty one gives a placeholder, so that beans which need it add no faults. */
export function defineEntry(name: string, entry: unknown, origin: Origin, faults: HeddleError[]): Definition | Alias {
  const forms = typeof entry === 'object' && entry !== null ? FORMS.filter((form) => Object.hasOwn(entry, form)) : [];
  const [form] = forms;
  if (form === undefined || forms.length > 1) {
    faults.push(formless(entry, origin));
    return defineValue(name, undefined, origin);
  }
  const written = entry as Written;
  if (form === 'value') {
    faults.push(...unknownOptions(written, FORM_OPTIONS.value, origin.where));
    return defineValue(name, written.value, origin);
  }
  const valid = validOptions(written, FORM_OPTIONS[form], origin.where, faults);
  if (valid.name !== undefined && valid.name !== name) {
    faults.push(invalid(`"name" in ${origin.where}`, 'left out, since the key is the name', valid.name));
  }
  if (valid[form] === undefined) return defineValue(name, undefined, origin);
  if (form === 'alias') return { name, target: valid.alias as string, origin };

  const type = (valid.class ?? valid.type) as Class | undefined;
  const options = form === 'class' ? merged(classOptions(type!, faults), valid) : valid;
  if (form !== 'supplied') return defineManaged({ name, type, options, origin }, faults);
  if (written.scope !== 'request') faults.push(invalid(`"scope" in ${origin.where}`, '"request"', written.scope));
  return new Definition({ name, source: SUPPLIED_SOURCE, origin, type, scope: 'request' });
}

export function defineValue(name: string, value: unknown, origin: Origin): Definition {
  const actual = classOf(value);
  const type = actual === Object ? undefined : actual;
  const kind = type && kindOf(type) === 'aspect' ? 'aspect' : 'component';
  return new Definition({ name, source: VALUE_SOURCE, origin, type, kind, options: { value } });
}

/** The definition of a factory, if `options` has one, and else of the class `type`. */
function defineManaged({ name, type, options, origin }: Basics, faults: HeddleError[]): Definition {
  const { scope = 'singleton', lazy = false } = options;
  const declared = type ? kindOf(type) : 'component';
  const kind = declared === 'domain' ? 'component' : declared;
  if (kind === 'aspect') {
    options = { order: classOptions(type!, faults).order, ...options };
    if (scope !== 'singleton') faults.push(invalid(`The scope of the aspect "${name}"`, '"singleton"', scope));
  }
  const source = options.factory ? FACTORY_SOURCE : CLASS_SOURCE;
  return new Definition({ name, source, origin, type, kind, scope, lazy, options });
}

/** What the statics and decorators of a class and its superclasses say, the nearest winning. */
function classOptions(type: Class, faults: HeddleError[]): DefinitionOptions {
  let options: DefinitionOptions = NO_OPTIONS;
  for (const owner of lineage(type).reverse()) {
    // A name is never inherited, nor the arguments of a constructor that a subclass has replaced.
    if (options.name !== undefined) options = { ...options, name: undefined };
    if (options.inject && constructorOwner(owner) === owner) options = { ...options, inject: undefined };
    const scope = injectableScope(owner);
    if (scope) options = { ...options, scope: INVERSIFY_SCOPES[scope] };
    if (Object.hasOwn(owner, 'scope') || Object.hasOwn(owner, 'lazy'))
      options = merged(options, statics(owner, faults));
    const declared = declaredKinds(owner);
    if (declared.length > 1) {
      const summary = `${nameOf(owner)} is declared as ${declared.map(({ kind }) => kind).join(' and as ')}.`;
      faults.push(new HeddleError('INVALID_DECORATOR', summary, { hint: 'Keep one.' }));
    }
    const [first] = declared;
    if (!first || Object.keys(first.options).length === 0) continue;
    const known = first.kind === 'aspect' ? ASPECT_OPTIONS : BEAN_OPTIONS;
    options = merged(options, validOptions(first.options, known, `the decorator of ${nameOf(owner)}`, faults));
  }
  return options;
}

function statics(type: Class, faults: HeddleError[]): Written {
  const read = (name: string): unknown => {
    const value: unknown = Object.getOwnPropertyDescriptor(type, name)?.value;
    return typeof value === 'function' ? undefined : value;
  };
  const written = { scope: read('scope'), lazy: read('lazy') };
  return validOptions(written, BEAN_OPTIONS, `the statics of ${nameOf(type)}`, faults);
}

function merged(base: BeanOptions, over: BeanOptions): BeanOptions {
  const both = { ...base, ...over };
  return base.properties && over.properties
    ? { ...both, properties: { ...base.properties, ...over.properties } }
    : both;
}

function validOptions(written: Written, known: readonly string[], where: string, faults: HeddleError[]): Written {
  const valid: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(written)) {
    if (!known.includes(key) || (value === undefined && !Object.hasOwn(FORM_OPTIONS, key))) continue;
    const [test, expected, hint] = OPTION_RULES[key]!;
    if (test(value)) valid[key] = value;
    else faults.push(invalid(`"${key}" in ${where}`, expected, value, hint));
  }
  faults.push(...unknownOptions(written, known, where));
  return valid;
}

function formless(entry: unknown, { where }: Origin): HeddleError {
  const expected = 'one of { class }, { factory }, { value }, { alias } and { scope: "request", supplied: true }';
  const [near] = isObject(entry) ? Object.keys(entry).flatMap((key) => suggest(key.replace(/^use/, ''), FORMS)) : [];
  const form = near ?? (isClassSyntax(entry) ? 'class' : typeof entry === 'function' ? 'factory' : 'value');
  return invalid(where, expected, entry, `Did you mean { ${form}: … }?`);
}
