// Takes each instance through its steps: arguments, construction, fields, init hooks. Each instance has a task, which
// waits for the tasks of its dependencies. Steps come off a stack instead of recursing, so depth is no limit, and tasks
// that await run side by side. When the stack is empty and tasks still wait for each other, their cycle is resolved.
import { HeddleError } from '../../errors/heddle-error.js';
import { isInstance } from '../../support/values.js';
import { actualClass, NONE, type Definition, type InstanceHandle } from '../definition/definition.js';
import { InjectionPoint } from '../definition/references.js';
import { argumentCycle, beanFailed, scopeMismatch } from '../errors.js';
import { cyclesFrom, shortestPath } from '../graph.js';
import { TimedOut, withTimeout, type Timeouts } from '../scope/lifetime.js';
import { INJECTION_POINT, type BeanState, type Dependency, type FieldDependency } from '../wiring/state.js';
import type { Instantiator } from './instantiator.js';
import type { TaskStore } from './task-store.js';
import { CreationTask, exists, type Wait } from './task.js';
import { asStartOf } from './waiting-callers.js';

/** Tasks that start together: a single one, or the members of a cycle. */
type Group = readonly CreationTask[];

export class Scheduler {
  /** If set, it runs each constructor, factory and hook. */
  around: (<T>(bean: Definition, code: () => T) => T) | undefined;
  readonly #due: CreationTask[] = [];
  /** Tasks that may have come to wait in a cycle since the last search. */
  #suspects: CreationTask[] = [];
  #closedCycles: Group[] = [];

  constructor(
    private readonly instantiator: Instantiator,
    private readonly tasks: TaskStore,
    private readonly timeouts: Timeouts,
  ) {}

  /** Builds these singletons as far as can be done without waiting. Gives the tasks that did not succeed at once. */
  createAll(beans: readonly BeanState[]): CreationTask[] {
    const unready: CreationTask[] = [];
    beans.forEach((bean) => {
      const handle = this.tasks.handleOf(bean, undefined, true);
      if (!(handle instanceof CreationTask)) return;
      for (let next: CreationTask | undefined = handle; next; next = this.#due.pop()) this.#step(next);
      if (handle.state !== 'ready') unready.push(handle);
    });
    this.#run();
    return unready;
  }

  /** Builds one instance as far as can be done without waiting. */
  create(bean: BeanState, canAwait: boolean, injectionPoint?: InjectionPoint): InstanceHandle {
    this.tasks.forgetFailures();
    const handle = this.tasks.handleOf(bean, undefined, canAwait);
    if (!(handle instanceof CreationTask)) return handle;
    handle.injectionPoint = injectionPoint;
    this.resume(handle);
    return handle;
  }

  /** A task that wires and starts an instance made elsewhere, once `after` is ready. It rests until resumed or needed. */
  adopt(bean: BeanState, instance: unknown, after: CreationTask | undefined): CreationTask {
    const task = this.tasks.begin(bean, undefined, this.tasks.executing?.canAwait ?? true);
    task.args = NONE;
    task.instance = instance;
    task.constructed = true;
    if (after && !after.settled) task.waitFor(after, 'required');
    return task;
  }

  resume(task: CreationTask): void {
    this.#due.push(task);
    // Inside a bean's own code, stop as soon as this task is settled. The outer run that called that code does the rest.
    this.#run(this.tasks.executing && task);
  }

  /** The instance, for a caller that cannot wait. One that its own dependency asks for is handed out unfinished. */
  instanceNow(handle: InstanceHandle): unknown {
    if (!(handle instanceof CreationTask) || handle.state === 'ready') return handle.instance;
    if (handle.error) throw handle.error;
    const toCaller = this.#pathTo(handle, 'executing');
    if (toCaller && handle.constructed) {
      handle.bean.handedOutEarly = true;
      this.instantiator.wire(handle);
      return handle.instance;
    }
    if (toCaller)
      throw argumentCycle([...toCaller, ...this.tasks.executing!.path().slice(toCaller.length), handle.bean.name]);
    const path = this.#pathTo(handle, 'awaiting') ?? [handle.bean.name];
    const why = path.length > 1 ? `it needs "${path.at(-1)}", which` : 'it';
    throw new HeddleError('ASYNC_BEAN', `"${handle.bean.name}" is not ready: ${why} starts asynchronously.`, {
      path,
      hint: `Use await app.getAsync("${handle.bean.name}").`,
    });
  }

  /** Whether `task` waits for the code that is running now, so that awaiting it there would never end. */
  waitsForCaller(task: CreationTask): boolean {
    return this.tasks.executing !== undefined && this.#pathTo(task, 'executing') !== undefined;
  }

  #pathTo(from: CreationTask, state: CreationTask['state']): string[] | undefined {
    const isGoal = (task: CreationTask): boolean => task.state === state;
    const path = isGoal(from) ? [from] : shortestPath(from, (task) => task.blockers(), isGoal);
    return path?.map((task) => task.bean.name);
  }

  #run(goal?: CreationTask): void {
    while (!goal?.settled) {
      const next = this.#due.pop();
      if (next) this.#step(next);
      else if (this.#closedCycles.length > 0) this.#resolveCycle(this.#closedCycles.pop()!);
      else if (this.#suspects.length > 0) this.#findClosedCycles();
      else return;
    }
  }

  #step(task: CreationTask): void {
    if (task.state !== 'due') return;
    try {
      if (!task.args) {
        const { args } = task.bean.plan;
        task.args = args.length === 0 ? NONE : args.map((dependency) => this.#require(task, dependency));
        if (this.#mustWait(task)) return;
      }
      if (!task.constructed && !this.#construct(task)) return;
      if (!task.unsetFields) {
        this.#resolveFields(task);
        if (this.#mustWait(task)) return;
      }
      this.#start([task]);
    } catch (error) {
      this.#fail([task], error);
    }
  }

  /** Begins a dependency if need be, and has `task` wait for it. */
  #require(task: CreationTask, dependency: Dependency & Partial<FieldDependency>): InstanceHandle {
    const { bean, field } = dependency;
    if (!bean)
      return dependency === INJECTION_POINT && task.injectionPoint ? { instance: task.injectionPoint } : dependency;
    if (bean.ready) return bean;
    if (bean.isLive && task.context === this.tasks.appContext) {
      const singleton = task.chain().findLast((above) => above.bean.scope === 'singleton');
      throw scopeMismatch([...task.path(), bean.name], singleton?.bean.name, true);
    }
    const handle = this.tasks.handleOf(bean, task, task.canAwait);
    if (bean.wantsInjectionPoint && bean.scope === 'prototype' && handle instanceof CreationTask) {
      const { name, type, role } = task.bean.definition;
      const actual = task.constructed ? actualClass(task.bean.definition, task.instance) : type;
      handle.injectionPoint = task.bean.passesOn
        ? task.injectionPoint
        : new InjectionPoint(role === 'unregistered' ? undefined : name, actual, field);
    }
    this.#waitFor(task, handle);
    return handle;
  }

  #waitFor(task: CreationTask, handle: InstanceHandle | undefined, how: Wait = 'required'): void {
    if (!(handle instanceof CreationTask)) return;
    if (handle.error) throw handle.error;
    if (!handle.settled && (how === 'required' || handle.state !== 'executing')) task.waitFor(handle, how);
  }

  #mustWait(task: CreationTask): boolean {
    if (!task.needs?.size) return false;
    task.state = 'waiting';
    this.#suspects.push(task);
    this.#schedule(task);
    return true;
  }

  #schedule(waiter: CreationTask): void {
    for (const other of [...(waiter.needs?.keys() ?? NONE)].reverse()) if (other.state === 'due') this.#due.push(other);
  }

  /** Calls the constructor or factory. False if the instance has to be awaited. */
  #construct(task: CreationTask): boolean {
    const { definition } = task.bean;
    const { source } = definition;
    const step = source.form === 'factory' || source.form === 'live' ? 'The factory' : 'The constructor';
    const args = task.args!.length === 0 ? [] : task.args!.map((arg) => task.take(arg));
    const made = this.#execute(task, step, () => this.instantiator.create(definition, args));
    if (!source.awaited || !isInstance(made, Promise)) {
      this.#accept(task, made);
      return true;
    }
    this.#await([task], task, step, made, (instance) => {
      this.#accept(task, instance);
      this.#due.push(task);
    });
    return false;
  }

  #accept(task: CreationTask, instance: unknown): void {
    task.instance = instance;
    task.constructed = true;
    task.state = 'due';
    if (!task.closedCycle) return;
    for (const waiter of task.waiters ?? NONE)
      if (waiter.closedCycle === task.closedCycle) this.#constructEarly(waiter);
  }

  /** Has the new instance advised, and finds what its fields require. */
  #resolveFields(task: CreationTask): void {
    const { fields, aspects } = this.instantiator.examine(task);
    for (let index = 0; index < aspects.length; index++)
      this.#waitFor(task, this.tasks.handleOf(aspects[index]!, task, task.canAwait), 'preferred');
    this.#waitFor(task, task.bean.definition.source.delegate?.pending());
    for (let index = 0; index < fields.length; index++) {
      const { bean, live } = fields[index]!;
      if (!live || !bean!.isLive) continue;
      for (const singleton of bean!.singletonsBehind())
        this.#waitFor(task, this.tasks.handleOf(singleton, task, task.canAwait));
    }
    task.unsetFields =
      fields.length === 0
        ? NONE
        : fields.map((field) => ({ field, handle: field.live ? undefined : this.#require(task, field) }));
  }

  /** Wires all of `group`, then runs their init hooks one after another. They become ready together. */
  #start(group: Group): void {
    group.forEach((task) => (task.state = 'executing'));
    group.forEach((task) => {
      if (task.unsetFields!.length > 0) this.#execute(task, 'The wiring', () => this.instantiator.wire(task));
    });
    this.#initialise(group, 0, 0);
  }

  #initialise(group: Group, firstMember: number, firstHook: number): void {
    for (let member = firstMember, hook = firstHook; member < group.length; member++, hook = 0) {
      const task = group[member]!;
      const { init } = task.hooks!;
      if (hook === 0 && this.instantiator.observers.length > 0)
        this.#execute(task, 'The observer', () => this.instantiator.observe(task));
      while (hook < init.length) {
        const name = init[hook++]!;
        const step = `The init hook ${String(name)}()`;
        const result = this.#execute(task, step, () => this.instantiator.callInit(task, name));
        if (!result) continue;
        return this.#await(group, task, step, result, () => {
          for (const other of group) other.state = 'executing';
          this.#initialise(group, member, hook);
        });
      }
      this.instantiator.closeLater(task, task.context.lifetime);
    }
    for (let member = 0; member < group.length; member++) this.#finish(group[member]!);
  }

  #finish(task: CreationTask): void {
    const { waiters } = task;
    this.tasks.noteReady(task);
    task.settle('ready');
    if (waiters) for (const waiter of waiters.reverse()) if (waiter.needs?.delete(task)) this.#wake(waiter);
  }

  #wake(waiter: CreationTask): void {
    if (waiter.state !== 'waiting') return;
    if (waiter.needs!.size === 0) {
      waiter.state = 'due';
      this.#due.push(waiter);
    } else if (waiter.cycle && --waiter.cycle.waitsOutside <= 0) {
      // Not before, or a large cycle would be searched again for each task that it waits for.
      this.#suspects.push(waiter);
    }
  }

  /** Fails the group, and every task that waits for one of it. */
  #fail(group: Group, thrown: unknown): void {
    const error = beanFailed('The wiring', group[0]!.path(), thrown);
    const failing = new Set(group);
    for (const task of failing) {
      if (task.settled) continue;
      for (const waiter of task.waiters ?? NONE) if (waiter.needs?.has(task)) failing.add(waiter);
      // The dependencies that it began must still run to their end, because closing waits for every task.
      this.#schedule(task);
      this.tasks.noteFailed(task);
      if (task.constructed) this.instantiator.abandon(task);
      task.error = error;
      task.settle('failed');
    }
  }

  /** Runs the user's code for a task, in that task's async context. */
  #execute<T>(task: CreationTask, step: string, code: () => T): T {
    const outer = this.tasks.executing;
    this.tasks.executing = task;
    task.state = 'executing';
    try {
      const { around } = this;
      const run = around ? () => around(task.bean.definition, code) : code;
      const result = task.context.asyncResource.runInAsyncScope(asStartOf<T>, undefined, task, run);
      if (task.error) throw task.error;
      return result;
    } catch (cause) {
      throw beanFailed(step, task.path(), cause);
    } finally {
      this.tasks.executing = outer;
    }
  }

  /** Suspends the group until `work`, which is that of its member `task`, settles or times out. */
  #await(group: Group, task: CreationTask, step: string, promise: Promise<unknown>, next: (value: unknown) => void) {
    for (const member of group) member.state = 'awaiting';
    const describe = () => ({ step: `${step} of "${task.bean.name}"`, path: task.path() });
    const giveUp = (error: unknown): void => {
      this.#fail(group, beanFailed(step, task.path(), error));
      if (error instanceof TimedOut) this.instantiator.closeWhenDone(task, promise);
    };
    const goOn = ([value]: readonly unknown[]): void => {
      if (task.settled) return this.instantiator.closeWhenDone(task, promise);
      try {
        next(value);
      } catch (error) {
        this.#fail(group, error);
      }
    };
    // In a box, or the timeout's promise would adopt a value that has a `then`.
    const boxed = promise.then((value) => [value]);
    const settled = withTimeout(boxed, this.timeouts, 'start', describe).then(goOn, giveUp);
    void settled.then(() => this.#run());
  }

  #findClosedCycles(): void {
    const suspects = this.#suspects;
    this.#suspects = [];
    const isClosed = (members: Group): boolean => {
      const cycle = { waitsOutside: 0 };
      for (const member of members) member.cycle = cycle;
      for (const member of members)
        cycle.waitsOutside += member.blockers().filter((other) => other.cycle !== cycle).length;
      return cycle.waitsOutside === 0;
    };
    this.#closedCycles = cyclesFrom(suspects, (task) => task.blockers())
      .filter(isClosed)
      .reverse();
  }

  /**
   * Resolves a dependency cycle. If all members are constructed, they are wired and started together. Before that, it
   * first stops waiting for aspects, and only then passes a constructor an argument that is not initialised yet.
   */
  #resolveCycle(cycle: Group): void {
    if (cycle.some((member) => member.state !== 'waiting')) return;
    try {
      const unconstructed = cycle.filter((member) => !member.constructed);
      const advised = cycle.filter((member) => [...member.needs!.values()].includes('preferred'));
      if (unconstructed.length + advised.length === 0) return this.#start(cycle.toSorted((a, b) => a.rank - b.rank));

      for (const member of cycle) if (member.unsetFields) this.instantiator.wire(member);
      for (const member of cycle) this.#suspects.push(member);
      for (const member of advised) {
        for (const [other, how] of member.needs!) if (how === 'preferred') member.needs!.delete(other);
        this.#wake(member);
      }
      if (advised.length > 0) return;

      for (const member of unconstructed) member.closedCycle = cycle;
      for (const member of unconstructed) this.#constructEarly(member);
      const [stuck] = unconstructed;
      if (unconstructed.every((member) => member.state === 'waiting'))
        throw argumentCycle([...stuck!.path(), stuck!.bean.name]);
    } catch (error) {
      this.#fail(cycle, error);
    }
  }

  /** Lets a member of a cycle be constructed from arguments that exist, though they are not ready. */
  #constructEarly(member: CreationTask): void {
    if (member.state !== 'waiting' || member.constructed || !member.args!.every(exists)) return;
    member.state = 'due';
    this.#due.push(member);
  }
}
