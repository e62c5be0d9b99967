// The request scope, for a plugin that must know who is asking and which code finds that out.
import type { Container } from './container.js';
import { CreationTask } from './creation/task.js';
import { appClosed } from './errors.js';
import type { HeldRequestOptions, LookUpObserver, RequestScope, RequestScopes } from './scope/request-scope.js';
import { stateOf, type BeanState } from './wiring/state.js';

/** A request, to be compared by identity. */
export type ActiveRequest = Readonly<Pick<RequestScope, 'open' | 'instances'>>;

export interface RequestBean {
  /** Never an alias. */
  readonly name: string;
  /** Its index in a request's `instances`. */
  readonly slot: number;
}

export class RequestBeans {
  readonly #requests: RequestScopes;

  constructor(private readonly container: Container) {
    this.#requests = container.instantiator.requests;
  }

  current(): ActiveRequest | undefined {
    return this.#requests.current();
  }

  /** Opens a request, as `inRequest()` does, but makes no promise: the caller must `release` it, once. */
  hold(values: object | undefined, options: HeldRequestOptions): ActiveRequest {
    if (this.container.tasks.closing) throw appClosed([]);
    return this.#requests.hold(values, options);
  }

  enter<T>(held: ActiveRequest, fn: () => T): T {
    return this.#requests.enter(held as RequestScope, fn);
  }

  /** Gives a promise only if a bean takes time to close, or fails to. */
  release(held: ActiveRequest): Promise<void> | undefined {
    return this.#requests.release(held as RequestScope);
  }

  /** The option `serves` of the held request that the caller is in, or was in. */
  served(): object | undefined {
    return this.#requests.served();
  }

  /** What `inRequest()` was given, by the beans' names. A request that has ended has nothing. */
  suppliedTo(request: Pick<ActiveRequest, 'instances'>): Record<string, unknown> {
    return this.#requests.suppliedTo(request);
  }

  /** The beans with `carried: true`, each with what the caller's request was given, if anything. */
  carried(): ReturnType<RequestScopes['carried']> {
    return this.#requests.carried();
  }

  /** Adds supplied beans to the caller's request. `giver` names their origin in errors. */
  supply(values: object, giver: string): void {
    this.#requests.supplyLate(values, giver);
  }

  /** From now on, each look-up of a request bean is told to `observer`, in the async context of the code that asks. */
  observe(observer: LookUpObserver): void {
    this.#requests.observer = observer;
    this.container.dropFastPaths();
  }

  /** By its name or an alias. */
  named(name: string): RequestBean | undefined {
    const definition = this.container.registry.named(name);
    return definition?.scope === 'request' ? stateOf(definition) : undefined;
  }

  /** Whether a request bean of that name was replaced, as by a test's `overrides`, or left out by its `when`. */
  isAbsent(name: string): boolean {
    return this.container.registry.absent.some((each) => each.name === name && each.scope === 'request');
  }

  /** Whether that object is the instance of the request bean in the caller's request. */
  isCallers(name: string, instance: object): boolean {
    const { slot } = stateOf(this.container.registry.named(name)!.undecorated);
    return this.current()?.instances[slot] === instance;
  }

  /** The request beans that an instance of this bean was given when it was made, and so reads without a look-up. */
  heldBy(name: string): string[] {
    const definition = this.container.registry.named(name);
    if (!definition) return [];
    const held = new Set<string>();
    const holders = new Set([stateOf(this.container.managingDefinition(definition))]);
    for (const { plan } of holders) {
      for (const { bean } of [...plan.args, ...plan.fields.filter(({ live }) => !live)]) {
        if (bean?.scope === 'request') held.add(bean.name);
        else if (bean?.scope === 'prototype') holders.add(bean);
      }
    }
    return [...held];
  }

  /**
   * Builds the caller's instance, if that can be done. Gives a promise if it takes time. It does nothing while the
   * request builds another bean, which may be waiting for the caller. A failure is left for whoever needs the bean.
   */
  tryToBuild(bean: RequestBean): Promise<unknown> | undefined {
    const scope = this.#requests.current();
    const state = bean as BeanState;
    if (!scope?.open || scope.instances[state.slot] !== undefined) return undefined;
    if (scope.lifetime?.busy || state.definition.source.supplied) return undefined;
    const handle = this.container.scheduler.create(state, true);
    return handle instanceof CreationTask && !handle.settled ? handle.whenSettled() : undefined;
  }
}
