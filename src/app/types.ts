import type { Container } from 'inversify';
import type { IfStrict } from '../aop/advice/checks.js';
import type { AdviceConfig } from '../aop/advice/registry.js';
import type { AppLogger } from '../support/reports.js';
import type { MethodExplanation, UnreachableDescription } from './explanations.js';
import type { BeanKind, Scope } from '../container/definition/definition.js';
import type { BeanDefinition } from '../container/definition/read.js';
import type { RequestOptions } from '../container/scope/request-scope.js';
import type { Timeouts } from '../container/scope/lifetime.js';
import type { ErrorCode } from '../errors/codes.js';
import type { HeddleError } from '../errors/heddle-error.js';
import type { Change } from '../meta/patching/change.js';
import type { MetaClassOf } from '../meta/metaclass/meta-class.js';
import type { Class } from '../meta/reflect/classes.js';
import type { AnnotateConfig } from '../aop/declarations/annotate.js';
import type { IntroduceConfig } from '../aop/declarations/introduce.js';
import type { MethodCandidate } from '../aop/pointcut/predicates.js';
import type { RuleConfig } from '../aop/rules/read.js';
import type { SettingsSchema, SettingsSource } from './settings-sources.js';

/** Definition name → type. Augment it, or let `heddle types` do so, to type `app.get('name')`, `beans` and `overrides`. */
export interface Beans {
  heddleApp: App;
}

/** A class without the index signatures of `heddle types --strict`, which no other class could meet. */
export type WithoutChecks<T> = IfStrict<
  T extends unknown
    ? string extends keyof T
      ? T
      : [PatternKeys<keyof T & string>] extends [never]
        ? T
        : { [K in keyof T as K extends string ? ([PatternKeys<K>] extends [never] ? K : never) : K]: T[K] }
    : never,
  T
>;
type PatternKeys<K extends string> = K extends unknown ? ({} extends Record<K, 1> ? K : never) : never;

/** Augment it to type `app.settings`. */
export interface Settings {
  readonly [name: string]: unknown;
}

export type ScanEntry =
  | string
  | URL
  | { readonly dir: string | URL; readonly modules?: undefined; readonly package?: string }
  | {
      /** Relative path → the module, or a function that imports it, as `import.meta.glob` gives. */
      readonly modules: Readonly<Record<string, unknown>>;
      readonly dir?: undefined;
      readonly package?: string;
    };

/** It may return a clean-up function, or a promise of one. */
export type BootstrapFunction = (app: App) => unknown;

/** Its fields are injected by name. */
export type BootstrapClass = new () => { init(app: App): unknown } | { destroy(): unknown };

/** What a `define` function works on. */
export interface Definitions {
  /** The beans that are defined now, in registration order. */
  readonly list: readonly (BeanInfo & { readonly plugin: string | undefined })[];
  /** As an entry of `beans` would. */
  add(name: string, definition: BeanDefinition): void;
  /** Makes a singleton lazy. */
  defer(name: string): void;
  /** Removes the bean with its aliases and overrides. Throws if there is none of that name. */
  remove(name: string): void;
}

/** Where a `verify` function puts what it finds. */
export interface VerifyReport {
  /** False in an inspection and after an earlier fault. No bean can be had then, and `autowire` only checks fields. */
  readonly started: boolean;
  /** Fails the boot, once every check has run. */
  fault(error: HeddleError): void;
  warn(error: HeddleError): void;
}

/** What an app, a plugin and an environment can each bring. */
export interface Contribution {
  readonly classes?: readonly Class[];
  /** Folders whose exported, decorated classes are registered. A relative path starts at the working directory. */
  readonly scan?: readonly ScanEntry[];
  readonly beans?: { readonly [Name in keyof Beans]?: BeanDefinition<WithoutChecks<Beans[Name]>> } & AnyDefinitions;
  /** Each replaces the bean of its name, before anything is built. A stand-in needs only the members that are used. */
  readonly overrides?: {
    readonly [Name in keyof Beans]?: BeanDefinition<Partial<WithoutChecks<Beans[Name]>>>;
  } & AnyDefinitions;
  /** Everyone who asks for the bean of that name gets what its function makes of it. Plugins' go inside the app's. */
  readonly decorate?: { readonly [Name in keyof Beans]?: BeanDecorator<Beans[Name]> } & AnyDecorators;
  readonly advice?: readonly AdviceConfig[];
  /**
   * Each becomes `name()` in any pointcut, but an aspect's own `@Pointcut` of that name wins there. It is asked once for
   * each method. A throw fails the boot, or each call of a method that appears later.
   */
  readonly pointcuts?: Readonly<Record<string, (method: MethodCandidate, app: App) => boolean>>;
  /**
   * Classes that are no beans, whose members become join points until `close()`. `'domain'` is all domain classes,
   * and `'annotated'` each class with an enforced annotation, whenever it loads.
   */
  readonly weaveClasses?: readonly (Class | 'domain' | 'annotated')[];
  readonly annotate?: readonly AnnotateConfig[];
  readonly introduce?: readonly IntroduceConfig[];
  /** What must stay true of the app. They are checked at the boot, in an inspection, and at each later change. */
  readonly rules?: readonly RuleConfig[];
  readonly modules?: readonly InversifyModule[];
  readonly plugins?: readonly Plugin[];
  /** Synchronous functions that add and remove definitions, after the scan and before `overrides`. */
  readonly define?: readonly ((definitions: Definitions, app: Pick<App, 'env' | 'settings'>) => unknown)[];
  /** Synchronous functions that change metaclasses, before any bean exists. */
  readonly enhance?: readonly ((app: App) => unknown)[];
  /** Synchronous functions that see each instance once it is wired, before its init hooks. Each may return a clean-up. */
  readonly onInstance?: readonly ((instance: object, bean: BeanInfo, app: App) => unknown)[];
  readonly bootstrap?: readonly (BootstrapFunction | BootstrapClass)[];
  /** Synchronous checks without I/O. They run after `bootstrap`, and in an inspection too. */
  readonly verify?: readonly ((app: App, report: VerifyReport) => unknown)[];
  /** Start servers, schedules and consumers, once all else has passed. Each may give a stop function, which `close()` runs first. */
  readonly ready?: readonly ((app: App) => unknown)[];
  /** The defaults. Text from `settingsFrom` takes their types. */
  readonly settings?: object;
  /** Later sources win, and all win over `settings`. */
  readonly settingsFrom?: readonly SettingsSource[];
}

/** A `ContainerModule`, described by its shape since each copy of inversify has a class of its own. */
interface InversifyModule {
  readonly id: number;
  load(options: never): unknown;
}

type BeanDecorator<T> = (inner: T, app: App) => T | Promise<T>;
// oxlint-disable-next-line typescript/no-explicit-any -- nothing is known of a name that is not in `Beans`
type AnyDecorators = Readonly<Record<string, (inner: any, app: App) => unknown>>;
type AnyDefinitions = Readonly<Record<string, BeanDefinition>>;

export interface Plugin extends Contribution {
  readonly name: string;
  /** The names of plugins that must start first. */
  readonly dependsOn?: readonly string[];
  readonly environments?: Readonly<Record<string, Contribution>>;
}

export interface AppConfig extends Contribution {
  /** By default `NODE_ENV`, then `development`. */
  readonly env?: string | undefined;
  /** That of `env` is merged in: lists append, settings merge deeply, a bean definition replaces whole. */
  readonly environments?: Readonly<
    Record<string, Contribution & Pick<AppConfig, 'timeouts' | 'strict' | 'partial' | 'settingsSchema' | 'logger'>>
  >;
  readonly timeouts?: Partial<Timeouts>;
  /** Turns the boot's warnings into faults, but for the codes in `allow`. */
  readonly strict?: boolean | { readonly allow?: readonly ErrorCode[] };
  /** For tests of a part of the app: a pointcut, filter or declaration may select nothing. Enforcement stays. */
  readonly partial?: boolean;
  /** Checks the settings. Its output becomes `app.settings`. */
  readonly settingsSchema?: SettingsSchema;
  /** Such as pino's. It gets whatever Heddle and its plugins would print or make a process warning. */
  readonly logger?: AppLogger | undefined;
}

export interface BeanInfo {
  readonly name: string;
  /** Nothing for a plain value, or a factory without `type`. */
  readonly type: Class | undefined;
  readonly kind: BeanKind;
  readonly scope: Scope;
}

/** How one field or argument that asks for a class came by its beans. */
export interface Choice {
  /** A field's name, or a text like `argument 1`. */
  readonly for: string;
  readonly type: Class;
  readonly reason: 'list' | 'primary' | 'exact class';
  readonly beans: readonly string[];
  /** The other beans of that class. */
  readonly over: readonly string[];
}

/** Why a bean is as it is. What does not apply is left out. */
export interface Selection {
  readonly primary?: true;
  readonly order?: number;
  /** It has a `when`, which held. */
  readonly conditional?: true;
  /** Its value travels with durable events. */
  readonly carried?: true;
  /** Where its decorators were written, the innermost first. */
  readonly decoratedBy?: readonly string[];
  readonly choices?: readonly Choice[];
}

export interface BeanExplanation extends BeanInfo, Selection {
  /** The names of the beans that it needs. Fields are known from its first instance on. */
  readonly dependencies: readonly string[];
  readonly dependents: readonly string[];
  readonly methods: readonly MethodExplanation[];
  /** What a pointcut selects here and advice cannot reach. It is left out if there is none. */
  readonly unreachable?: readonly UnreachableDescription[];
}

export interface App extends AsyncDisposable {
  readonly env: string;
  /** The option `partial`. A plugin then lets what it declares select nothing. */
  readonly partial: boolean;
  readonly settings: Settings;
  readonly beans: readonly BeanInfo[];
  readonly serviceClasses: readonly Class<object>[];
  readonly domainClasses: readonly Class<object>[];
  /** The classes that `weaveClasses` names. `explain` takes each. */
  readonly wovenClasses: readonly Class[];
  /** A real inversify container that holds every bean, by name and by class. */
  readonly container: Container;

  /** Throws `ASYNC_BEAN` for a bean that has yet to await something; that goes on, for `getAsync` to wait for. */
  get<Name extends keyof Beans>(name: Name): Beans[Name];
  get<T>(type: Class<T>): T;
  get<T = unknown>(name: string): NoInfer<T>;

  getAsync<Name extends keyof Beans>(name: Name): Promise<Beans[Name]>;
  getAsync<T>(type: Class<T>): Promise<T>;
  getAsync<T = unknown>(name: string): Promise<NoInfer<T>>;

  has(bean: string | Class): boolean;

  /** Every bean of that class or marker, by `order`, then in registration order. */
  getAll<T>(type: Class<T>): T[];

  /** As `getAll`, but waits for those that start asynchronously. */
  getAllAsync<T>(type: Class<T>): Promise<T[]>;

  /** Injects into an object that is no bean, and returns it. It is neither advised nor closed. */
  autowire<T extends object>(object: T): T;

  /**
   * Runs `fn` in a new request scope, which follows its awaits and closes when it, or the promise it returns, ends.
   * A failed destroy hook throws `CLOSE_FAILED`. It is a warning if `fn` threw too, or is synchronous and the hook is not.
   *
   * @param values The supplied beans.
   */
  inRequest<T>(fn: () => T, values?: Partial<Beans> & Readonly<Record<string, unknown>>, options?: RequestOptions): T;

  /** Adds advice to the running singletons and all later instances. */
  weave(advice: AdviceConfig): Change;

  /** Also takes a class from `weaveClasses`. */
  explain(bean: string | Class): BeanExplanation;

  /** As the function `metaClass`, but each change is undone when the app closes. */
  readonly metaClass: MetaClassOf;

  /**
   * Undoes the boot in reverse, once, going on past faults. Rejects with `CLOSE_FAILED`, which lists them. While it
   * waits for requests, all beans stay alive, but only an open request may open another.
   */
  close(): Promise<void>;
}
