import { AsyncResource } from 'node:async_hooks';
import type { HeddleError } from '../../errors/heddle-error.js';
import { NONE, type Hooks, type InstanceHandle } from '../definition/definition.js';
import type { InjectionPoint } from '../definition/references.js';
import type { Lifetime } from '../scope/lifetime.js';
import type { RequestScope } from '../scope/request-scope.js';
import type { BeanState, FieldDependency } from '../wiring/state.js';

/**
 * `due`: can take its next step. `waiting`: for other tasks. `executing`: its own code is on the call stack.
 * `awaiting`: for its own promise.
 */
export type TaskState = 'due' | 'waiting' | 'executing' | 'awaiting' | 'ready' | 'failed';

/** The wait for an aspect is only `preferred`: a cycle drops it. */
export type Wait = 'required' | 'preferred';

/** The request and the lifetime that a new instance belongs to, and the async context that its code runs in. */
export interface CreationContext {
  readonly request: RequestScope | undefined;
  readonly lifetime: Lifetime;
  readonly asyncResource: AsyncResource;
}

/** A field, and the handle of its value. A live field has no handle. */
export interface UnsetField {
  readonly field: FieldDependency;
  readonly handle: InstanceHandle | undefined;
}

/** The making of one instance, from its arguments to its init hooks. */
export class CreationTask implements InstanceHandle {
  state: TaskState = 'due';
  instance: unknown;
  constructed = false;
  error: HeddleError | undefined;

  args: readonly InstanceHandle[] | undefined;
  /** Undefined until the instance has been examined. */
  unsetFields: readonly UnsetField[] | undefined;
  hooks: Hooks | undefined;
  /** Whom it is made for, if its bean wants to know. */
  injectionPoint: InjectionPoint | undefined;

  /** The unfinished tasks that it waits for. */
  needs: Map<CreationTask, Wait> | undefined;
  waiters: CreationTask[] | undefined;
  /** The async contexts of the code that awaits it. */
  callers: AsyncResource[] | undefined;
  /** The cycle that it was last found in, with how many waits of its members lead outside it. */
  cycle: { waitsOutside: number } | undefined;
  /** The members of that cycle, once no wait leads outside. Then only the scheduler can move it on. */
  closedCycle: readonly CreationTask[] | undefined;
  /** The length of its longest chain of arguments that were not ready. In a cycle, lower ranks start first. */
  rank = 0;

  #onSettled: (() => void)[] | undefined;

  constructor(
    readonly bean: BeanState,
    /** The task that first needed this one. */
    readonly parent: CreationTask | undefined,
    readonly context: CreationContext,
    /** Whether whoever asked for it can wait. */
    readonly canAwait: boolean,
  ) {}

  get settled(): boolean {
    return this.state === 'ready' || this.state === 'failed';
  }

  /** Resolves when it is ready or has failed. */
  whenSettled(): Promise<void> {
    if (!this.settled) (this.callers ??= []).push(new AsyncResource('HeddleCaller'));
    return new Promise((resolve) => (this.settled ? resolve() : (this.#onSettled ??= []).push(resolve)));
  }

  settle(state: 'ready' | 'failed'): void {
    this.state = state;
    this.needs = this.waiters = this.callers = this.cycle = this.closedCycle = undefined;
    if (state === 'ready') this.bean.unreadyTasks--;
    this.context.lifetime.taskEnded();
    this.#onSettled?.forEach((resolve) => resolve());
  }

  waitFor(other: CreationTask, how: Wait): void {
    this.needs ??= new Map();
    if (!this.needs.has(other)) (other.waiters ??= []).push(this);
    if (this.needs.get(other) !== 'required') this.needs.set(other, how);
  }

  /** An argument's instance. One that is not ready raises the rank. */
  take(arg: InstanceHandle): unknown {
    if (arg instanceof CreationTask && !arg.settled) this.rank = Math.max(this.rank, arg.rank + 1);
    return arg.instance;
  }

  blockers(): readonly CreationTask[] {
    return this.state === 'waiting' && this.needs ? [...this.needs.keys()] : NONE;
  }

  /** Whether a chain of prototypes leads from another instance of the same bean to this one, and so would never end. */
  repeatsPrototype(): boolean {
    if (this.bean.scope !== 'prototype' || this.bean.definition.source.delegate) return false;
    for (let above = this.parent; above?.bean.scope === 'prototype'; above = above.parent) {
      if (above.bean === this.bean) return true;
    }
    return false;
  }

  /** This task and those that led to it, outermost first. */
  chain(): CreationTask[] {
    const chain: CreationTask[] = [this];
    for (let above = this.parent; above; above = above.parent) chain.push(above);
    return chain.reverse();
  }

  path(): string[] {
    // A bean and the definition that it delegates to share a name, which is listed once.
    return this.chain().flatMap(({ bean, parent }) =>
      parent?.bean.definition.source.delegate && parent.bean.name === bean.name ? NONE : bean.name,
    );
  }
}

/** Whether the handle has its instance, though that may not be wired or started yet. */
export function exists(handle: InstanceHandle): boolean {
  return !(handle instanceof CreationTask) || handle.constructed;
}
