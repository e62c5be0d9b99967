// Turns what users write, a class or an entry of `beans`, into a Definition.
import { HeddleError } from '../../errors/heddle-error.js';
import { ANYTHING, BOOLEAN, FUNCTION, TEXT } from '../../errors/option-rules.js';
import { invalid, validOptions, type OptionRules } from '../../errors/options.js';
import { suggest } from '../../errors/suggest.js';
import { about } from '../../errors/subjects.js';
import { declaredKinds, kindOf, NO_KIND_OPTIONS, type Kind } from '../../meta/metadata/stereotypes.js';
import { classOf, isClass, isClassSyntax, isObject, lineage, nameOf, type Class } from '../../meta/reflect/classes.js';
import { CIRCULAR_IMPORT } from '../errors.js';
import { constructorOwner } from './constructors.js';
import {
  Definition,
  NO_OPTIONS,
  type BeanOptions,
  type ChoiceOptions,
  type DefinitionOptions,
  type ForeignClasses,
  type InstanceSource,
  type Origin,
} from './definition.js';
import { isBeanKey, isReference } from './references.js';
import { CLASS_SOURCE, factorySource, LIVE_SOURCE, SUPPLIED_SOURCE, VALUE_SOURCE } from './sources.js';
import { lazyPattern } from '../../support/lazy-pattern.js';

const TWO_CAPITALS = lazyPattern(String.raw`^\p{Lu}\p{Lu}`, 'u');
// oxlint-disable-next-line typescript/no-explicit-any -- `inject` decides the arguments, which no type can follow
type Arguments = any[];
type Factory<T> = (...args: Arguments) => T | Promise<T>;

type EntryOptions = Omit<BeanOptions, 'name'>;

/** An entry of `beans` or `overrides`. */
export type BeanDefinition<T = unknown> =
  | (EntryOptions & { readonly class: new (...args: never) => T })
  | (EntryOptions & { readonly factory: Factory<T>; readonly type?: Class; readonly standIn?: () => unknown })
  | (ChoiceOptions & { readonly value: T })
  | (ChoiceOptions & Pick<BeanOptions, 'inject'> & { readonly live: (...args: Arguments) => T; readonly type?: Class })
  | (Pick<ChoiceOptions, 'when'> & { readonly alias: string })
  | (ChoiceOptions & {
      readonly scope: 'request';
      readonly supplied: true;
      readonly type?: Class;
      /** Its value is stored with each durable event, and supplied to the listener's request. */
      readonly carried?: boolean;
    });

export interface Alias {
  readonly name: string;
  readonly target: string;
  readonly origin: Origin;
  readonly options?: Pick<ChoiceOptions, 'when'>;
}

type Basics = Pick<Definition, 'name' | 'type' | 'options' | 'origin'>;
type Written = Readonly<Record<string, unknown>>;

const SCOPES = ['singleton', 'prototype', 'request'];
const [, isName] = TEXT;
const isFunction = (value: unknown): boolean => typeof value === 'function' && !isClassSyntax(value);
const isInjectable = (value: unknown): boolean => isBeanKey(value) || isReference(value);

const CLASS = ['a class', isClass, CIRCULAR_IMPORT] as const;
const CHOICE_OPTIONS = {
  order: ['a number', Number.isFinite],
  primary: BOOLEAN,
  when: ['a function', isFunction],
} satisfies OptionRules;
const BEAN_OPTIONS = {
  name: ['a name', isName],
  scope: ['"singleton", "prototype" or "request"', (value) => SCOPES.includes(value as string)],
  lazy: BOOLEAN,
  inject: ['a list of names or classes', (value) => Array.isArray(value) && value.every(isInjectable), CIRCULAR_IMPORT],
  properties: ['an object of fields', (value) => isObject(value) && !Array.isArray(value)],
  autowire: BOOLEAN,
  init: ["a method's name", isName, 'Other work can go in a factory, or in "bootstrap".'],
  destroy: ["a method's name", isName, 'Make what has that method a bean, or return a clean-up from "bootstrap".'],
  ...CHOICE_OPTIONS,
} satisfies OptionRules;

type Form = 'class' | 'factory' | 'value' | 'live' | 'alias' | 'supplied';

/** The options of each form of entry. A form is named after its first option. */
const FORM_OPTIONS: Readonly<Record<Form, OptionRules>> = {
  class: { class: CLASS, ...BEAN_OPTIONS },
  factory: {
    factory: ['a function', isFunction, 'For a class, write { class }.'],
    type: CLASS,
    ...BEAN_OPTIONS,
    standIn: FUNCTION,
  },
  value: { value: ANYTHING, ...CHOICE_OPTIONS },
  live: { live: ['a function', isFunction], inject: BEAN_OPTIONS.inject, type: CLASS, ...CHOICE_OPTIONS },
  alias: { alias: ["a bean's name", isName], when: CHOICE_OPTIONS.when },
  supplied: {
    supplied: ['true', (value) => value === true],
    scope: BEAN_OPTIONS.scope,
    type: CLASS,
    carried: BOOLEAN,
    ...CHOICE_OPTIONS,
  },
};
const FORMS = Object.keys(FORM_OPTIONS) as Form[];

export function beanNameOf(type: Class): string {
  const name = nameOf(type);
  if (TWO_CAPITALS().test(name)) return name;
  const first = name === '' ? '' : String.fromCodePoint(name.codePointAt(0)!);
  return first.toLowerCase() + name.slice(first.length);
}

/** Reads one app's definitions, and adds what is wrong with them to `faults`. */
export class DefinitionReader {
  readonly #factorySource: InstanceSource;

  constructor(
    private readonly faults: HeddleError[],
    private readonly foreign: ForeignClasses,
  ) {
    this.#factorySource = factorySource(foreign);
  }

  /** The definition of a class that is listed or scanned. `kind` saves a look-up, if the caller has made it. */
  defineClass(type: Class, origin: Origin, kind?: Kind): Definition | undefined {
    const options = this.#classOptions(type);
    const name = options.name ?? (beanNameOf(type) || beanNameOf(unwrapped(type)));
    if (name !== '') return this.#defineManaged({ name, type, options, origin }, kind);
    const hint = 'Name the class, give it the option { name }, or register it under "beans".';
    this.faults.push(
      about(new HeddleError('INVALID_CONFIG', `The class at ${origin.where} has no name.`, { hint }), { type }),
    );
    return undefined;
  }

  /** Reads an entry of `beans` or `overrides`. A faulty one gives a placeholder, so that beans which need it add no faults. */
  defineEntry(name: string, entry: unknown, origin: Origin): Definition | Alias {
    const { faults } = this;
    const forms = typeof entry === 'object' && entry !== null ? FORMS.filter((form) => Object.hasOwn(entry, form)) : [];
    const [form] = forms;
    if (form === undefined || forms.length > 1) {
      faults.push(formless(entry, origin));
      return defineValue(name, undefined, origin);
    }
    const written = entry as Written;
    // Any other option may be left undefined.
    if (form !== 'value' && written[form] === undefined) {
      const [expected, , hint] = FORM_OPTIONS[form][form]!;
      faults.push(invalid(`"${form}" in ${origin.where}`, expected, undefined, hint));
    }
    const valid = validOptions(written, FORM_OPTIONS[form], origin.where, faults);
    if (valid.name !== undefined && valid.name !== name) {
      faults.push(invalid(`"name" in ${origin.where}`, 'left out, since the key is the name', valid.name));
    }
    if (form === 'value') return defineValue(name, written.value, origin).with({ options: valid });
    if (valid[form] === undefined) return defineValue(name, undefined, origin);
    if (form === 'alias') return { name, target: valid.alias as string, origin, options: valid };

    const type = (valid.class ?? valid.type) as Class | undefined;
    if (form === 'live') {
      const options = { ...valid, factory: valid.live as () => unknown };
      return new Definition({ name, source: LIVE_SOURCE, origin, type, scope: 'prototype', options });
    }
    const options = form === 'class' ? merged(this.#classOptions(type!, valid), valid) : valid;
    if (form !== 'supplied') return this.#defineManaged({ name, type, options, origin });
    if (written.scope !== 'request') faults.push(invalid(`"scope" in ${origin.where}`, '"request"', written.scope));
    return new Definition({ name, source: SUPPLIED_SOURCE, origin, type, scope: 'request', options });
  }

  /** The definition of a factory, if `options` has one, and else of the class `type`. */
  #defineManaged({ name, type, options, origin }: Basics, known?: Kind): Definition {
    const { scope = 'singleton', lazy = false } = options;
    // A wrapper hides the ending of the class's name, and so passes for a component.
    const declared = known && known !== 'component' ? known : type ? kindOf(unwrapped(type)) : 'component';
    const kind = declared === 'domain' ? 'component' : declared;
    if (kind === 'aspect') {
      options = { order: this.#classOptions(type!).order, ...options };
      if (scope !== 'singleton')
        this.faults.push(about(invalid(`The scope of the aspect "${name}"`, '"singleton"', scope), { type }));
    }
    const source = options.factory ? this.#factorySource : CLASS_SOURCE;
    return new Definition({ name, source, origin, type, kind, scope, lazy, options });
  }

  /** What the statics and decorators of a class and its superclasses say, the nearest winning. */
  #classOptions(type: Class, entry?: Written): DefinitionOptions {
    const { faults, foreign } = this;
    let options: DefinitionOptions = NO_OPTIONS;
    const classes = lineage(type);
    for (let index = classes.length - 1; index >= 0; index--) {
      const owner = classes[index]!;
      const known = faults.length;
      // `name` and `primary` are never inherited, nor the arguments of a constructor that a subclass has replaced.
      if ((options.name ?? options.primary) !== undefined && !isWrapper(owner))
        options = { ...options, name: undefined, primary: undefined };
      if (options.inject && constructorOwner(owner) === owner) options = { ...options, inject: undefined };
      const scope = foreign.scopeOf(owner);
      if (scope) options = { ...options, scope };
      const declared = declaredKinds(owner);
      if (Object.hasOwn(owner, 'scope') || Object.hasOwn(owner, 'lazy'))
        options = merged(options, statics(owner, { ...declared[0]?.options, ...entry }, faults));
      if (declared.length > 1) {
        const summary = `${nameOf(owner)} is declared as ${declared.map(({ kind }) => kind).join(' and as ')}.`;
        faults.push(new HeddleError('INVALID_DECORATOR', summary, { hint: 'Keep one.' }));
      }
      const first = declared[0];
      if (first !== undefined && first.options !== NO_KIND_OPTIONS)
        options = merged(
          options,
          validOptions(first.options, BEAN_OPTIONS, `the decorator of ${nameOf(owner)}`, faults),
        );
      for (let at = known; at < faults.length; at++) about(faults[at]!, { type: owner });
    }
    return options;
  }
}

export function defineValue(name: string, value: unknown, origin: Origin): Definition {
  const actual = classOf(value);
  const type = actual === Object ? undefined : actual;
  const kind = type && kindOf(type) === 'aspect' ? 'aspect' : 'component';
  return new Definition({ name, source: VALUE_SOURCE, origin, type, kind, options: { value } });
}

/** Whether it is a nameless subclass, such as a class decorator returns in the place of the class that it was given. */
function isWrapper(type: Class): boolean {
  return nameOf(type) === '' && declaredKinds(type).length === 0;
}

/** The class that the user wrote, beneath such wrappers. */
function unwrapped(type: Class): Class {
  return isWrapper(type) ? (lineage(type).find((owner) => !isWrapper(owner)) ?? type) : type;
}

/** A class may have statics of these names for its own ends, so they count only where `explicit` has no such option. */
function statics(type: Class, explicit: Written, faults: HeddleError[]): Written {
  const read = (name: string): unknown => {
    const value: unknown = Object.getOwnPropertyDescriptor(type, name)?.value;
    return isObject(value) || explicit[name] !== undefined ? undefined : value;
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

function formless(entry: unknown, { where }: Origin): HeddleError {
  const expected =
    'one of { class }, { factory }, { value }, { live }, { alias } and { scope: "request", supplied: true }';
  const [near] = isObject(entry) ? Object.keys(entry).flatMap((key) => suggest(key.replace(/^use/, ''), FORMS)) : [];
  const form = near ?? (isClassSyntax(entry) ? 'class' : typeof entry === 'function' ? 'factory' : 'value');
  return invalid(where, expected, entry, `Did you mean { ${form}: … }?`);
}
