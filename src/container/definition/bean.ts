import type { Kind } from '../../meta/metadata/stereotypes.js';
import { classOf, type Class, type MemberName } from '../../meta/reflect/classes.js';

export type Scope = 'singleton' | 'prototype' | 'request';
export type BeanKind = Exclude<Kind, 'domain'>;
export type BeanKey = string | Class;

export interface BeanOptions {
  /** By default the class's name with its first letter lowered, unless it starts with two capitals. */
  readonly name?: string;
  readonly scope?: Scope;
  /** Build this singleton on first use, not at boot. */
  readonly lazy?: boolean;
  /** The arguments of the constructor or factory, in order. */
  readonly inject?: readonly (string | Class)[];
  /** Field → `ref('bean')` or a value. */
  readonly properties?: Readonly<Record<string, unknown>>;
  /** Whether undefined fields get the beans that they are named like: true for classes, false for factory results. */
  readonly autowire?: boolean;
  /** The method to call once the bean is wired. */
  readonly init?: string;
  /** The method to call when the bean's app or request ends. */
  readonly destroy?: string;
}

/** What a parameter or field asks for. A field that names no bean asks for the one of its own name. */
export type Want =
  | { readonly bean: BeanKey | undefined; readonly optional: boolean }
  | { readonly setting: string; readonly optional: boolean }
  | { readonly value: unknown };

/** Anything that has, or will have, a value to inject. */
export interface Holder {
  readonly instance: unknown;
}

/** A want that has been looked up: a bean, or else the constant `instance`. */
export interface Link extends Holder {
  readonly bean: Bean | undefined;
}

export interface FieldLink extends Link {
  readonly field: MemberName;
  /** Found by name alone, and so set only where the field is undefined. */
  readonly byName: boolean;
}

export interface Hooks {
  readonly init: readonly MemberName[];
  readonly destroy: readonly MemberName[];
  /** Whether `destroy` is a dispose method that nobody named. */
  readonly implied: boolean;
}

/** Where a definition was written. */
export interface Origin {
  /** Like `classes[2]` or `beans.clock of the plugin "mail"`. */
  readonly where: string;
  /** Plugins in boot order, then the app. */
  readonly layer: number;
  readonly plugin: string | undefined;
}

/** An `adopted` instance is made by inversify or a bootstrap step; a `borrowed` bean only gives such instances a name. */
export type Form = 'class' | 'factory' | 'value' | 'supplied' | 'adopted' | 'borrowed';

export const NONE: readonly never[] = Object.freeze([]);

/** One definition in one app, with what that app has learnt and built of it. */
export class Bean implements Holder {
  kind: BeanKind = 'component';
  scope: Scope = 'singleton';
  lazy = false;
  /** Whether it stands in `overrides`. */
  overrides = false;
  aliases: readonly string[] = NONE;
  /** Whether it is inversify's other name for a bean, and so leaves being found by `type` to that bean. */
  redirects = false;
  /** The classes of the definitions that this one replaced, or the class that is its inversify id: asking for those finds it. */
  replacedTypes: readonly Class[] = NONE;
  options: BeanOptions & { readonly order?: number } = NO_OPTIONS;
  /** Stands in for `new type(…)`, and may return a promise. */
  factory: ((...args: unknown[]) => unknown) | undefined;
  /** Stands in for the destroy hooks. */
  release: (() => unknown) | undefined;

  args: readonly Link[] = NONE;
  /** Learnt from the first instance. */
  fields: readonly FieldLink[] | undefined;
  hooks: Hooks | undefined;

  /** Whether `instance` is the started singleton or the value. */
  ready = false;
  instance: unknown;
  /** A request bean's place in each request's list of instances. */
  slot = -1;
  /** A quicker way to an instance than the builder's, once the bean has been asked for often. */
  shortcut: (() => unknown) | undefined;
  timesAsked = 0;
  /** Whether something that it needs has fetched it while it was being wired, which only the builder does in full. */
  handedOutEarly = false;
  /** Begun and not ready, failed ones included: only these can lie above another build of this bean. */
  unreadyBuilds = 0;

  constructor(
    public name: string,
    readonly form: Form,
    public type: Class | undefined,
    readonly origin: Origin,
  ) {}

  get singleton(): boolean {
    return this.scope === 'singleton';
  }

  /** Whether its instances are made for it, as opposed to given or borrowed. Only those can be advised. */
  get makesInstances(): boolean {
    return this.form === 'class' || this.form === 'factory' || this.form === 'adopted';
  }

  /** The beans that it is known to need. */
  dependencies(): Bean[] {
    return [...new Set([...this.args, ...(this.fields ?? NONE)].flatMap((link) => link.bean ?? NONE))];
  }
}

export const NO_OPTIONS = Object.freeze({});

/** Whether a field of `owner` must read its bean anew each time, since the owner may outlive the request. */
export function readsLive(owner: Bean | undefined, link: Link): boolean {
  return link.bean?.scope === 'request' && owner?.scope !== 'request';
}

/** The class of one of the bean's instances, which a factory or even a constructor may choose freely. */
export function actualClass(bean: Bean | undefined, instance: unknown): Class | undefined {
  const declared =
    instance != null && bean?.type !== undefined && Object.getPrototypeOf(instance) === bean.type.prototype;
  return declared ? bean.type : classOf(instance);
}
