// What a scope means for creation: whether a bean has an instance or a task already, whom a new instance belongs to, and
// where it is kept. The scheduler takes the tasks through their steps.
import { AsyncResource } from 'node:async_hooks';
import { NONE, type InstanceHandle } from '../definition/definition.js';
import { appClosed, prototypeCycle, scopeMismatch } from '../errors.js';
import type { Lifetime } from '../scope/lifetime.js';
import { requestFault, type RequestScope, type RequestScopes } from '../scope/request-scope.js';
import type { BeanState } from '../wiring/state.js';
import { CreationTask, type CreationContext } from './task.js';

interface TaskTable {
  get(bean: BeanState): CreationTask | undefined;
  set(bean: BeanState, task: CreationTask): unknown;
  delete(bean: BeanState): unknown;
}

/** Kept on the beans: a Map that gains and loses one entry for each singleton is rebuilt again and again. */
const SINGLETON_TASKS: TaskTable = {
  get: (bean) => bean.task as CreationTask | undefined,
  set: (bean, task) => (bean.task = task),
  delete: (bean) => (bean.task = undefined),
};

export class TaskStore {
  /** No new singleton is begun once this is set. */
  closing = false;
  /** The task whose own code is running now. The scheduler sets it. */
  executing: CreationTask | undefined;
  readonly appContext: CreationContext;
  /** Failures that the next call may try again. */
  readonly #retryable: [TaskTable, CreationTask][] = [];

  constructor(
    private readonly requests: RequestScopes,
    lifetime: Lifetime,
  ) {
    // A lazy singleton must not be built in the request, or the transaction, of whoever asks first.
    this.appContext = { request: undefined, lifetime, asyncResource: new AsyncResource('HeddleApp') };
  }

  /** What holds or will hold the instance of `bean` for `waiter`, or for a caller when there is none. */
  handleOf(bean: BeanState, waiter: CreationTask | undefined, canAwait: boolean): InstanceHandle {
    if (bean.ready) return bean;
    if (bean.scope === 'prototype') return this.begin(bean, waiter, canAwait);
    let tasks = SINGLETON_TASKS;
    if (bean.scope === 'request') {
      const scope = waiter ? waiter.context.request : this.requests.current();
      if (this.requests.observer) this.#tellObserver(bean, scope, waiter);
      const keeper = !scope && waiter?.chain().findLast((above) => above.bean.scope === 'singleton');
      if (keeper) throw scopeMismatch(this.#pathOf(bean, waiter), keeper.bean.name);
      const instance = scope?.instances[bean.slot];
      if (instance !== undefined) return { instance };
      // A task that began in time may finish, though its request is closing.
      const inTime = scope?.open || (waiter !== undefined && waiter.context.lifetime === scope?.lifetime);
      if (!scope || !inTime || bean.definition.source.supplied)
        throw requestFault(bean, scope, this.#pathOf(bean, waiter));
      tasks = (scope.tasks ??= new Map()) as TaskTable;
    } else if (this.closing && !waiter && !tasks.get(bean)) {
      throw appClosed(this.#pathOf(bean, waiter));
    }
    let task = tasks.get(bean);
    if (!task) tasks.set(bean, (task = this.begin(bean, waiter, canAwait)));
    return task;
  }

  begin(bean: BeanState, waiter: CreationTask | undefined, canAwait: boolean): CreationTask {
    const parent = waiter ?? this.executing;
    const task = new CreationTask(bean, parent, this.#contextFor(bean, waiter), canAwait);
    // A constructor that calls `get` for its own bean can decide when to stop. Injection would go on for ever.
    const byWiring = waiter !== undefined || parent?.bean.definition.source.delegate !== undefined;
    if (byWiring && bean.unreadyTasks > 0 && task.repeatsPrototype()) throw prototypeCycle(task.path());
    bean.unreadyTasks++;
    task.context.lifetime.taskBegan();
    return task;
  }

  /** Keeps the instance where its scope will find it. */
  noteReady(task: CreationTask): void {
    const { bean, instance } = task;
    if (bean.scope === 'request') task.context.request!.instances[bean.slot] = instance;
    if (bean.task !== task) return;
    bean.task = undefined;
    bean.instance = instance;
    bean.ready = true;
  }

  noteFailed(task: CreationTask): void {
    const { bean, context } = task;
    const tasks = bean.scope === 'request' ? (context.request!.tasks as TaskTable | undefined) : SINGLETON_TASKS;
    if (tasks?.get(bean) === task && (bean.definition.lazy || bean.scope !== 'singleton'))
      this.#retryable.push([tasks, task]);
  }

  /** Lets the lazy and request beans that have failed be tried again. */
  forgetFailures(): void {
    for (let next; (next = this.#retryable.pop());) next[0].delete(next[1].bean);
  }

  /** Runs `code` where a singleton's would run: outside any request. */
  asSingleton<T>(code: () => T): T {
    return this.appContext.asyncResource.runInAsyncScope(code);
  }

  /** Whether this singleton is being built, or has failed. */
  tried(bean: BeanState): boolean {
    return bean.task !== undefined;
  }

  /** The singleton's instance if it exists at all, ready or not. */
  earlyInstance(bean: BeanState): unknown {
    const task = SINGLETON_TASKS.get(bean);
    return task?.constructed && !task.error ? task.instance : undefined;
  }

  #tellObserver(bean: BeanState, scope: RequestScope | undefined, waiter: CreationTask | undefined): void {
    const tell = () => this.requests.observer!(bean.name, scope);
    if (!waiter) return tell();
    const { context } = waiter;
    if (waiter.chain().some((above) => above.context === context && above.bean.scope === 'request')) return;
    // A task's step may run in the async context of another caller.
    context.asyncResource.runInAsyncScope(tell);
  }

  #pathOf(bean: BeanState, waiter: CreationTask | undefined): string[] {
    return [...((waiter ?? this.executing)?.path() ?? NONE), bean.name];
  }

  #contextFor(bean: BeanState, waiter: CreationTask | undefined): CreationContext {
    if (bean.scope === 'singleton') return this.appContext;
    if (waiter) return waiter.context;
    const request = this.requests.current();
    const lifetime = this.requests.lifetimeFor(request);
    return { request, lifetime, asyncResource: new AsyncResource('HeddleBean') };
  }
}
