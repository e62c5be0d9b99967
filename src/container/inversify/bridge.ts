// Joins the two containers. inversify constructs what is declared in its terms, and the bridge adopts each such
// instance: it hands it to the scheduler, which wires, starts and closes it as it does any bean.
// Other rooms reach this folder only through the bridge.
import type {
  BindingIdentifier,
  BindToFluentSyntax,
  ContainerModule,
  ResolutionContext,
  ServiceIdentifier,
} from 'inversify';
import { HeddleError } from '../../errors/heddle-error.js';
import { supertypesOf } from '../../meta/metadata/markers.js';
import { kindOf } from '../../meta/metadata/stereotypes.js';
import { classOf, isClass, isObject, nameOf, type Class } from '../../meta/reflect/classes.js';
import { isInstance } from '../../support/values.js';
import { Definition, NONE, type BeanKey, type InstanceSource, type Origin } from '../definition/definition.js';
import type { Container } from '../container.js';
import { beanNameOf } from '../definition/read.js';
import { INVERSIFY_CLASSES } from './classes.js';
import { inversifyDependencies, type InversifyDependencies } from './dependencies.js';
import { allInjectionsOf, needsInversify } from './metadata.js';
import { bindBeans } from './offer-beans.js';
import { Resolutions } from './resolutions.js';
import { bindingSource, idSource, injectableSource } from './sources.js';
import { moduleFault, version6Fault } from './versions.js';
import { Binding, watchBinding } from './watch-bindings.js';
import {
  loadInversify,
  preloadWhereNeeded,
  watchedContainer,
  withAutobind,
  type Containers,
  type Watcher,
} from './watch-container.js';
import { Lifetime, type Timeouts } from '../scope/lifetime.js';

const BOUND_LATER: Origin = { where: 'app.container', bootOrder: Infinity, plugin: undefined };

/** How the app hears of what is bound. */
export interface BridgeHost {
  declare(bean: Definition): void;
  /** A throw refuses the constant. */
  declareConstant(name: string, value: unknown): void;
}

export class InversifyBridge implements Watcher {
  readonly classes = INVERSIFY_CLASSES;
  #containers: Containers | undefined;
  readonly #bindings = new Map<ServiceIdentifier, Binding[]>();
  /** The ids that have a bean name, by the source of that bean. */
  readonly #idOf = new Map<InstanceSource, ServiceIdentifier>();
  readonly #named = new Set<ServiceIdentifier>();
  /** The class behind each id under which inversify constructs one of our beans. */
  readonly #injectables = new Map<ServiceIdentifier, [Class]>();
  /** The ids that our beans answer to, once they have been bound. */
  #ours: Map<ServiceIdentifier, Definition> | undefined;
  readonly #contexts = new WeakMap<ResolutionContext, ResolutionContext>();
  readonly #loaded = new Set<ContainerModule>();
  /** The bindings whose deactivation has failed or hangs: inversify leaves those bound. */
  readonly #stuck = new Set<Binding>();
  readonly #resolutions: Resolutions;
  #origin = BOUND_LATER;
  /** What the module that is loading has bound. */
  #newIds: Set<ServiceIdentifier> | undefined;
  /** Whether `link` has run. Before that, a module's binding may still be replaced by an override. */
  #linked = false;

  constructor(
    private readonly container: Container,
    private readonly host: BridgeHost,
  ) {
    const inversify = () => this.#open().unwatched;
    this.#resolutions = new Resolutions(container, { inversify, bindOurs: () => this.#bindOurs() });
  }

  /** `app.container`. */
  get inversify(): Containers['watched'] {
    this.#bindOurs();
    return this.#open().watched;
  }

  /** Why that entry of `modules` cannot be loaded, if it cannot. */
  checkModule(module: unknown, { where }: Origin): HeddleError | undefined {
    const canLoad = typeof (module as Partial<ContainerModule> | undefined)?.load === 'function';
    return canLoad ? undefined : moduleFault(where, module);
  }

  /** Loads a module, and registers a bean for each new string id. One that is listed twice counts once. */
  async load(checked: unknown, origin: Origin, register: (bean: Definition) => void): Promise<void> {
    const module = checked as ContainerModule;
    if (this.#loaded.has(module)) return;
    this.#loaded.add(module);
    await loadInversify();
    this.#origin = origin;
    const ids = (this.#newIds = new Set<ServiceIdentifier>());
    try {
      await this.#open().watched.loadAsync(module);
    } finally {
      this.#origin = BOUND_LATER;
      this.#newIds = undefined;
    }
    for (const id of ids) {
      if (typeof id === 'string' && this.#bindings.has(id) && !this.#named.has(id))
        register(this.#defineId(id, id, origin));
    }
  }

  /** After all definitions but the overrides: names the classes that are ids, and says what each id's bean is. */
  describeIds(): void {
    const { registry } = this.container;
    for (const [id, [first]] of this.#bindings) {
      const name = isClass(id) ? beanNameOf(id) : '';
      if (name !== '' && !registry.knows(name)) registry.add(this.#defineId(id, name, first!.origin));
    }
    if (this.#idOf.size === 0) return;
    registry.revise((bean) => {
      const id = this.#idOf.get(bean.source);
      if (id === undefined) return bean;
      const binding = this.#soleBinding(id);
      const type = binding?.type ?? (isClass(id) ? id : classOf(binding?.constant));
      const target = this.#bindings.get(id)?.[0]?.target;
      const kind = binding?.source === 'class' ? kindOf(type!) : undefined;
      return bean.with({
        scope: binding?.singleton ? 'singleton' : 'prototype',
        lazy: binding?.source === 'given',
        type: type === Object ? undefined : type,
        otherTypes: isClass(id) && id !== type ? [id] : NONE,
        foundByType: target === undefined || !this.#named.has(target) || id === type,
        kind: kind === 'service' || kind === 'controller' ? kind : 'component',
      });
    });
  }

  /** Just before the registry is sealed: unbinds what was replaced, and hands inversify the classes that need it. */
  async link(): Promise<HeddleError[]> {
    await preloadWhereNeeded();
    const faults: HeddleError[] = [];
    for (const id of this.#named) {
      if (!this.#beanOf(id) && this.#bindings.delete(id)) this.#open().unwatched.unbind(id);
    }
    for (const { id, constant } of [...this.#bindings.values()].flat())
      this.host.declareConstant(nameOfId(id), constant);
    this.#linked = true;
    const binds: (() => void)[] = [];
    this.container.registry.revise((bean) => {
      if (!bean.source.onlyConstructs) return bean;
      const fault = version6Fault(bean.type!, bean.options.inject !== undefined);
      // Without arguments to find, it adds no further fault.
      if (fault && this.container.registry.named(bean.name) === bean && faults.push(fault))
        return bean.with({ options: { ...bean.options, inject: NONE } });
      if (bean.options.inject || !needsInversify(bean.type!)) return bean;
      const hookFault = this.#checkHooks(bean.type!);
      if (hookFault) faults.push(hookFault);
      const id = Symbol(bean.name);
      const type = bean.type as new () => unknown;
      this.#injectables.set(id, [type]);
      binds.push(() => this.#open().unwatched.bind(id).to(type).inTransientScope());
      return bean.with({ source: injectableSource(this.#resolutions.resolver(id, bean.name)) });
    });
    try {
      if (binds.length > 0) await loadInversify();
      for (const bind of binds) bind();
    } catch (error) {
      if (!(error instanceof HeddleError)) throw error;
      faults.push(error);
    }
    return faults;
  }

  /** The definitions of all that the modules can build. */
  definitions(): Definition[] {
    const built = [...this.#bindings.values()]
      .flat()
      .filter(({ source }) => source === 'class' || source === 'computed');
    return built.map((binding) => this.#definitionOf(binding));
  }

  /** The bean of that class, if inversify is building instances just now. */
  resolving(type: Class): Definition | undefined {
    if (!this.#resolutions.isUnderWay) return undefined;
    const beans = [...this.definitions(), ...this.container.registry.definitions];
    return beans.find((bean) => bean.type === type && !bean.source.onlyConstructs);
  }

  /** What inversify would inject into the bean, if it is the one to construct it. */
  dependenciesOf(bean: Definition): InversifyDependencies {
    return inversifyDependencies(bean, this.container.registry, this);
  }

  /** Whether a module has bound `id`, on whatever condition. */
  binds(id: ServiceIdentifier): boolean {
    return this.#bindings.has(id);
  }

  /** Whether a module has bound that id, or anything of that class. */
  offers(key: BeanKey): boolean {
    if (this.#bindings.has(key as ServiceIdentifier)) return true;
    return typeof key !== 'string' && [...this.#bindings.values()].flat().some((binding) => isOf(binding, key));
  }

  /** Deactivates what no bean has: constants, and singletons that were bound but never adopted. */
  async close(timeouts: Timeouts): Promise<HeddleError[]> {
    if (!this.#containers) return [];
    const lifetime = new Lifetime(timeouts);
    for (const binding of [...this.#bindings.values()].flat()) {
      if (!binding.singleton || this.#stuck.has(binding)) continue;
      const name = nameOfId(binding.id);
      lifetime.add({ step: `The deactivation of "${name}"`, path: [name], run: () => this.#release(binding) });
    }
    const faults = await lifetime.close();
    // Unbinding all reaches the bindings that restore() brought back unseen. It is skipped after a failed deactivation,
    // which it would run again.
    if (this.#stuck.size > 0) return faults;
    const { unwatched } = this.#containers;
    lifetime.add({ step: 'The deactivation of inversify bindings', path: NONE, run: () => unwatched.unbindAllAsync() });
    return lifetime.close();
  }

  bound<T>(id: ServiceIdentifier<T>, bind: () => BindToFluentSyntax<T>): BindToFluentSyntax<T> {
    this.#changing(id);
    const binding = new Binding(id, this.#origin);
    if (!this.#bindings.get(id)?.push(binding)) this.#bindings.set(id, [binding]);
    this.#newIds?.add(id);
    return watchBinding(bind(), binding, {
      checkClass: (type) => this.#checkHooks(type),
      constant: (value) => this.#linked && this.host.declareConstant(nameOfId(id), value),
      activating: (instance) => this.#prepareEarly(binding, instance),
      activated: (instance) => this.#adopt(binding, instance),
      watchContext: (context) => this.#watchContext(context),
      asSingleton: (code) => this.container.tasks.asSingleton(code),
    });
  }

  unbinding(what?: BindingIdentifier | ServiceIdentifier): void {
    if (what !== undefined && typeof what !== 'object') {
      this.#changing(what);
      this.#bindings.delete(what);
      return;
    }
    for (const [id, bindings] of this.#bindings) {
      const kept = bindings.filter((binding) => what === undefined || binding.identifier?.id !== what.id);
      if (what === undefined || kept.length < bindings.length) this.#changing(id);
      if (kept.length > 0) this.#bindings.set(id, kept);
      else this.#bindings.delete(id);
    }
  }

  unbindingAll(): never {
    throw new HeddleError('CANNOT_REBIND', "app.container cannot be emptied: it holds the app's beans.", {
      hint: 'Call app.close(), which deactivates everything in order.',
    });
  }

  /** inversify's own `autobind` binds unseen. So the classes that it would bind are bound here first, and watched. */
  autobind(root: ServiceIdentifier): void {
    const { watched } = this.#open();
    const ids = new Set<unknown>([root]);
    // A set's loop also visits what is added during it.
    for (const id of ids as Set<ServiceIdentifier>) {
      if (typeof id === 'function' && !watched.isBound(id)) watched.bind(id).toSelf();
      for (const { type, target } of this.#bindings.get(id) ?? NONE) {
        if (target !== undefined) ids.add(target);
        for (const injection of type ? allInjectionsOf(type) : NONE) ids.add(injection.id);
      }
    }
  }

  #watchContext(context: ResolutionContext): ResolutionContext {
    if (!this.#contexts.has(context)) this.#contexts.set(context, withAutobind(context, this));
    return this.#contexts.get(context)!;
  }

  gettingAll<T>(id: ServiceIdentifier, getAll: () => T): T {
    return this.#resolutions.gettingAll(id, getAll);
  }

  resolve<T>(resolve: () => T): T {
    return this.#resolutions.resolve(resolve);
  }

  resolveAsync<T>(resolve: () => Promise<T>): Promise<T> {
    return this.#resolutions.resolveAsync(resolve);
  }

  flush(): void {
    this.#resolutions.flush();
  }

  #open(): Containers {
    return (this.#containers ??= watchedContainer(this));
  }

  #bindOurs(): void {
    this.#ours ??= bindBeans(this.container, {
      inversify: this.#open().unwatched,
      owns: (id, bean) => this.#bindings.has(id) || this.#idOf.get(bean.source) === id,
      isSingleton: (id) => this.#bindings.get(id)?.every(({ singleton }) => singleton) ?? false,
      canWait: () => this.#resolutions.canAwait,
      getsAll: (type) => this.#resolutions.isGettingAll(type),
      classesOf: (id) => this.#injectables.get(id) ?? this.#bindings.get(id)?.flatMap(({ type }) => type ?? []) ?? NONE,
    });
  }

  #changing(id: ServiceIdentifier): void {
    const ours = this.#ours?.get(id);
    if (ours) {
      const summary = `"${ours.name}" is a bean of the app, and cannot be bound again in app.container.`;
      const hint = `Other beans already hold it. Replace it before the boot: createApp({ overrides: { ${ours.name}: … } }).`;
      throw new HeddleError('CANNOT_REBIND', summary, { hint });
    }
    // From here on only inversify knows what the name means, so it is asked each time.
    const bean = this.container.registry.definitions.length > 0 && this.#beanOf(id);
    if (bean) this.container.stopCaching(bean);
  }

  #defineId(id: ServiceIdentifier, name: string, origin: Origin): Definition {
    const delegate = {
      definition: () => this.#soleBinding(id)?.definition,
      pending: () => this.#resolutions.lastAdopted,
    };
    const resolveAll = this.#resolutions.resolver(id, name, true);
    const several = (type: Class, except: Class | undefined): Definition | undefined => {
      const bindings = (this.#bindings.get(id) ?? NONE).filter(({ conditional }) => !conditional);
      const isTheId = isClass(id) && supertypesOf(id).includes(type);
      if (bindings.length < 2 || !(isTheId || bindings.some((binding) => isOf(binding, type)))) return undefined;
      const fits = (instance: unknown, actual = classOf(instance)): boolean =>
        (except === undefined || actual !== except) &&
        (isTheId || (actual !== undefined && supertypesOf(actual).includes(type)));
      const keep = (all: unknown): unknown => (all as unknown[]).filter((instance) => fits(instance));
      const create = (all = resolveAll()): unknown => (all instanceof Promise ? all.then(keep) : keep(all));
      const source = idSource(() => create(), { ...delegate, definition: () => this.#beanOf(id) });
      return new Definition({ name, source, origin, scope: 'prototype' });
    };
    const source = { ...idSource(this.#resolutions.resolver(id, name), delegate), several };
    this.#idOf.set(source, id);
    this.#named.add(id);
    return new Definition({ name, source, origin });
  }

  /** The bean that stands for `id`, unless another definition has taken its name. */
  #beanOf(id: ServiceIdentifier): Definition | undefined {
    const bean = this.container.registry.named(nameOfId(id));
    return bean && this.#idOf.get(bean.source) === id ? bean : undefined;
  }

  /** inversify calls `@postConstruct` before it hands an instance over. */
  #checkHooks(type: Class): HeddleError | undefined {
    return this.container.instantiator.host.checkEarlyHooks(type, this.classes.hooksOf(type).init);
  }

  /** The user's activation handler may call the instance, or hide it in a wrapper, so the host may want it first. */
  #prepareEarly(binding: Binding, instance: unknown): void {
    const { host } = this.container.instantiator;
    if (binding.source !== 'given' && isObject(instance) && host.preparesEarly(instance))
      host.prepare(this.#definitionOf(binding), instance);
  }

  #adopt(binding: Binding, instance: unknown): void {
    if (isInstance(binding.constant, Promise)) this.host.declareConstant(nameOfId(binding.id), instance);
    if (binding.source === 'given') return this.container.instantiator.protect(instance);
    // A singleton that is no object still has its place in the order of closing.
    if (!isObject(instance) && !binding.singleton) return;
    const bean = this.container.stateOf(this.#definitionOf(binding));
    // Done at once: a fault then keeps inversify from caching the instance, and whoever gets it next meets its advice.
    this.container.instantiator.prepareInstance(bean, instance);
    this.#resolutions.adopt(bean, instance, binding.singleton);
  }

  async #release(binding: Binding): Promise<void> {
    this.#stuck.add(binding);
    await this.#open().unwatched.unbindAsync(binding.identifier!);
    this.#stuck.delete(binding);
  }

  #definitionOf(binding: Binding): Definition {
    if (binding.definition) return binding.definition;
    const { id, type, origin, singleton } = binding;
    const name = nameOfId(id) || (type ? nameOf(type) : 'anonymous');
    const source = bindingSource(binding.source === 'class', singleton ? () => this.#release(binding) : undefined);
    binding.definition = new Definition({ name, source, origin, type, scope: singleton ? 'singleton' : 'prototype' });
    this.host.declare(binding.definition);
    return binding.definition;
  }

  /** The one binding that a plain `get` of `id` comes to, if there is just one. */
  #soleBinding(id: ServiceIdentifier, seen = new Set<ServiceIdentifier>()): Binding | undefined {
    const [binding, another] = (this.#bindings.get(id) ?? NONE).filter(({ conditional }) => !conditional);
    if (!binding || another || seen.has(id)) return undefined;
    return binding.source === 'redirect' ? this.#soleBinding(binding.target!, seen.add(id)) : binding;
  }
}

function nameOfId(id: ServiceIdentifier): string {
  return isClass(id) ? beanNameOf(id) : typeof id === 'symbol' ? (id.description ?? '') : String(id);
}

/** Whether the binding is known, without building it, to give instances of `type`. */
function isOf(binding: Binding, type: Class): boolean {
  const actual = binding.type ?? classOf(binding.constant);
  return actual !== undefined && supertypesOf(actual).includes(type);
}
