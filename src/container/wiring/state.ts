// What a running app knows about each bean: how to wire it, and its instance.
import type { MemberName } from '../../meta/reflect/classes.js';
import { NONE, type Definition, type Hooks, type InstanceHolder, type Scope } from '../definition/definition.js';

/** What a parameter or field gets: an instance of `bean`, or without one the constant `instance`. */
export interface Dependency extends InstanceHolder {
  readonly bean: BeanState | undefined;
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
export class BeanState implements InstanceHolder {
  /** The definition's scope, until `Container.stopCaching` turns a singleton into a prototype. */
  scope: Scope;
  plan = EMPTY_PLAN;

  /** Whether `instance` is the started singleton or the value. */
  ready: boolean;
  instance: unknown;
  /** A request bean's index in each request's list of instances. */
  slot = -1;
  /** How many of its creation tasks have begun and not succeeded. At 0, a new one cannot be part of an endless chain. */
  unreadyTasks = 0;

  /** Generated code that gives an instance without the scheduler, once the bean has been asked for often. */
  fastPath: (() => unknown) | undefined;
  timesAsked = 0;
  /** Whether one of its dependencies has fetched it while it was being wired. Only the scheduler handles that in full. */
  handedOutEarly = false;

  constructor(readonly definition: Definition) {
    this.scope = definition.scope;
    this.ready = definition.source.form === 'value';
    this.instance = definition.options.value;
  }

  get name(): string {
    return this.definition.name;
  }

  /** The beans that it is known to need. */
  dependencies(): BeanState[] {
    return [...new Set([...this.plan.args, ...this.plan.fields].flatMap(({ bean }) => bean ?? NONE))];
  }
}

/** Gives a definition's state in one container. */
export type StateOf = (definition: Definition) => BeanState;
