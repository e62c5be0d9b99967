import { HeddleError } from '../errors/heddle-error.js';
import { invalid } from '../errors/options.js';
import { findDescriptor, isClass, isObject, type Class } from '../meta/reflect/classes.js';
import { NONE, readsLive, type Bean, type BeanKey, type Holder } from './definition/bean.js';
import { Build } from './creation/task.js';
import { Builder } from './creation/scheduler.js';
import { checkGraph } from './definition/graph-checks.js';
import { isBeanKey } from './definition/decorators.js';
import { appClosed, gather, ungather } from './errors.js';
import { Instances, type InstanceHost } from './creation/instantiator.js';
import { Lifetime, type Timeouts } from './scope/lifetime.js';
import { Linker } from './definition/dependencies.js';
import { planRecipes } from './fast-path/plan.js';
import type { Registry } from './definition/registry.js';
import { Requests } from './scope/request-scope.js';
import { shortcutFor } from './fast-path/compile.js';

/** Generating costs about as much as this many builds. */
const ASKS_BEFORE_SHORTCUT = 16;

/** Gives out the beans of a registry, and closes them. */
export class Container {
  readonly builder: Builder;
  readonly instances: Instances;
  readonly lifetime: Lifetime;
  readonly #linker: Linker;
  readonly #requests: Requests;
  /** The keys that have been asked for. */
  readonly #found = new Map<BeanKey, Bean>();
  readonly #withShortcuts = new Set<Bean>();
  #phase: 'defining' | 'open' | 'closed' = 'defining';

  constructor(
    readonly registry: Registry,
    private readonly host: InstanceHost,
    settings: object,
    timeouts: Timeouts,
  ) {
    const warn = (warning: HeddleError): void => host.warn(warning);
    this.lifetime = new Lifetime(timeouts);
    this.#linker = new Linker(registry, settings, warn);
    this.#requests = new Requests(this.lifetime, timeouts, warn);
    this.instances = new Instances(host, this.#linker, this.#requests, timeouts, (bean) => this.instanceOf(bean));
    this.builder = new Builder(this.instances, this.#requests, timeouts, this.lifetime);
  }

  get closed(): boolean {
    return this.#phase === 'closed';
  }

  /** Once the registry is sealed: finds every fault that needs no instance. */
  link(faults: HeddleError[]): void {
    const { beans } = this.registry;
    this.#requests.assignSlots(this.registry);
    for (const bean of beans) {
      if (bean.form === 'value') this.instances.protect(bean.instance);
      else this.#linker.linkDefinition(bean, faults);
      for (const { instance } of bean.args) if (typeof instance === 'function') this.host.noteValue(instance);
    }
    for (const fault of checkGraph(beans)) faults.push(fault);
  }

  /** Builds and starts these singletons, and gives the faults of those that fail. */
  async start(beans: readonly Bean[]): Promise<HeddleError[]> {
    this.#phase = 'open';
    const builds = this.builder.buildAll(beans);
    for (const build of builds) if (!build.settled) await build.whenSettled();
    return [...new Set(builds.map((build) => build.error))].flatMap((error) => (error ? ungather(error) : NONE));
  }

  get(key: BeanKey): unknown {
    const bean = this.#found.get(key);
    if (bean !== undefined) {
      if (bean.ready) return bean.instance;
      if (bean.shortcut !== undefined) return bean.shortcut();
    }
    return this.instanceOf(bean ?? this.find(key));
  }

  getAsync(key: BeanKey): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const bean = this.find(key);
      const holder = this.holderOf(bean);
      const deliver = (): void => resolveWithoutThen(resolve, bean, this.builder.instanceNow(holder));
      if (holder instanceof Build && !holder.settled) holder.whenSettled().then(deliver).catch(reject);
      else deliver();
    });
  }

  has(key: BeanKey): boolean {
    return this.#candidates(key).length > 0;
  }

  getAll(type: Class): unknown[] {
    if (!isClass(type)) throw invalid('The argument of getAll()', 'a class or a marker', type);
    this.#assertOpen(NONE);
    // A factory may hand on what is another bean already.
    return [...new Set(this.registry.allOf(type).map((bean) => this.instanceOf(bean)))];
  }

  find(key: BeanKey): Bean {
    const candidates = this.#found.has(key) ? [this.#found.get(key)!] : this.#candidates(key);
    if (candidates.length !== 1) {
      throw this.registry.missing(key, { path: this.builder.executing?.path() ?? NONE }, candidates);
    }
    const bean = candidates[0]!;
    if (this.#phase === 'open') this.#found.set(key, bean);
    return bean;
  }

  instanceOf(bean: Bean): unknown {
    if (bean.shortcut !== undefined) return bean.shortcut();
    const instance = this.#build(bean);
    const asked = ++bean.timesAsked;
    // A graph that is not fit now may be once its lazy singletons are built, so try again at each doubling.
    if (!bean.singleton && asked >= ASKS_BEFORE_SHORTCUT && (asked & (asked - 1)) === 0) this.#addShortcut(bean);
    return instance;
  }

  /** Begins the instance for a caller that can wait. */
  holderOf(bean: Bean): Holder {
    this.#assertOpen([bean.name]);
    return bean.shortcut && !this.#mayWait(bean) ? { instance: bean.shortcut() } : this.builder.build(bean, true);
  }

  /** All or nothing: every bean is had before the first field is set. */
  autowire(target: object): void {
    if (!isObject(target)) throw invalid('The argument of autowire()', 'an object', target);
    this.#assertOpen(NONE);
    const report = { faults: [], path: () => NONE };
    const links = this.#linker.linkFields(undefined, target, report);
    if (report.faults.length > 0) throw gather(report.faults);
    const sources = links.map((link) =>
      readsLive(undefined, link) ? undefined : { instance: link.bean ? this.instanceOf(link.bean) : link.instance },
    );
    links.forEach((link, index) => this.instances.setField(target, link, sources[index], report.path));
  }

  inRequest<T>(fn: () => T, values: object | undefined): T {
    if (typeof fn !== 'function') throw invalid('The first argument of inRequest()', 'a function', fn);
    if (this.builder.closing) throw appClosed(NONE);
    return this.#requests.run(fn, values);
  }

  dropShortcuts(): void {
    for (const bean of this.#withShortcuts) {
      bean.shortcut = undefined;
      bean.timesAsked = 0;
    }
    this.#withShortcuts.clear();
  }

  /** Beans that exist stay within reach until the last has been closed. */
  async close(): Promise<HeddleError[]> {
    this.builder.closing = true;
    const faults = [...(await this.#requests.close()), ...(await this.lifetime.close())];
    this.#phase = 'closed';
    this.#found.clear();
    this.dropShortcuts();
    this.#requests.disable();
    return faults;
  }

  #build(bean: Bean): unknown {
    if (this.#phase !== 'open') this.#assertOpen([bean.name]);
    return bean.ready ? bean.instance : this.builder.instanceNow(this.builder.build(bean, false));
  }

  /** A shortcut leaves a request with builds under way to the builder, as a caller that cannot wait. */
  #mayWait(bean: Bean): boolean {
    return bean.form !== 'supplied' && this.#requests.current()?.lifetime?.busy === true;
  }

  #addShortcut(bean: Bean): void {
    const plan = planRecipes(bean, this.host, this.instances);
    if (!plan) return;
    bean.shortcut = shortcutFor(plan, this.#requests, () => this.#build(bean));
    this.#withShortcuts.add(bean);
  }

  #candidates(key: BeanKey): readonly Bean[] {
    if (!isBeanKey(key) && key !== '') {
      throw invalid(
        'What is asked for',
        "a bean's name or class",
        key,
        'A circular import can leave a class undefined.',
      );
    }
    const declared = this.registry.candidates(key);
    return declared.length > 0 || typeof key === 'string' ? declared : this.registry.allOf(key);
  }

  #assertOpen(path: readonly string[]): void {
    if (this.#phase === 'closed') throw appClosed(path);
    if (this.#phase === 'open') return;
    throw new HeddleError('APP_NOT_STARTED', `${path.length > 0 ? `"${path[0]}" cannot` : 'No bean can'} be had yet.`, {
      hint: 'An "enhance" function sees definitions, not instances. Ask inside the method that it adds, or in "bootstrap".',
    });
  }
}

/** A promise adopts any value that has a `then`, which would run a query builder, so that is hidden for the moment. */
function resolveWithoutThen(resolve: (value: unknown) => void, bean: Bean, instance: unknown): void {
  if (!isObject(instance) || !findDescriptor(instance, 'then')) return resolve(instance);
  const own = Object.getOwnPropertyDescriptor(instance, 'then');
  // oxlint-disable-next-line unicorn/no-thenable
  if (!Reflect.defineProperty(instance, 'then', { value: undefined, configurable: true })) {
    throw new HeddleError('THENABLE_BEAN', `A promise cannot carry "${bean.name}": it is frozen and has a "then".`, {
      hint: 'It is ready now: use app.get().',
    });
  }
  resolve(instance);
  // oxlint-disable-next-line unicorn/no-thenable
  if (own) Object.defineProperty(instance, 'then', own);
  else Reflect.deleteProperty(instance, 'then');
}
