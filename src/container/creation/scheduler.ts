// Takes each instance through its steps: arguments, construction, fields, init hooks. A build that needs others waits
// for them, and steps come off a stack, so depth is no limit and builds that await go on side by side. When the stack
// is empty and builds still wait for each other, their cycle is untied.
import { AsyncResource } from 'node:async_hooks';
import { HeddleError } from '../../errors/heddle-error.js';
import { NONE, readsLive, type Bean, type Holder, type Link } from '../definition/bean.js';
import { Build, exists, type Setting } from './task.js';
import { appClosed, argumentCycle, beanFailed, prototypeCycle, scopeMismatch } from '../errors.js';
import { cyclesFrom, shortestPath } from '../graph.js';
import type { Instances } from './instantiator.js';
import { TimedOut, withTimeout, type Lifetime, type Timeouts } from '../scope/lifetime.js';
import { requestFault, type Requests, type RequestScope } from '../scope/request-scope.js';

export class Builder {
  /** No new singleton is begun once this is set. */
  closing = false;
  readonly #appSetting: Setting;
  /** The singletons being built or failed, and for each request its beans'. */
  readonly #singletons = new Map<Bean, Build>();
  readonly #ofRequests = new WeakMap<RequestScope, Map<Bean, Build>>();
  /** Failures that the next call may try again. */
  readonly #retryable: [Map<Bean, Build>, Build][] = [];
  readonly #due: Build[] = [];
  /** Builds that may have come to wait in a cycle since the last search. */
  #suspects: Build[] = [];
  #knots: (readonly Build[])[] = [];
  #executing: Build | undefined;

  constructor(
    private readonly instances: Instances,
    private readonly requests: Requests,
    private readonly timeouts: Timeouts,
    lifetime: Lifetime,
  ) {
    // A lazy singleton must not be built in the request, or the transaction, of whoever asks first.
    this.#appSetting = { request: undefined, lifetime, context: new AsyncResource('HeddleApp') };
  }

  /** The build whose own code is running now. */
  get executing(): Build | undefined {
    return this.#executing;
  }

  /** Builds these singletons as far as can be done without waiting. */
  buildAll(beans: readonly Bean[]): Build[] {
    const builds: Build[] = [];
    for (const bean of beans) {
      const holder = this.#holderOf(bean, undefined, true);
      if (!(holder instanceof Build)) continue;
      builds.push(holder);
      this.#due.push(holder);
      for (let next = this.#due.pop(); next; next = this.#due.pop()) this.#step(next);
    }
    this.#run();
    return builds;
  }

  /** Builds one instance as far as can be done without waiting. */
  build(bean: Bean, patient: boolean): Holder {
    this.forgetFailures();
    const holder = this.#holderOf(bean, undefined, patient);
    if (holder instanceof Build) this.resume(holder);
    return holder;
  }

  /** Lets the lazy and request beans that have failed be tried again. */
  forgetFailures(): void {
    for (const [builds, failed] of this.#retryable.splice(0)) builds.delete(failed.bean);
  }

  /** Runs `code` where a singleton's would run: outside any request. */
  asSingleton<T>(code: () => T): T {
    return this.#appSetting.context.runInAsyncScope(code);
  }

  /** A build for an instance that someone else made. It takes no step until it is resumed or waited for. */
  adopt(bean: Bean, instance: unknown, after: Build | undefined): Build {
    const build = this.#begin(bean, undefined, this.#executing?.patient ?? true);
    build.args = NONE;
    build.instance = instance;
    build.constructed = true;
    if (after && !after.settled) build.waitFor(after, 'required');
    return build;
  }

  resume(build: Build): void {
    this.#due.push(build);
    // Called from a bean's own code, it does no more than it must: the run beneath does the rest.
    this.#run(this.#executing && build);
  }

  /** The instance, for a caller that cannot wait. One that its own dependency asks for is handed out unfinished. */
  instanceNow(holder: Holder): unknown {
    if (!(holder instanceof Build) || holder.state === 'ready') return holder.instance;
    if (holder.error) throw holder.error;
    const toCaller = this.#pathTo(holder, 'executing');
    if (toCaller && holder.constructed) {
      holder.bean.handedOutEarly = true;
      this.instances.wire(holder);
      return holder.instance;
    }
    if (toCaller)
      throw argumentCycle([...toCaller, ...this.#executing!.path().slice(toCaller.length), holder.bean.name]);
    const path = this.#pathTo(holder, 'awaiting') ?? [holder.bean.name];
    const why = path.length > 1 ? `it needs "${path.at(-1)}", which` : 'it';
    throw new HeddleError('ASYNC_BEAN', `"${holder.bean.name}" is not ready: ${why} starts asynchronously.`, {
      path,
      hint: `Use await app.getAsync("${holder.bean.name}").`,
    });
  }

  /** Whether to wait for `build` would be to wait for the code that is running now. */
  waitsForCaller(build: Build): boolean {
    return this.#executing !== undefined && this.#pathTo(build, 'executing') !== undefined;
  }

  /** Whether this singleton is being built, or has failed. */
  tried(bean: Bean): boolean {
    return this.#singletons.has(bean);
  }

  /** The singleton's instance if it exists at all, ready or not. */
  earlyInstance(bean: Bean): unknown {
    const build = this.#singletons.get(bean);
    return build?.constructed && !build.error ? build.instance : undefined;
  }

  #pathTo(from: Build, state: Build['state']): string[] | undefined {
    const path =
      from.state === state
        ? [from]
        : shortestPath(
            from,
            (build) => build.blockers(),
            (build) => build.state === state,
          );
    return path?.map((build) => build.bean.name);
  }

  #run(goal?: Build): void {
    while (!goal?.settled) {
      const next = this.#due.pop();
      if (next) this.#step(next);
      else if (this.#knots.length > 0) this.#untie(this.#knots.pop()!);
      else if (this.#suspects.length > 0) this.#findKnots();
      else return;
    }
  }

  #step(build: Build): void {
    if (build.state !== 'due') return;
    try {
      if (!build.args) {
        build.args = build.bean.args.length === 0 ? NONE : build.bean.args.map((link) => this.#need(build, link));
        if (this.#mustWait(build)) return;
      }
      if (!build.constructed && !this.#construct(build)) return;
      if (!build.wires) {
        this.#look(build);
        if (this.#mustWait(build)) return;
      }
      this.#start([build]);
    } catch (error) {
      this.#fail([build], error);
    }
  }

  #need(build: Build, link: Link): Holder {
    const holder = link.bean ? this.#holderOf(link.bean, build, build.patient) : link;
    if (holder instanceof Build) {
      if (holder.error) throw holder.error;
      if (!holder.settled) build.waitFor(holder, 'required');
    }
    return holder;
  }

  #mustWait(build: Build): boolean {
    if (!build.needs?.size) return false;
    build.state = 'waiting';
    this.#suspects.push(build);
    this.#schedule(build);
    return true;
  }

  #schedule(waiter: Build): void {
    for (const other of [...(waiter.needs?.keys() ?? NONE)].reverse()) if (other.state === 'due') this.#due.push(other);
  }

  /** What holds or will hold the instance of `bean` for `waiter`, or for a caller when there is none. */
  #holderOf(bean: Bean, waiter: Build | undefined, patient: boolean): Holder {
    if (bean.ready) return bean;
    if (bean.scope === 'prototype') return this.#begin(bean, waiter, patient);
    const path = (): string[] => [...((waiter ?? this.#executing)?.path() ?? NONE), bean.name];
    let builds = this.#singletons;
    if (bean.scope === 'request') {
      const scope = waiter ? waiter.setting.request : this.requests.current();
      const holder = !scope && waiter?.chain().findLast((above) => above.bean.singleton);
      if (holder) throw scopeMismatch(path(), holder.bean.name);
      const instance = scope?.instances[bean.slot];
      if (instance !== undefined) return { instance };
      // A build that began in time may finish, though its request is closing.
      const inTime = scope?.open || (waiter !== undefined && waiter.setting.lifetime === scope?.lifetime);
      if (!scope || !inTime || bean.form === 'supplied') throw requestFault(bean, scope, path());
      builds = this.#ofRequests.get(scope) ?? new Map();
      this.#ofRequests.set(scope, builds);
    } else if (this.closing && !waiter && !builds.has(bean)) {
      throw appClosed(path());
    }
    let build = builds.get(bean);
    if (!build) builds.set(bean, (build = this.#begin(bean, waiter, patient)));
    return build;
  }

  #begin(bean: Bean, waiter: Build | undefined, patient: boolean): Build {
    const parent = waiter ?? this.#executing;
    const build = new Build(bean, parent, this.#settingFor(bean, waiter), patient);
    // A constructor that asks for its own kind decides for itself when to stop; wiring never would.
    const byWiring = waiter !== undefined || parent?.bean.form === 'borrowed';
    if (byWiring && bean.unreadyBuilds > 0 && build.repeatsPrototype()) throw prototypeCycle(build.path());
    bean.unreadyBuilds++;
    build.setting.lifetime.buildBegan();
    return build;
  }

  #settingFor(bean: Bean, waiter: Build | undefined): Setting {
    if (bean.singleton) return this.#appSetting;
    if (waiter) return waiter.setting;
    const request = this.requests.current();
    const lifetime = request?.open ? this.requests.lifetimeOf(request) : this.#appSetting.lifetime;
    return { request, lifetime, context: new AsyncResource('HeddleBean') };
  }

  /** Whether the instance exists now. */
  #construct(build: Build): boolean {
    const { bean } = build;
    const step = bean.form === 'factory' ? 'The factory' : 'The constructor';
    for (const arg of build.args!)
      if (arg instanceof Build && !arg.settled) build.rank = Math.max(build.rank, arg.rank + 1);
    const made = this.#execute(build, step, () => this.instances.create(bean, build.args!));
    const accept = (instance: unknown): void => {
      build.instance = instance;
      build.constructed = true;
      build.state = 'due';
      for (const waiter of build.knot ? (build.waiters ?? NONE) : NONE)
        if (waiter.knot === build.knot) this.#force(waiter);
    };
    if (!bean.factory || !(made instanceof Promise)) {
      accept(made);
      return true;
    }
    this.#await([build], build, step, made, (instance) => {
      accept(instance);
      this.#due.push(build);
    });
    return false;
  }

  /** Has the new instance advised, and finds what its fields need. */
  #look(build: Build): void {
    const { fields, aspects, awaited } = this.instances.examine(build);
    for (const aspect of aspects) {
      const holder = this.#holderOf(aspect, build, build.patient);
      if (!(holder instanceof Build)) continue;
      if (holder.error) throw holder.error;
      if (holder.state !== 'executing') build.waitFor(holder, 'preferred');
    }
    if (awaited?.error) throw awaited.error;
    if (awaited && !awaited.settled) build.waitFor(awaited, 'required');
    build.wires =
      fields.length === 0
        ? NONE
        : fields.map((link) => [link, readsLive(build.bean, link) ? undefined : this.#need(build, link)]);
  }

  /** Wires all of `group`, then runs their init hooks one after another. They become ready together. */
  #start(group: readonly Build[]): void {
    for (const build of group) build.state = 'executing';
    for (const build of group)
      if (build.wires!.length > 0) this.#execute(build, 'The wiring', () => this.instances.wire(build));
    this.#initialise(group, 0, 0);
  }

  #initialise(group: readonly Build[], firstMember: number, firstHook: number): void {
    for (let member = firstMember, hook = firstHook; member < group.length; member++, hook = 0) {
      const build = group[member]!;
      const { init } = build.hooks!;
      while (hook < init.length) {
        const name = init[hook++]!;
        const step = `The init hook ${String(name)}()`;
        const result = this.#execute(build, step, () => this.instances.callInit(build, name));
        if (!result) continue;
        return this.#await(group, build, step, result, () => {
          for (const other of group) other.state = 'executing';
          this.#initialise(group, member, hook);
        });
      }
      this.instances.closeLater(build, build.setting.lifetime);
    }
    for (const build of group) this.#finish(build);
  }

  #finish(build: Build): void {
    const { bean, instance, waiters } = build;
    if (bean.scope === 'request') build.setting.request!.instances[bean.slot] = instance;
    if (this.#singletons.get(bean) === build) {
      this.#singletons.delete(bean);
      bean.instance = instance;
      bean.ready = true;
    }
    build.settle('ready');
    for (const waiter of waiters?.reverse() ?? NONE) if (waiter.needs?.delete(build)) this.#wake(waiter);
  }

  #wake(waiter: Build): void {
    if (waiter.state !== 'waiting') return;
    if (waiter.needs!.size === 0) {
      waiter.state = 'due';
      this.#due.push(waiter);
    } else if (waiter.cycle) {
      this.#suspects.push(waiter);
    }
  }

  #fail(group: readonly Build[], thrown: unknown): void {
    const error = beanFailed('The wiring', group[0]!.path(), thrown);
    const failing = new Set(group);
    for (const build of failing) {
      if (build.settled) continue;
      for (const waiter of build.waiters ?? NONE) if (waiter.needs?.has(build)) failing.add(waiter);
      // What it began must still come to an end, for a close waits for every build.
      this.#schedule(build);
      const { bean, setting } = build;
      const builds = bean.scope === 'request' ? this.#ofRequests.get(setting.request!) : this.#singletons;
      if (builds?.get(bean) === build && (bean.lazy || !bean.singleton)) this.#retryable.push([builds, build]);
      if (build.constructed) this.instances.abandon(build);
      build.error = error;
      build.settle('failed');
    }
  }

  #execute<T>(build: Build, step: string, code: () => T): T {
    const outer = this.#executing;
    this.#executing = build;
    build.state = 'executing';
    try {
      const result = build.setting.context.runInAsyncScope(code);
      if (build.error) throw build.error;
      return result;
    } catch (cause) {
      throw beanFailed(step, build.path(), cause);
    } finally {
      this.#executing = outer;
    }
  }

  #await(
    group: readonly Build[],
    build: Build,
    step: string,
    work: PromiseLike<unknown>,
    next: (value: unknown) => void,
  ): void {
    for (const member of group) member.state = 'awaiting';
    const promise = Promise.resolve(work);
    const describe = () => ({ step: `${step} of "${build.bean.name}"`, path: build.path() });
    const giveUp = (error: unknown): void => {
      this.#fail(group, beanFailed(step, build.path(), error));
      if (error instanceof TimedOut) this.instances.closeWhenDone(build, promise);
    };
    const goOn = ([value]: readonly unknown[]): void => {
      if (build.settled) return this.instances.closeWhenDone(build, promise);
      try {
        next(value);
      } catch (error) {
        this.#fail(group, error);
      }
    };
    void withTimeout(
      promise.then((value) => [value]),
      this.timeouts,
      'start',
      describe,
    )
      .then(goOn, giveUp)
      .then(() => this.#run());
  }

  #findKnots(): void {
    const suspects = this.#suspects;
    this.#suspects = [];
    const cycles = cyclesFrom(suspects, (build) => build.blockers());
    for (const cycle of cycles) for (const member of cycle) member.cycle = cycle;
    this.#knots = cycles
      .filter((cycle) => cycle.every((member) => member.blockers().every((other) => other.cycle === cycle)))
      .reverse();
  }

  /** Moves on a cycle that waits for nothing but itself, breaking as few of the usual promises as it can. */
  #untie(knot: readonly Build[]): void {
    if (knot.some((member) => member.state !== 'waiting')) return;
    try {
      const unconstructed = knot.filter((member) => !member.constructed);
      const advised = knot.filter((member) => [...member.needs!.values()].includes('preferred'));
      if (unconstructed.length + advised.length === 0) return this.#start(knot.toSorted((a, b) => a.rank - b.rank));

      for (const member of knot) if (member.wires) this.instances.wire(member);
      for (const member of knot) this.#suspects.push(member);
      for (const member of advised) {
        for (const [other, how] of member.needs!) if (how === 'preferred') member.needs!.delete(other);
        this.#wake(member);
      }
      if (advised.length > 0) return;

      for (const member of unconstructed) member.knot = knot;
      for (const member of unconstructed) this.#force(member);
      const [stuck] = unconstructed;
      if (unconstructed.every((member) => member.state === 'waiting'))
        throw argumentCycle([...stuck!.path(), stuck!.bean.name]);
    } catch (error) {
      this.#fail(knot, error);
    }
  }

  /** Lets a member of a knot be constructed from arguments that exist, though they are not ready. */
  #force(member: Build): void {
    if (member.state !== 'waiting' || member.constructed || !member.args!.every(exists)) return;
    member.state = 'due';
    this.#due.push(member);
  }
}
