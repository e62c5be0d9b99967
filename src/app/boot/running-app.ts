import type { Container as Inversify } from 'inversify';
import type { AdviceConfig } from '../../aop/weaver.js';
import { NONE, type BeanKey } from '../../container/definition/definition.js';
import type { Container } from '../../container/container.js';
import { appClosed, gather } from '../../container/errors.js';
import { RequestBeans } from '../../container/request-beans.js';
import type { BeanState } from '../../container/wiring/state.js';
import { closeFailed } from '../../container/scope/lifetime.js';
import type { RequestOptions } from '../../container/scope/request-scope.js';
import type { Change } from '../../meta/patching/change.js';
import type { MetaClassOf } from '../../meta/metaclass/meta-class.js';
import { classOf, isObject, type Class } from '../../meta/reflect/classes.js';
import { LOGGER, type AppLogger } from '../../support/reports.js';
import { isPlainObject } from '../../support/values.js';
import { BEAN_QUERIES, methodsUnder, type BeanQueries, type MethodUnder } from '../bean-queries.js';
import { OBSERVE, type Observe } from '../observe.js';
import { REQUEST_BEANS } from '../request-beans.js';
import type { App, BeanExplanation, BeanInfo, Settings } from '../types.js';
import type { AppContext } from './context.js';
import { HOST, type Host } from './host.js';
import { selectionOf } from './selection.js';
import { nonBean } from './steps.js';

/** What users hold. `App` has the types and the documentation. */
export class RunningApp implements App {
  readonly env: string;
  readonly partial: boolean;
  readonly #context: AppContext;
  readonly #container: Container;
  // These two are made here and never assigned, so that V8 can treat them as constants in the code that calls `get`.
  readonly #singletons = new Map<BeanKey, unknown>();
  readonly #getOther = (key: BeanKey): unknown => this.#container.get(key);
  #closing: Promise<void> | undefined;

  constructor(context: AppContext) {
    this.env = context.config.env;
    this.partial = context.config.partial;
    this.#context = context;
    this.#container = context.container;
    this.#container.singletons = this.#singletons;
  }

  static contextOf(app: App): AppContext {
    return (app as RunningApp).#context;
  }

  get [REQUEST_BEANS](): RequestBeans {
    return new RequestBeans(this.#container);
  }

  get [BEAN_QUERIES](): BeanQueries {
    return {
      info: (name) => infoOf(this.#container.find(name)),
      methodsUnder: (names) => allMethodsUnder(this.#context, names),
    };
  }

  get [OBSERVE](): Observe {
    return (observer) => this.#context.weaving.weaver.observe(observer);
  }

  get [LOGGER](): AppLogger | undefined {
    return this.#context[LOGGER];
  }

  get [HOST](): Host | undefined {
    return this.#context.host;
  }

  get settings(): Settings {
    return this.#context.config.settings;
  }

  get beans(): readonly BeanInfo[] {
    return this.#container.registry.definitions.map((bean) => infoOf(this.#container.stateOf(bean)));
  }

  get serviceClasses(): readonly Class<object>[] {
    const services = this.#container.registry.definitions.filter((bean) => bean.kind === 'service');
    return [...new Set(services.map((bean) => bean.type as Class<object>))];
  }

  get domainClasses(): readonly Class<object>[] {
    return this.#context.domainClasses;
  }

  get wovenClasses(): readonly Class[] {
    return this.#context.weaving.wovenClasses;
  }

  get container(): Inversify {
    return this.#context.bridge.inversify;
  }

  get(key: BeanKey): never {
    const singleton = this.#singletons.get(key);
    return (singleton !== undefined ? singleton : this.#getOther(key)) as never;
  }

  getAsync(key: BeanKey): Promise<never> {
    return this.#container.getAsync(key) as Promise<never>;
  }

  has(key: BeanKey): boolean {
    return this.#container.has(key);
  }

  getAll<T>(type: Class<T>): T[] {
    return this.#container.getAll(type) as T[];
  }

  getAllAsync<T>(type: Class<T>): Promise<T[]> {
    return this.#container.getAllAsync(type) as Promise<T[]>;
  }

  autowire<T extends object>(object: T): T {
    const { instantiator, stateOf } = this.#container;
    if (this.#context.checksOnly) instantiator.prepareInstance(stateOf(nonBean(classOf(object))), object);
    else this.#container.autowire(object);
    return object;
  }

  inRequest<T>(fn: () => T, values?: object, options?: RequestOptions): T {
    return this.#container.inRequest(fn, values, options);
  }

  weave(advice: AdviceConfig): Change {
    if (this.#container.closed) throw appClosed(NONE);
    const { weaving, activeSource, booting } = this.#context;
    // The pointcuts have been checked by the time that `ready` runs, so a miss would throw here.
    const mayMiss = this.partial && booting && isPlainObject(advice);
    const change = weaving.weaver.addLive(mayMiss ? { ...advice, optional: true } : advice, activeSource.index);
    const bypassed = this.#context.decorators.bypassedGuards();
    if (bypassed.length === 0) return change;
    change.undo();
    throw gather(bypassed);
  }

  explain(key: BeanKey): BeanExplanation {
    const { weaving } = this.#context;
    const woven = weaving.weaver.wovenClasses.find((type) => type === key);
    return woven && !this.has(key) ? weaving.explainClass(woven) : explain(this.#context, this.#container.find(key));
  }

  readonly metaClass = ((target: object) => {
    if (this.#container.closed) throw appClosed(NONE);
    return this.#context.changes.metaClass(target);
  }) as MetaClassOf;

  close(): Promise<void> {
    this.#container.excuseCurrentRequest();
    // Assigned before any hook runs, since one may call this again.
    return (this.#closing ??= Promise.resolve().then(async () => {
      const faults = await this.#context.close();
      // A later call resolves: only those who were already waiting get the faults.
      this.#closing = Promise.resolve();
      if (faults.length > 0) throw closeFailed('The app', faults);
    }));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** What the weaver knows a bean by. It goes by the instance, if that exists, and else by the class. */
export function wovenFormOf({ container, weaving }: AppContext, bean: BeanState['definition']) {
  const managing = container.managingDefinition(bean);
  const { instance: built } = container.stateOf(bean.undecorated);
  const instance = isObject(built) ? built : weaving.inspected.get(managing);
  return { managing, instance, subject: weaving.subjectOf(managing) };
}

function allMethodsUnder(context: AppContext, names: ReadonlySet<string>): MethodUnder[] {
  const { container, weaving } = context;
  const { table, advice } = weaving.weaver;
  const ofBean = (bean: BeanState['definition']) => {
    const { subject, instance } = wovenFormOf(context, bean);
    const listed = subject ? table.listed(subject, instance) : [];
    return listed.flatMap((each) => methodsUnder(names, bean.type, each, advice));
  };
  const ofClass = (type: Class) =>
    container.has(type)
      ? ofBean(container.find(type).definition)
      : table.listed(type, undefined).flatMap((each) => methodsUnder(names, type, each, advice));
  return [...container.registry.definitions.flatMap(ofBean), ...weaving.wovenClasses.flatMap(ofClass)];
}

function explain(context: AppContext, state: BeanState): BeanExplanation {
  const { container, weaving } = context;
  const bean = state.definition;
  const { managing, instance, subject } = wovenFormOf(context, bean);
  const explanation: BeanExplanation = {
    ...infoOf(state),
    dependencies: container.dependenciesOf(bean).map(({ name }) => name),
    // Found only when read: that visits every bean, and a plugin's check may explain them all.
    get dependents() {
      return container.dependentsOf(bean).map(({ name }) => name);
    },
    methods: subject ? weaving.explain(subject, instance) : [],
    ...selectionOf(container, bean),
    ...weaving.unreachableIn(managing, instance),
  };
  return Object.defineProperty(explanation, Symbol.for('nodejs.util.inspect.custom'), {
    value: () => ({ ...explanation }),
  });
}

export function infoOf({ definition: { name, type, kind, source }, scope }: BeanState): BeanInfo {
  return { name, type, kind, scope: source.hosted?.scope ?? scope };
}
