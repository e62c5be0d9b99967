import type { Container as Inversify } from 'inversify';
import type { AdviceConfig } from '../../aop/weaver.js';
import { Bean, NONE, type BeanKey } from '../../container/definition/bean.js';
import type { Container } from '../../container/container.js';
import { appClosed } from '../../container/errors.js';
import type { InversifyBridge } from '../../container/inversify/bridge.js';
import { closeFailed } from '../../container/scope/lifetime.js';
import type { HeddleError } from '../../errors/heddle-error.js';
import type { Change } from '../../meta/patching/change.js';
import type { MetaClassOf } from '../../meta/metaclass/meta-class.js';
import { classOf, isObject, nameOf, type Class } from '../../meta/reflect/classes.js';
import type { WeavingAdapter } from './weaving-adapter.js';
import type { Config } from '../config/read.js';
import type { App, BeanExplanation, BeanInfo, Settings } from '../types.js';

/** What the app needs of its `AppContext`. */
export interface AppParts {
  readonly config: Config;
  readonly container: Container;
  readonly weaving: WeavingAdapter;
  readonly bridge: InversifyBridge;
  readonly changes: { readonly metaClass: MetaClassOf };
  readonly domainClasses: readonly Class<object>[];
  readonly activeSource: number | undefined;
  readonly checksOnly: boolean;
  close(): Promise<HeddleError[]>;
}

/** What users hold. `App` has the types and the documentation. */
export class RunningApp implements App {
  readonly env: string;
  readonly #parts: AppParts;
  readonly #container: Container;
  #closing: Promise<void> | undefined;

  constructor(parts: AppParts) {
    this.env = parts.config.env;
    this.#parts = parts;
    this.#container = parts.container;
  }

  get settings(): Settings {
    return this.#parts.config.settings;
  }

  get beans(): readonly BeanInfo[] {
    return this.#container.registry.beans.map(infoOf);
  }

  get serviceClasses(): readonly Class<object>[] {
    const services = this.#container.registry.beans.filter((bean) => bean.kind === 'service');
    return [...new Set(services.map((bean) => bean.type as Class<object>))];
  }

  get domainClasses(): readonly Class<object>[] {
    return this.#parts.domainClasses;
  }

  get container(): Inversify {
    return this.#parts.bridge.inversify;
  }

  get(key: BeanKey): never {
    return this.#container.get(key) as never;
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

  autowire<T extends object>(object: T): T {
    if (this.#parts.checksOnly) this.#container.instances.admit(outsider(object), object);
    else this.#container.autowire(object);
    return object;
  }

  inRequest<T>(fn: () => T, values?: object): T {
    return this.#container.inRequest(fn, values);
  }

  weave(advice: AdviceConfig): Change {
    if (this.#container.closed) throw appClosed(NONE);
    const { weaving, activeSource, config } = this.#parts;
    return weaving.weaver.addLive(advice, activeSource ?? config.sources.length - 1);
  }

  explain(key: BeanKey): BeanExplanation {
    const bean = this.#container.find(key);
    return explain(this.#parts, bean, bean.ready && isObject(bean.instance) ? bean.instance : undefined);
  }

  readonly metaClass = ((target: object) => {
    if (this.#container.closed) throw appClosed(NONE);
    return this.#parts.changes.metaClass(target);
  }) as MetaClassOf;

  close(): Promise<void> {
    // Assigned before any hook runs, since one may call this again.
    return (this.#closing ??= Promise.resolve().then(async () => {
      const faults = await this.#parts.close();
      // A later call resolves: only those who were already waiting get the faults.
      this.#closing = Promise.resolve();
      if (faults.length > 0) throw closeFailed('The app', faults);
    }));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

export function explain(
  { container, bridge, weaving }: AppParts,
  bean: Bean,
  instance: object | undefined,
): BeanExplanation {
  const definition = bridge.lenderOf(bean);
  const advisable = bean.kind !== 'aspect' && definition.makesInstances;
  const dependents = container.registry.beans.filter((other) => bridge.lenderOf(other).dependencies().includes(bean));
  return {
    ...infoOf(bean),
    dependencies: definition.dependencies().map(({ name }) => name),
    dependents: dependents.map(({ name }) => name),
    methods: advisable ? weaving.weaver.explain(definition, instance) : [],
  };
}

/** A definition by which to check the fields of an object that is no bean. */
function outsider(object: object): Bean {
  const type = classOf(object);
  const bean = new Bean(type ? nameOf(type) : 'object', 'adopted', type, { where: '', layer: -1, plugin: undefined });
  return Object.assign(bean, { options: { autowire: true } });
}

function infoOf({ name, type, kind, scope }: Bean): BeanInfo {
  return { name, type, kind, scope };
}
