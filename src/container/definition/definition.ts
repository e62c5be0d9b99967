import type { Kind } from '../../meta/metadata/stereotypes.js';
import { classOf, prototypeOf, type Class, type MemberName } from '../../meta/reflect/classes.js';

export type Scope = 'singleton' | 'prototype' | 'request';
export type BeanKind = Exclude<Kind, 'domain'>;
export type BeanKey = string | Class;

/** What the option `when` may look at. */
export interface ConditionContext {
  readonly env: string;
  // oxlint-disable-next-line typescript/no-explicit-any -- a condition reads nested settings, which have no types here
  readonly settings: Readonly<Record<string, any>>;
  /** Whether a bean without a condition has that name or class. */
  readonly has: (bean: string | Class) => boolean;
}

/** The options that decide whether a bean exists, and where it stands among others of its class. */
export interface ChoiceOptions {
  /** Its place in lists and in `getAll`: lower comes first. 0 by default. */
  readonly order?: number;
  /** It wins when a class is asked for that several beans fit. Subclasses do not inherit this. */
  readonly primary?: boolean;
  /** The bean exists only if this holds. It is asked once, during the boot. */
  readonly when?: (context: ConditionContext) => boolean;
}

/** What `ref` and `all` return. */
export interface BeanReference {
  readonly spec: DependencySpec;
}

export interface BeanOptions extends ChoiceOptions {
  /** By default the class's name with its first letter lowered, unless it starts with two capitals. */
  readonly name?: string;
  readonly scope?: Scope;
  /** Build this singleton on first use, not at boot. */
  readonly lazy?: boolean;
  /** The arguments of the constructor or factory, in order. */
  readonly inject?: readonly (string | Class | BeanReference)[];
  /** Field → `ref('bean')`, `all(Type)` or a value. */
  readonly properties?: Readonly<Record<string, unknown>>;
  /** Whether undefined fields get the beans that they are named like: true for classes, false for factory results. */
  readonly autowire?: boolean;
  /** The method to call once the bean is wired. */
  readonly init?: string;
  /** The method to call when the bean's app or request ends. */
  readonly destroy?: string;
}

/** What a parameter or field asks for. A field that names no bean asks for the one of its own name. */
export type DependencySpec =
  | { readonly definition: Definition }
  | { readonly bean: BeanKey | undefined; readonly optional: boolean }
  | { readonly all: Class }
  | { readonly setting: string; readonly optional: boolean }
  | { readonly value: unknown };

/** Anything that has, or will have, a value to inject. */
export interface InstanceHandle {
  readonly instance: unknown;
}

/** The names of the methods that start an instance and that close it, each list in calling order. */
export interface Hooks {
  readonly init: readonly MemberName[];
  readonly destroy: readonly MemberName[];
  /** Whether `destroy` is the instance's `Symbol.dispose` method, which the user did not ask for. */
  readonly implied: boolean;
}

/** Where a definition was written. */
export interface Origin {
  /** Like `classes[2]` or `beans.clock of the plugin "mail"`. */
  readonly where: string;
  /** The position of its plugin in the boot order. The app comes last. */
  readonly bootOrder: number;
  readonly plugin: string | undefined;
}

/** The parameters of a constructor or factory. */
export interface Signature {
  /** What each asks for; `undefined` where that is not known. */
  readonly specs: readonly (DependencySpec | undefined)[];
  readonly required: number;
}

/** What another container's decorators say about a class. */
export interface ForeignClasses {
  /** The scope that the class itself declares. */
  readonly scopeOf: (type: Class) => Scope | undefined;
  /** The fields that the other container injects, if the class is written for it. */
  readonly injectedFields: (type: Class) => { has(field: MemberName): boolean } | undefined;
}

/**
 * Where a definition's instances come from, and which steps the container takes for them: create, inject, run hooks,
 * release. A step that a source leaves out is skipped. Ours are in sources.ts, and inversify's in inversify/sources.ts.
 */
export interface InstanceSource {
  /** For messages and inspections only. To decide what to do, ask the properties below. */
  readonly form: 'class' | 'factory' | 'value' | 'supplied' | 'live' | 'binding';
  /** Whether the container wires and advises the instances. If not, it hands them on untouched. */
  readonly managed: boolean;
  /** Whether nothing else keeps a new instance, so that the container must close one that fails to start. */
  readonly ownsInstance?: boolean;

  /** Whether the instances come from the constructor of the definition's `type`. Those are autowired by default. */
  readonly fromConstructor?: boolean;
  /** Whether nothing can put another object in the constructed one's place, so that the first shows what all are like. */
  readonly sameClassEachTime?: boolean;
  /** Whether `create` is no more than `new type(...args)`, which other code may then do for itself. */
  readonly onlyConstructs?: boolean;

  /** Whether the instance is the option `value`, and so exists from the start. */
  readonly constant?: boolean;
  /** Whether each request is given the instance when it opens. */
  readonly supplied?: boolean;
  /** Whether each use gets a new value, which nobody may keep. */
  readonly computedAtEachUse?: boolean;
  /** Whether the user's code gives the instances while the app runs, so that the host has to check each. */
  readonly givenAtRunTime?: boolean;

  /** Set if another container makes, wires and closes the instances. */
  readonly hosted?: {
    readonly scope: Scope;
    readonly dependencies: readonly string[];
    readonly replaces: Class | undefined;
    readonly where: string;
  };

  /** The arguments that the container must pass to `create`. */
  signature?(definition: Definition): Signature;
  /** Left out where the instances are made elsewhere and handed to the container. */
  create?(definition: Definition, args: unknown[]): unknown;
  /** Whether a promise from `create` is awaited, rather than being the instance. */
  readonly awaited?: boolean;

  /** If another container has injected into instances of `type` already: the fields that it is in charge of. */
  readonly foreignFields?: ForeignClasses['injectedFields'];

  hooks?(definition: Definition, instance: unknown): Hooks;
  /** Runs when the instance's scope ends, after its destroy hooks. */
  readonly release?: (() => unknown) | undefined;

  /** Whether the instance is the array for an `all(Type)`, whose members are the arguments. */
  readonly isList?: boolean;
  /** For a name that stands for several instances: a definition that gives those of `type`, as an array. */
  several?(type: Class, except: Class | undefined): Definition | undefined;

  /** For a bean that is only a name for instances which are managed under another definition. */
  readonly delegate?: {
    definition(): Definition | undefined;
    /** Asked right after `create`: the work that must finish before that instance counts as ready. */
    pending(): InstanceHandle | undefined;
  };
}

/**
 * `built-in`: the app's own bean, whose name cannot be taken. `override`: an entry of `overrides`.
 * `unregistered`: wired like a bean but never advised, as a bootstrap class is.
 */
export type Role = 'bean' | 'built-in' | 'override' | 'unregistered';

export interface DefinitionOptions extends BeanOptions {
  /** The function of a factory or of a live bean. */
  readonly factory?: (...args: unknown[]) => unknown;
  readonly standIn?: () => object | Promise<object>;
  readonly value?: unknown;
  /** For a supplied bean: whether it travels with durable events. */
  readonly carried?: boolean;
  /** For a decorator: where it was written. Its `origin` is that of the bean. */
  readonly decoratedAt?: string;
}

export const NONE: readonly never[] = Object.freeze([]);
export const NO_OPTIONS: DefinitionOptions = Object.freeze({});

type Parts = Pick<Definition, 'name' | 'source' | 'origin'> &
  Partial<Omit<Definition, 'with' | 'state' | 'singleton' | 'order' | 'undecorated'>>;

/** What the config says about one bean. It is frozen: what a running app learns and builds is in a `BeanState`. */
export class Definition {
  readonly name: string;
  readonly source: InstanceSource;
  readonly origin: Origin;
  readonly role: Role;
  readonly type: Class | undefined;
  readonly kind: BeanKind;
  readonly scope: Scope;
  readonly lazy: boolean;
  readonly options: DefinitionOptions;
  readonly aliases: readonly string[];
  /** Whether asking for `type` finds this bean. Not so for a second name of a bean that is found that way. */
  readonly foundByType: boolean;
  /** Other classes that find this bean, such as those of the definitions that it replaced. */
  readonly otherTypes: readonly Class[];
  /** For a decorator: the definition whose instance it gets. */
  readonly inner: Definition | undefined;
  #state: unknown;

  constructor(parts: Parts) {
    this.name = parts.name;
    this.source = parts.source;
    this.origin = parts.origin;
    this.role = parts.role ?? 'bean';
    this.type = parts.type;
    this.kind = parts.kind ?? 'component';
    this.scope = parts.scope ?? 'singleton';
    this.lazy = parts.lazy ?? false;
    this.options = parts.options ?? NO_OPTIONS;
    this.aliases = parts.aliases ?? NONE;
    this.foundByType = parts.foundByType ?? true;
    this.otherTypes = parts.otherTypes ?? NONE;
    this.inner = parts.inner;
    Object.freeze(this);
  }

  get singleton(): boolean {
    return this.scope === 'singleton';
  }

  /** Its place in a list. An aspect's option `order` places its advice instead. */
  get order(): number {
    return this.kind === 'aspect' ? 0 : (this.options.order ?? 0);
  }

  get undecorated(): Definition {
    return this.inner?.undecorated ?? this;
  }

  /** For `stateOf`. A definition belongs to one app, so it can hold its own state, which saves a look-up at every step. */
  state<State>(Type: new (definition: Definition) => State): State {
    return (this.#state ??= new Type(this)) as State;
  }

  /** A changed copy, with a state of its own. */
  with(changes: Partial<Parts>): Definition {
    return new Definition(Object.assign({}, this, changes));
  }
}

/** The class of one of the bean's instances, which a factory or even a constructor may choose freely. */
export function actualClass(definition: Definition | undefined, instance: unknown): Class | undefined {
  const type = definition?.type;
  return instance != null && type !== undefined && Object.getPrototypeOf(instance) === prototypeOf(type)
    ? type
    : classOf(instance);
}
