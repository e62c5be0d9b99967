// Joins the two containers. inversify builds what is declared in its terms, and each such instance is adopted: advised
// at once, and wired by name when the resolution is over, since inversify has not cached it before then.
import type {
  BindingIdentifier,
  BindToFluentSyntax,
  Container as Inversify,
  ContainerModule,
  ServiceIdentifier,
} from 'inversify';
import { HeddleError } from '../../errors/heddle-error.js';
import { kindOf } from '../../meta/metadata/stereotypes.js';
import { classOf, isClass, isObject, nameOf } from '../../meta/reflect/classes.js';
import { Bean, NONE, type Origin } from '../definition/bean.js';
import type { Build } from '../creation/task.js';
import type { Container } from '../container.js';
import { beanNameOf } from '../definition/read.js';
import { appClosed } from '../errors.js';
import { needsInversify } from '../definition/inversify-metadata.js';
import { bindBeans } from './offer-beans.js';
import { newBinding, watchBinding, type Binding } from './watch-bindings.js';
import { loadInversify, watchedContainer, type Watcher } from './watch-container.js';
import { Lifetime, type Timeouts } from '../scope/lifetime.js';

const BOUND_LATER: Origin = { where: 'app.container', layer: Infinity, plugin: undefined };

export class InversifyBridge implements Watcher {
  #containers: { watched: Inversify; unwatched: Inversify } | undefined;
  readonly #bindings = new Map<ServiceIdentifier, Binding[]>();
  readonly #origins = new Map<Binding, Origin>();
  /** The definition under which each binding's instances are advised, wired and closed. */
  readonly #adoptive = new Map<Binding, Bean>();
  /** The bean by which each id is had by name. */
  readonly #borrowed = new Map<ServiceIdentifier, Bean>();
  /** The ids that our beans answer to, once they have been bound. */
  #ours: Map<ServiceIdentifier, Bean> | undefined;
  readonly #loaded = new Set<ContainerModule>();
  /** The bindings whose deactivation has failed or hangs: inversify leaves those bound. */
  readonly #stuck = new Set<Binding>();
  #origin = BOUND_LATER;

  #resolutions = 0;
  #patient = true;
  /** Each adoption waits for the one before, so they close in the reverse of inversify's own order. */
  #lastAdopted: Build | undefined;
  /** The adoptions of singletons that are not ready. inversify keeps the instance even if one fails. */
  #unready: Build[] = [];

  constructor(
    private readonly container: Container,
    private readonly declare: (bean: Bean) => void,
  ) {
    container.instances.lender = () => this.#lastAdopted;
  }

  /** `app.container`. */
  get inversify(): Inversify {
    this.#bindOurs();
    return this.#open().watched;
  }

  /** Loads a module, and registers a bean for each new string id. One that is listed twice counts once. */
  async load(module: ContainerModule, origin: Origin): Promise<void> {
    if (this.#loaded.has(module)) return;
    this.#loaded.add(module);
    await loadInversify();
    this.#origin = origin;
    try {
      await this.#open().watched.loadAsync(module);
    } finally {
      this.#origin = BOUND_LATER;
    }
    for (const id of this.#bindings.keys()) {
      if (typeof id === 'string' && !this.#borrowed.has(id)) this.container.registry.add(this.#borrow(id, id, origin));
    }
  }

  /** After all other definitions: a class used as an id gets its usual name, if that is free. */
  nameClassIds(): void {
    for (const [id, [first]] of this.#bindings) {
      const name = isClass(id) ? beanNameOf(id) : '';
      if (name === '' || this.container.registry.knows(name)) continue;
      this.container.registry.add(this.#borrow(id, name, this.#origins.get(first!)!));
    }
  }

  /** Before the registry is sealed: says what each borrowed bean is, now that no module can add to its bindings. */
  describeBorrowed(): void {
    for (const [id, bean] of this.#borrowed) {
      const binding = this.#soleBinding(id);
      bean.scope = binding?.singleton ? 'singleton' : 'prototype';
      bean.lazy = binding?.source === 'given';
      bean.type = binding?.type ?? (isClass(id) ? id : classOf(binding?.constant));
      if (bean.type === Object) bean.type = undefined;
      if (isClass(id) && id !== bean.type) bean.replacedTypes = [id];
      const target = this.#bindings.get(id)?.[0]?.target;
      bean.redirects = target !== undefined && this.#borrowed.has(target) && id !== bean.type;
      if (binding?.source === 'class' && ['service', 'controller'].includes(kindOf(bean.type!))) {
        bean.kind = kindOf(bean.type!) as Bean['kind'];
      }
    }
  }

  /** Once the registry is sealed: hands inversify the classes that need it, and takes away what was replaced. */
  async link(): Promise<void> {
    const { registry } = this.container;
    for (const [id, bean] of this.#borrowed) {
      if (registry.named(bean.name) === bean && this.#bindings.has(id)) continue;
      if (this.#bindings.delete(id)) this.#open().unwatched.unbind(id);
    }
    for (const bean of registry.beans) {
      if (bean.form !== 'class' || bean.options.inject || !needsInversify(bean.type!)) continue;
      await loadInversify();
      const id = Symbol(bean.name);
      this.#open()
        .unwatched.bind(id)
        .to(bean.type as new () => unknown)
        .inTransientScope();
      bean.factory = this.#resolver(id, bean.name);
    }
  }

  /** The definitions of all that the modules can build. */
  definitions(): Bean[] {
    const built = [...this.#bindings.values()]
      .flat()
      .filter(({ source }) => source === 'class' || source === 'computed');
    return built.map((binding) => this.#definitionOf(binding));
  }

  /** Whether a module has bound `id`, on whatever condition. */
  binds(id: ServiceIdentifier): boolean {
    return this.#bindings.has(id);
  }

  /** The definition that does the work for `bean`. */
  lenderOf(bean: Bean): Bean {
    const [id] = (bean.form === 'borrowed' && [...this.#borrowed].find(([, other]) => other === bean)) || NONE;
    const binding = id === undefined ? undefined : this.#soleBinding(id);
    return (binding && this.#adoptive.get(binding)) ?? bean;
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
    // What restore() brought back is on no list. Unbinding all would run a failed deactivation again.
    if (this.#stuck.size > 0) return faults;
    const { unwatched } = this.#containers;
    lifetime.add({ step: 'The deactivation of inversify bindings', path: NONE, run: () => unwatched.unbindAllAsync() });
    return lifetime.close();
  }

  bound<T>(id: ServiceIdentifier<T>, bind: () => BindToFluentSyntax<T>): BindToFluentSyntax<T> {
    this.#changing(id);
    const binding = newBinding(id);
    this.#bindings.set(id, [...(this.#bindings.get(id) ?? NONE), binding]);
    this.#origins.set(binding, this.#origin);
    return watchBinding(bind(), binding, {
      activated: (instance) => this.#adopt(binding, instance),
      asSingleton: (code) => this.container.builder.asSingleton(code),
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

  resolve<T>(resolve: () => T): T {
    const result = this.#counted(false, resolve);
    this.#adoptAgain(result);
    const adopted = this.#resumeAdopted();
    if (adopted) this.container.builder.instanceNow(adopted);
    return result;
  }

  async resolveAsync<T>(resolve: () => Promise<T>): Promise<T> {
    const result = await this.#countedUntilSettled(this.#counted(true, resolve));
    this.#adoptAgain(result);
    const adopted = this.#lastAdopted?.settled === false ? this.#lastAdopted : undefined;
    if (adopted) {
      this.container.builder.resume(adopted);
      await adopted.whenSettled();
      this.container.builder.instanceNow(adopted);
    }
    return result;
  }

  #open(): { watched: Inversify; unwatched: Inversify } {
    return (this.#containers ??= watchedContainer(this));
  }

  #bindOurs(): void {
    this.#ours ??= bindBeans(this.container, {
      inversify: this.#open().unwatched,
      owns: (id, bean) => this.#bindings.has(id) || this.#borrowed.get(id) === bean,
      isSingleton: (id) => this.#bindings.get(id)?.every(({ singleton }) => singleton) ?? false,
      canWait: () => this.#patient,
    });
  }

  #changing(id: ServiceIdentifier): void {
    const ours = this.#ours?.get(id);
    if (ours) {
      throw new HeddleError(
        'CANNOT_REBIND',
        `"${ours.name}" is a bean of the app, and cannot be bound again in app.container.`,
        {
          hint: `Other beans already hold it. Replace it before the boot: createApp({ overrides: { ${ours.name}: … } }).`,
        },
      );
    }
    const borrowed = this.#borrowed.get(id);
    if (!borrowed) return;
    // From here on only inversify knows what the name means, so it is asked each time.
    borrowed.scope = 'prototype';
    borrowed.ready = false;
    this.container.dropShortcuts();
  }

  #borrow(id: ServiceIdentifier, name: string, origin: Origin): Bean {
    const bean = new Bean(name, 'borrowed', undefined, origin);
    bean.factory = this.#resolver(id, name);
    this.#borrowed.set(id, bean);
    return bean;
  }

  /** A factory for the builder. It returns a promise only when its caller can wait and inversify has to. */
  #resolver(id: ServiceIdentifier, name: string): () => unknown {
    let probe: symbol | undefined;
    let resolved: readonly [unknown] | undefined;
    const takeResolved = (): typeof resolved => [resolved, (resolved = undefined)][0];
    return () => {
      const { unwatched } = this.#open();
      if (!this.container.builder.executing!.patient) return this.#counted(false, () => getNow(unwatched, id, name));
      // `getAsync` works synchronously as far as it can, and this binding shows whether that was all the way.
      if (!probe)
        unwatched.bind((probe = Symbol(name))).toResolvedValue((value: unknown) => (resolved = [value]), [id]);
      takeResolved();
      const boxed = this.#counted(true, () => unwatched.getAsync<readonly [unknown]>(probe!));
      const now = takeResolved();
      return now ? now[0] : this.#countedUntilSettled(boxed).then(([value]) => value);
    };
  }

  #counted<T>(patient: boolean, resolve: () => T): T {
    if (this.container.closed) throw appClosed(NONE);
    this.#bindOurs();
    // An earlier resolution's failure is not this one's.
    if (this.#resolutions === 0 && this.#lastAdopted?.settled) this.#lastAdopted = undefined;
    const outer = this.#patient;
    this.#patient = patient;
    this.#resolutions++;
    try {
      return resolve();
    } finally {
      this.#resolutions--;
      this.#patient = outer;
    }
  }

  #countedUntilSettled<T>(resolution: Promise<T>): Promise<T> {
    this.#resolutions++;
    return resolution.finally(() => this.#resolutions--);
  }

  #adopt(binding: Binding, instance: unknown): void {
    if (binding.source === 'given') return this.container.instances.protect(instance);
    // A singleton that is no object still has its place in the order of closing.
    if (!isObject(instance) && !binding.singleton) return;
    const bean = this.#definitionOf(binding);
    // Now, so that a fault keeps inversify from caching the instance, and what gets it next meets the advice.
    this.container.instances.admit(bean, instance);
    this.#lastAdopted = this.container.builder.adopt(bean, instance, this.#lastAdopted);
    if (binding.singleton) this.#unready.push(this.#lastAdopted);
    // A child container or a factory binding's context is at work, and we will not hear when it ends.
    if (this.#resolutions === 0) this.resolve(() => {});
  }

  /** Where inversify hands out a singleton whose wiring failed, tries all such again, since it may hold the others. */
  #adoptAgain(result: unknown): void {
    if (this.#unready.length === 0) return;
    const unready = this.#unready.filter(({ state }) => state !== 'ready');
    const results = Array.isArray(result) ? [result, ...result] : [result];
    const again = unready.some(({ error, instance }) => error && results.includes(instance));
    if (again) this.container.builder.forgetFailures();
    this.#unready = unready.map((build) =>
      again && build.error
        ? (this.#lastAdopted = this.container.builder.adopt(build.bean, build.instance, this.#lastAdopted))
        : build,
    );
  }

  /** The last adoption, if it was unfinished and this is no time inside a synchronous resolution. */
  #resumeAdopted(): Build | undefined {
    const adopted = this.#lastAdopted;
    if (!adopted || adopted.settled || !this.#patient) return undefined;
    this.container.builder.resume(adopted);
    return adopted;
  }

  /** For a boot or close that must not wait for an adoption which a failed resolution left behind. */
  flush(): void {
    this.#resumeAdopted();
  }

  async #release(binding: Binding): Promise<void> {
    this.#stuck.add(binding);
    await this.#open().unwatched.unbindAsync(binding.identifier!);
    this.#stuck.delete(binding);
  }

  #definitionOf(binding: Binding): Bean {
    let bean = this.#adoptive.get(binding);
    if (bean) return bean;
    const { id, type } = binding;
    const name = nameOfId(id);
    bean = new Bean(name || (type ? nameOf(type) : 'anonymous'), 'adopted', type, this.#origins.get(binding)!);
    bean.scope = binding.singleton ? 'singleton' : 'prototype';
    bean.options = { autowire: binding.source === 'class' };
    if (binding.singleton) bean.release = () => this.#release(binding);
    this.#adoptive.set(binding, bean);
    this.declare(bean);
    return bean;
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

function getNow(inversify: Inversify, id: ServiceIdentifier, name: string): unknown {
  try {
    return inversify.get(id);
  } catch (cause) {
    if (!(cause instanceof Error) || !cause.message.startsWith('Unexpected asynchronous service')) throw cause;
    throw new HeddleError('ASYNC_BEAN', `"${name}" is not ready: inversify builds it asynchronously.`, {
      hint: `Use await app.getAsync("${name}").`,
      cause,
    });
  }
}
