// What a running app knows about each bean: how to wire it, and its instance.
import type { Class, MemberName } from '../../meta/reflect/classes.js';
import { NONE, type Definition, type Hooks, type InstanceHandle, type Scope } from '../definition/definition.js';
import { InjectionPoint } from '../definition/references.js';

/** What a parameter or field gets: an instance of `bean`, or without one the constant `instance`. */
export interface Dependency extends InstanceHandle {
  readonly bean: BeanState | undefined;
  /** The class that was asked for, if it was asked for by class. */
  readonly askedAs?: Class | undefined;
}

export interface FieldDependency extends Dependency {
  readonly field: MemberName;
  /** Found by its name alone, and so injected only into an instance whose constructor left it undefined. */
  readonly byName: boolean;
  /** The field becomes a getter that fetches the bean at each read, since its owner may outlive the bean. */
  readonly live: boolean;
}

/** All that is done for one instance. The scheduler follows it step by step, and the fast path compiles it. */
export interface WiringPlan {
  readonly args: readonly Dependency[];
  /** Only an instance shows which fields there are, so this is empty before the first. */
  readonly fields: readonly FieldDependency[];
  /** Set once an instance has been examined without a fault. */
  readonly hooks: Hooks | undefined;
}

const EMPTY_PLAN: WiringPlan = { args: NONE, fields: NONE, hooks: undefined };

/** The part of a bean that changes. Only the container writes it. */
export class BeanState implements InstanceHandle {
  /** The definition's scope, until `Container.stopCaching` turns a singleton into a prototype. */
  scope: Scope;
  plan = EMPTY_PLAN;

  /** Whether it needs to know whom it is made for: for its own `InjectionPoint`, or to pass that on. */
  wantsInjectionPoint: boolean;

  /** A singleton's creation task, while that is under way or has failed. */
  task: InstanceHandle | undefined;
  /** Whether `instance` is the started singleton or the value. */
  ready: boolean;
  instance: unknown;
  /** A request bean's index in each request's list of instances. */
  slot = -1;
  /** How many of its creation tasks have begun and not succeeded. At 0, a new one cannot be part of an endless chain. */
  unreadyTasks = 0;

  /** Gives an instance without the scheduler, once the bean has been asked for often. */
  fastPath: (() => unknown) | undefined;
  timesAsked = 0;
  /** Whether one of its dependencies has fetched it while it was being wired. Only the scheduler handles that in full. */
  handedOutEarly = false;

  constructor(readonly definition: Definition) {
    this.scope = definition.scope;
    this.wantsInjectionPoint = this.passesOn;
    this.ready = definition.source.constant === true;
    this.instance = definition.options.value;
  }

  get name(): string {
    return this.definition.name;
  }

  /** Whether it is computed at each use, and so must not be kept. */
  get isLive(): boolean {
    return this.definition.source.computedAtEachUse === true;
  }

  /** Whether it is a list or a decorator, which only stands between its arguments and the bean that asked for them. */
  get passesOn(): boolean {
    return this.definition.source.isList === true || this.definition.inner !== undefined;
  }

  /** The singletons that computing this live bean needs. A bean that reads it must start after them. */
  singletonsBehind(): BeanState[] {
    const behind = new Set<BeanState>([this]);
    // A set's loop also visits what is added during it.
    for (const next of behind) {
      if (next.scope === 'prototype') for (const { bean } of next.plan.args) if (bean) behind.add(bean);
    }
    return [...behind].filter(({ scope }) => scope === 'singleton');
  }
}

/** Each bean once, with the members of a list in its place. */
export function beansIn(dependencies: readonly Dependency[]): BeanState[] {
  const beans = dependencies.flatMap(({ bean }) =>
    bean?.definition.source.isList ? beansIn(bean.plan.args) : (bean ?? []),
  );
  return [...new Set(beans)];
}

/** Among a plan's arguments, stands for the `InjectionPoint` of each new instance. */
export const INJECTION_POINT: Dependency = {
  bean: undefined,
  instance: new InjectionPoint(undefined, undefined, undefined),
};

export function stateOf(definition: Definition): BeanState {
  return definition.state(BeanState);
}
