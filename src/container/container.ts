import { HeddleError } from '../errors/heddle-error.js';
import { invalid } from '../errors/options.js';
import { classOf, findDescriptor, isClass, isObject, type Class } from '../meta/reflect/classes.js';
import { dryRun, type DryRun } from './creation/dry-run.js';
import { Instantiator, type InstanceHost } from './creation/instantiator.js';
import { Scheduler } from './creation/scheduler.js';
import { TaskStore } from './creation/task-store.js';
import { CreationTask } from './creation/task.js';
import { NONE, type BeanKey, type Definition, type InstanceHandle } from './definition/definition.js';
import { InjectionPoint, isBeanKey } from './definition/references.js';
import type { Registry } from './definition/registry.js';
import { appClosed, CIRCULAR_IMPORT, gather, ungather } from './errors.js';
import { fastPathFor } from './fast-path/fast-path.js';
import { Lifetime, type Timeouts } from './scope/lifetime.js';
import { RequestScopes, type LateRequests, type RequestOptions } from './scope/request-scope.js';
import { checkGraph } from './wiring/graph-checks.js';
import { DependencyResolver } from './wiring/resolver.js';
import { beansIn, stateOf, type BeanState } from './wiring/state.js';

/** Generating code costs about as much as creating this many instances through the scheduler. */
const ASKS_BEFORE_FAST_PATH = 16;

/** Gives out the beans of a registry, keeps their state, and closes them. */
export class Container {
  readonly scheduler: Scheduler;
  readonly tasks: TaskStore;
  readonly instantiator: Instantiator;
  readonly lifetime: Lifetime;
  readonly #resolver: DependencyResolver;
  /** Set by `close`, if it has left any. */
  lateRequests: LateRequests | undefined;
  readonly #requests: RequestScopes;
  /** The beans behind keys that have been asked for. */
  readonly #found = new Map<BeanKey, BeanState>();
  /** The singletons that `get` has given, by key. The app puts its own map here, and looks there first. */
  singletons = new Map<BeanKey, unknown>();
  readonly #fastPaths = new Map<BeanKey, () => unknown>();
  readonly #withFastPaths = new Set<BeanState>();
  #dependents: { readonly planChanges: number; readonly of: Map<Definition, Definition[]> } | undefined;
  #phase: 'defining' | 'open' | 'closed' = 'defining';

  constructor(
    readonly registry: Registry,
    private readonly host: InstanceHost,
    settings: object,
    timeouts: Timeouts,
  ) {
    const warn = (warning: HeddleError): void => host.warn(warning);
    this.lifetime = new Lifetime(timeouts);
    this.#resolver = new DependencyResolver(registry, settings, warn);
    this.#requests = new RequestScopes(this.lifetime, timeouts, warn, (name, value) => host.checkGiven(name, value));
    this.instantiator = new Instantiator(host, this.#resolver, this.#requests, timeouts, this);
    this.tasks = new TaskStore(this.#requests, this.lifetime);
    this.scheduler = new Scheduler(this.instantiator, this.tasks, timeouts);
  }

  stateOf(this: void, definition: Definition): BeanState {
    return stateOf(definition);
  }

  get closed(): boolean {
    return this.#phase === 'closed';
  }

  /** Once the registry is sealed: finds every fault that needs no instance. */
  link(faults: HeddleError[]): void {
    const beans = this.#allStates();
    this.#requests.link(beans, this.registry.absent);
    beans.forEach((bean) => {
      if (bean.ready) this.instantiator.protect(bean.instance);
      this.#resolver.link(bean, faults);
      if (bean.plan.args.length === 0) return;
      for (const { instance } of bean.plan.args) if (typeof instance === 'function') this.host.noteValue(instance);
    });
    this.#dependents = undefined;
    for (const fault of checkGraph(beans)) faults.push(fault);
  }

  /** Builds and starts these singletons, and gives the faults of those that fail. */
  async start(definitions: readonly Definition[]): Promise<HeddleError[]> {
    this.#phase = 'open';
    const tasks = this.scheduler.createAll(definitions.map(stateOf));
    for (const task of tasks) if (!task.settled) await task.whenSettled();
    return [...new Set(tasks.filter((task) => task.error).map((task) => task.error!))].flatMap(ungather);
  }

  get(key: BeanKey): unknown {
    const fastPath = this.#fastPaths.get(key);
    return fastPath !== undefined ? fastPath() : this.#getAndRemember(key);
  }

  #getAndRemember(key: BeanKey): unknown {
    const bean = this.#found.get(key) ?? this.#lookUp(key);
    // `singletons` is enough for a ready bean, unless another factory without a type could come to fit the same key.
    if (!bean.ready || bean.definition.type === undefined) this.#remember(key, bean);
    const instance = this.instanceOf(bean);
    if (bean.ready) this.singletons.set(key, instance);
    else if (bean.fastPath) this.#fastPaths.set(key, bean.fastPath);
    return instance;
  }

  getAsync(key: BeanKey): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const bean = this.find(key);
      const handle = this.handleOf(bean);
      const deliver = (): void => resolveWithoutThen(resolve, bean, this.scheduler.instanceNow(handle));
      if (handle instanceof CreationTask && !handle.settled) handle.whenSettled().then(deliver).catch(reject);
      else deliver();
    });
  }

  has(key: BeanKey): boolean {
    return this.#candidates(key).length > 0;
  }

  getAll(type: Class): unknown[] {
    const { members, toArray } = this.#list(type, 'getAll()');
    return toArray(members.map((bean) => this.instanceOf(bean)));
  }

  async getAllAsync(type: Class): Promise<unknown[]> {
    const { members, toArray } = this.#list(type, 'getAllAsync()');
    const handles = members.map((bean) => this.handleOf(bean));
    for (const handle of handles) if (handle instanceof CreationTask) await handle.whenSettled();
    return toArray(handles.map((handle) => this.scheduler.instanceNow(handle)));
  }

  find(key: BeanKey): BeanState {
    const found = this.#found.get(key);
    return found ?? this.#remember(key, this.#lookUp(key));
  }

  #remember(key: BeanKey, bean: BeanState): BeanState {
    if (this.#phase === 'open') this.#found.set(key, bean);
    return bean;
  }

  #lookUp(key: BeanKey): BeanState {
    const candidates = this.#candidates(key);
    if (candidates.length !== 1) {
      throw this.registry.missing(key, { path: this.tasks.executing?.path() ?? NONE }, candidates);
    }
    return stateOf(candidates[0]!);
  }

  instanceOf(bean: BeanState): unknown {
    if (bean.fastPath !== undefined) return bean.fastPath();
    const instance = this.#create(bean);
    const asked = ++bean.timesAsked;
    // A graph that cannot be compiled now may be once its lazy singletons are built, so try again at each doubling.
    if (bean.scope !== 'singleton' && asked >= ASKS_BEFORE_FAST_PATH && (asked & (asked - 1)) === 0) {
      bean.fastPath = fastPathFor(bean, this.instantiator, () => this.#create(bean));
      this.#withFastPaths.add(bean);
    }
    return instance;
  }

  /** Begins the instance for a caller that can wait. */
  handleOf(bean: BeanState): InstanceHandle {
    this.#assertOpen([bean.name]);
    return bean.fastPath && !this.#mayWait(bean) ? { instance: bean.fastPath() } : this.scheduler.create(bean, true);
  }

  /** All or nothing: every bean is had before the first field is set. */
  autowire(target: object): void {
    if (!isObject(target)) throw invalid('The argument of autowire()', 'an object', target);
    this.#assertOpen(NONE);
    const report = { faults: [], path: () => NONE };
    const fields = this.#resolver.resolveFields(undefined, target, report);
    if (report.faults.length > 0) throw gather(report.faults);
    const handles = fields.map((each) => {
      const { bean, live, field } = each;
      if (!bean || live) return each;
      if (!bean.wantsInjectionPoint) return { instance: this.instanceOf(bean) };
      return { instance: this.#create(bean, new InjectionPoint(undefined, classOf(target), field)) };
    });
    fields.forEach((field, index) => this.instantiator.setField(target, field, handles[index], report.path));
  }

  inRequest<T>(fn: () => T, values: object | undefined, options?: RequestOptions): T {
    if (typeof fn !== 'function') throw invalid('The first argument of inRequest()', 'a function', fn);
    if (this.tasks.closing) throw appClosed(NONE);
    const lateWork = options?.lateWork;
    if (lateWork !== undefined && typeof lateWork !== 'function') throw invalid('"lateWork"', 'a function', lateWork);
    return this.#requests.run(fn, values, options);
  }

  /** The definition under which the bean's instances are advised, wired and closed: its own, unless it delegates. */
  managingDefinition(bean: Definition): Definition {
    return bean.source.delegate?.definition() ?? bean;
  }

  /** The beans that are known to need it. Worked out for all at once, since a plugin may ask about each in turn. */
  dependentsOf(bean: Definition): readonly Definition[] {
    const { planChanges } = this.instantiator;
    if (this.#dependents?.planChanges !== planChanges) {
      const of = new Map(this.registry.definitions.map((each): [Definition, Definition[]] => [each, []]));
      for (const user of of.keys()) for (const used of this.dependenciesOf(user)) of.get(used)!.push(user);
      this.#dependents = { planChanges, of };
    }
    return this.#dependents.of.get(bean) ?? NONE;
  }

  /** The beans that it is known to need. */
  dependenciesOf(bean: Definition): Definition[] {
    const { hosted } = bean.undecorated.source;
    if (hosted) return [...new Set(hosted.dependencies.flatMap((name) => this.registry.named(name) ?? []))];
    const { args, fields } = stateOf(this.managingDefinition(bean)).plan;
    return this.#registered(beansIn([...args, ...fields]));
  }

  /** The beans that would be injected into the fields of `instance`, were it this bean's. Nothing is built or set. */
  dependenciesInFields(bean: Definition, instance: object): Definition[] {
    const fields = this.#resolver.resolveFields(bean, instance, { faults: [], path: () => NONE });
    return this.#registered(beansIn(fields));
  }

  /**
   * Constructs these classes without starting them, for the faults in their fields. They are closed with the app.
   *
   * @param inspecting If so, no destroy hook runs, but only a dispose method.
   */
  dryRun(beans: readonly Definition[], inspecting: boolean): DryRun {
    const { instantiator, lifetime } = this;
    return dryRun(beans.map(stateOf), instantiator, (bean, instance) =>
      instantiator.closeUnstarted(bean, instance, lifetime, inspecting),
    );
  }

  checkGraph(): HeddleError[] {
    return checkGraph(this.#allStates());
  }

  /** From now on the bean's source is asked at each use, since it may give another instance each time. */
  stopCaching(definition: Definition): void {
    Object.assign(stateOf(definition), { scope: 'prototype', ready: false, instance: undefined });
    this.#dependents = undefined;
    this.dropFastPaths();
  }

  dropFastPaths(): void {
    for (const bean of this.#withFastPaths) {
      bean.fastPath = undefined;
      bean.timesAsked = 0;
    }
    this.#withFastPaths.clear();
    this.#fastPaths.clear();
    this.singletons.clear();
  }

  /** Waits for the open requests, up to `timeouts.drain`. All beans stay alive meanwhile. */
  drain(): Promise<HeddleError[]> {
    return this.#requests.drain();
  }

  /** Keeps `drain` from waiting for the caller's own request. */
  excuseCurrentRequest(): void {
    this.#requests.excuseCurrent();
  }

  /** Beans that exist stay within reach until the last has been closed. */
  async close(): Promise<HeddleError[]> {
    this.tasks.closing = true;
    const faults = [...(await this.#requests.close()), ...(await this.lifetime.close())];
    this.#phase = 'closed';
    this.#found.clear();
    this.dropFastPaths();
    this.lateRequests = this.#requests.disable();
    return faults;
  }

  #create(bean: BeanState, injectionPoint?: InjectionPoint): unknown {
    if (this.#phase !== 'open') this.#assertOpen([bean.name]);
    return bean.ready ? bean.instance : this.scheduler.instanceNow(this.scheduler.create(bean, false, injectionPoint));
  }

  /** In a request with tasks under way, a fast path falls back on a call that cannot wait, so one that can avoids it. */
  #mayWait(bean: BeanState): boolean {
    return !bean.definition.source.supplied && this.#requests.current()?.lifetime?.busy === true;
  }

  #candidates(key: BeanKey): readonly Definition[] {
    if (!isBeanKey(key) && key !== '') {
      throw invalid('What is asked for', "a bean's name or class", key, CIRCULAR_IMPORT);
    }
    const declared = this.registry.candidates(key);
    return declared.length > 0 || typeof key === 'string' ? declared : this.#resolver.lists.foundAs(key);
  }

  #list(type: Class, method: string) {
    if (!isClass(type)) throw invalid(`The argument of ${method}`, 'a class or a marker', type);
    this.#assertOpen(NONE);
    const list = this.#resolver.lists.toGet(type);
    const specs = list.source.signature!(list).specs as readonly { readonly definition: Definition }[];
    return {
      members: specs.map(({ definition }) => stateOf(definition)),
      toArray: (instances: unknown[]) => list.source.create!(list, instances) as unknown[],
    };
  }

  /** A list may hold a definition that stands for all bindings of a name. This gives the one registered under it. */
  #registered(beans: readonly BeanState[]): Definition[] {
    return beans.map(({ name }) => this.registry.named(name)!);
  }

  #allStates(): BeanState[] {
    return this.registry.buildable.map(stateOf);
  }

  #assertOpen(path: readonly string[]): void {
    if (this.#phase === 'closed') throw appClosed(path);
    if (this.#phase === 'open') return;
    throw new HeddleError('APP_NOT_STARTED', `${path.length > 0 ? `"${path[0]}" cannot` : 'No bean can'} be had yet.`, {
      hint: 'An "enhance" function sees definitions, not instances. Ask inside the method that it adds, or in "bootstrap".',
    });
  }
}

/** Resolving with a thenable calls its `then`, which would run a query builder. So `then` is hidden meanwhile. */
function resolveWithoutThen(resolve: (value: unknown) => void, bean: BeanState, instance: unknown): void {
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
