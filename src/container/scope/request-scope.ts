import { AsyncLocalStorage } from 'node:async_hooks';
import { describeValue } from '../../errors/describe.js';
import { HeddleError } from '../../errors/heddle-error.js';
import { invalid } from '../../errors/options.js';
import { suggest } from '../../errors/suggest.js';
import type { Class } from '../../meta/reflect/classes.js';
import { Roster, type Place } from '../../support/roster.js';
import { isInstance } from '../../support/values.js';
import type { Definition } from '../definition/definition.js';
import { appClosed } from '../errors.js';
import type { BeanState } from '../wiring/state.js';
import { Drain, type Drainable } from './drain.js';
import { closeFailed, Lifetime, type Timeouts } from './lifetime.js';

export interface RequestOptions {
  /**
   * Gives the request's work that is still going on after it has ended, if any is. A prototype that is built in that
   * time closes when the work settles, and not only with the app.
   */
  readonly lateWork?: () => PromiseLike<unknown> | undefined;
}

/** What only our own plugins say of a request that no caller opens: that of a job or a listener. */
export interface BackgroundRequest {
  /** The hint of `NOT_SUPPLIED`. */
  readonly howToSupply: (bean: string) => string;
  /** Whether it finishes work that the app has accepted, so that it opens even while the app drains. */
  readonly opensWhileDraining?: boolean;
}

export interface InternalRequestOptions extends RequestOptions {
  readonly background?: BackgroundRequest;
}

/** For a server, which learns of a request's end from an event and has no promise for it. */
export interface HeldRequestOptions extends RequestOptions {
  /** Names the request if the app gives up waiting for it. */
  readonly name: () => string;
  /** What the request serves. Unlike a bean it outlasts the request, and nested requests have it too. */
  readonly serves?: object;
}

/** Hears of a look-up of that request bean, whether it succeeds or not. What the bean is built from does not count. */
export type LookUpObserver = (bean: string, scope: RequestScope | undefined) => void;

/** In an app with more request beans than this, one request is likely to use few of them. */
const MOST_ROOM = 128;

export class RequestScope implements Drainable {
  /** By each bean's slot. Emptied when the request has ended, so that work which outlives it finds nothing. */
  instances: unknown[];
  open = true;
  parent: RequestScope | undefined;
  closesApp = false;
  /** Made only for the scheduler or an observer: what the fast path creates has nothing to close by itself. */
  lifetime: Lifetime | undefined;
  /** Its place among the requests whose lifetime is still to be closed. */
  unclosed: Place<RequestScope> | undefined;
  /** The scheduler's tasks for its beans. In a WeakMap they would outlive each minor collection. */
  tasks: object | undefined;
  lateWork: RequestOptions['lateWork'];
  /** Holds the prototypes of that work. */
  lateScope: RequestScope | undefined;
  background: BackgroundRequest | undefined;
  serves: object | undefined;

  /** @param room For how many instances. Making room at once costs far less than growing the list. */
  constructor(room: number) {
    // oxlint-disable-next-line unicorn/no-new-array
    this.instances = new Array(room);
  }
}

/** The requests that were still running when their app closed. */
export interface LateRequests {
  readonly includesCaller: () => boolean;
  readonly ended: Promise<void>;
}

/** One app's request scopes. */
export class RequestScopes {
  /** Fast paths keep the one that they were made with. */
  observer: LookUpObserver | undefined;
  // Costs nothing until its first `run`.
  readonly #storage = new AsyncLocalStorage<RequestScope>();
  readonly #supplied = new Map<string, BeanState>();
  /** Supplied beans that another definition replaced: whoever opens the request still passes them. */
  readonly #ignored = new Set<string>();
  readonly #unclosed = new Roster<RequestScope>();
  readonly #drain: Drain<RequestScope> | undefined;
  #beans: readonly BeanState[] = [];
  #room = 0;
  #closing = false;
  #hasServed = false;
  /** How many requests have not settled, or have late work. */
  #running = 0;
  #onLastEnded: (() => void) | undefined;

  constructor(
    private readonly appLifetime: Lifetime,
    private readonly timeouts: Timeouts,
    private readonly warn: (warning: HeddleError) => void,
    private readonly checkSupplied: (name: string, value: unknown) => void,
  ) {
    if (timeouts.drain > 0) this.#drain = new Drain(timeouts.drain);
  }

  /** Gives each request bean its slot, and notes the names that `run` takes values for. */
  link(beans: readonly BeanState[], absent: readonly Definition[]): void {
    this.#beans = beans;
    for (const { name, source } of absent) if (source.supplied) this.#ignored.add(name);
    let slots = 0;
    beans.forEach((bean) => {
      const { name, aliases, source } = bean.definition;
      if (aliases.length > 0 && this.#ignored.has(name)) for (const alias of aliases) this.#ignored.add(alias);
      if (bean.scope === 'request') bean.slot = slots++;
      if (source.supplied) for (const each of [name, ...aliases]) this.#supplied.set(each, bean);
    });
    this.#room = Math.min(slots, MOST_ROOM);
  }

  current(): RequestScope | undefined {
    const scope = this.#storage.getStore();
    // `close` knows only the requests that have a lifetime. Any other is ended here, when it is next used.
    if (this.#closing && scope?.open && !scope.lifetime) void this.#end(scope);
    return scope;
  }

  /** Whether the request was given this object. */
  supplies(scope: RequestScope | undefined, value: object): boolean {
    if (scope) for (const bean of this.#supplied.values()) if (scope.instances[bean.slot] === value) return true;
    return false;
  }

  /** The supplied beans that travel with durable events, each with what the caller's request was given, if anything. */
  carried(): { readonly name: string; readonly type: Class | undefined; readonly value: unknown }[] {
    const instances = this.#storage.getStore()?.instances;
    return [...new Set(this.#supplied.values())]
      .filter(({ definition }) => definition.options.carried)
      .map(({ definition: { name, type }, slot }) => ({ name, type, value: instances?.[slot] }));
  }

  /** What `run` was given, by the beans' names. */
  suppliedTo({ instances }: Pick<RequestScope, 'instances'>): Record<string, unknown> {
    const given = [...this.#supplied.values()].filter(({ slot }) => instances[slot] !== undefined);
    return Object.fromEntries(given.map(({ name, slot }) => [name, instances[slot]]));
  }

  run<T>(fn: () => T, values: object | undefined, options: InternalRequestOptions | undefined): T {
    const scope = this.#open(values, options);
    let result: T;
    try {
      result = this.#storage.run(scope, fn);
    } catch (error) {
      void this.#endAfterError(scope);
      throw error;
    }
    if (isInstance(result, Promise)) {
      this.#running++;
      this.#drain?.add(scope, fn.name);
      return this.#endAfter(result, scope) as T;
    }
    this.#countUntilDone(scope);
    const faults = this.#end(scope);
    if (faults instanceof Promise) void faults.then((late) => this.#warnOf(late));
    else if (faults?.length) throw closeFailed('The request', faults);
    return result;
  }

  /** Opens a request that lasts until `release`. */
  hold(values: object | undefined, options: HeldRequestOptions): RequestScope {
    const scope = this.#open(values, options);
    if (options.serves) {
      scope.serves = options.serves;
      this.#hasServed = true;
    }
    this.#running++;
    this.#drain?.add(scope, options.name());
    return scope;
  }

  enter<T>(scope: RequestScope, fn: () => T): T {
    return this.#storage.run(scope, fn);
  }

  /** Gives a promise only if a bean takes time to close, or fails to. */
  release(scope: RequestScope): Promise<void> | undefined {
    this.#countUntilDone(scope);
    this.#countDown();
    const faults = this.#end(scope);
    if (!(faults instanceof Promise) && !faults?.length) return undefined;
    return Promise.resolve(faults).then((all) => {
      if (all.length > 0) throw closeFailed('The request', all);
    });
  }

  /** What the caller's request serves, even if it has ended. */
  served(): object | undefined {
    return this.#storage.getStore()?.serves;
  }

  /** Gives the caller's request beans that it lacks so far, unless it has ended. `giver` names their origin in errors. */
  supplyLate(values: object, giver: string): void {
    if (typeof values !== 'object' || values === null) {
      throw invalid(`The result of ${giver}`, 'an object of supplied beans', values);
    }
    const scope = this.current();
    if (!scope?.open) return;
    for (const name of Object.keys(values)) {
      const bean = this.#supplied.get(name);
      if (!bean || scope.instances[bean.slot] === undefined) continue;
      const summary = `${giver} gave "${name}", which the request has already.`;
      throw new HeddleError('INVALID_CONFIG', summary, { hint: 'Leave it out.' });
    }
    this.#supply(scope, values, `${giver} gave`);
  }

  /** What closes a bean that is created now, in that request or in none. */
  lifetimeFor(request: RequestScope | undefined): Lifetime {
    const scope = request?.open ? request : request && this.#lateScopeOf(request);
    if (!scope) return this.appLifetime;
    scope.unclosed ??= this.#unclosed.add(scope);
    return (scope.lifetime ??= new Lifetime(this.timeouts, this.appLifetime));
  }

  /** Waits for the open requests, up to `timeouts.drain`. Gives a fault that names those that are left. */
  async drain(): Promise<HeddleError[]> {
    const beansOf = ({ instances }: RequestScope): string[] =>
      this.#beans
        .filter(({ scope, slot }) => scope === 'request' && instances[slot] !== undefined)
        .map(({ name }) => name);
    return (await this.#drain?.wait(beansOf)) ?? [];
  }

  excuseCurrent(): void {
    this.#drain?.excuse(this.#storage.getStore());
  }

  /** Ends the requests that are still open, since their beans use the app's. */
  async close(): Promise<HeddleError[]> {
    this.#closing = true;
    return (await Promise.all(this.#unclosed.list().map(async (scope) => (await this.#end(scope)) ?? []))).flat();
  }

  /** Node keeps every storage that has run, and each slows all awaits, until it is disabled. That waits for the last request. */
  disable(): LateRequests | undefined {
    if (this.#running === 0) {
      this.#storage.disable();
      return undefined;
    }
    const ended = new Promise<void>((resolve) => (this.#onLastEnded = resolve)).then(() => this.#storage.disable());
    return { includesCaller: () => this.#storage.getStore() !== undefined, ended };
  }

  /** Kept short, so that V8 inlines it for a request that is given nothing. */
  #open(values: object | undefined, options: InternalRequestOptions | undefined): RequestScope {
    const scope = new RequestScope(this.#room);
    if (values !== undefined || options || this.#hasServed || this.#drain) this.#equip(scope, values, options);
    return scope;
  }

  #equip(scope: RequestScope, values: object | undefined, options: InternalRequestOptions | undefined): void {
    scope.lateWork = options?.lateWork;
    scope.background = options?.background;
    if (this.#hasServed) scope.serves = this.served();
    if (this.#drain) this.#enlistForDrain(scope, this.#drain);
    if (values === undefined) return;
    if (typeof values !== 'object' || values === null) {
      throw invalid('The second argument of inRequest()', 'an object of supplied beans', values);
    }
    this.#supply(scope, values, 'inRequest() was given');
  }

  /** A request whose function has ended counts as running for as long as it has late work. */
  #countUntilDone({ lateWork }: RequestScope): void {
    const work = lateWork?.();
    if (!work) return;
    this.#running++;
    const done = () => this.#countDown();
    void work.then(done, done);
  }

  #countDown(): void {
    if (--this.#running === 0) this.#onLastEnded?.();
  }

  #lateScopeOf(ended: RequestScope): RequestScope | undefined {
    if (ended.lateScope?.open) return ended.lateScope;
    const work = ended.lateWork?.();
    if (!work) return undefined;
    const scope = (ended.lateScope = new RequestScope(0));
    scope.serves = ended.serves;
    const end = () => this.#endAfterError(scope);
    void work.then(end, end);
    return scope;
  }

  /** While the app drains, only an open request may open another. */
  #enlistForDrain(scope: RequestScope, drain: Drain<RequestScope>): void {
    const outer = this.#storage.getStore();
    if (outer?.open) scope.parent = outer;
    else if (drain.begun && !scope.background?.opensWhileDraining) throw appClosed([]);
  }

  #supply(scope: RequestScope, values: object, subject: string): void {
    for (const name of Object.keys(values)) {
      const bean = this.#supplied.get(name);
      if (!bean) {
        if (this.#ignored.has(name)) continue;
        const summary = `${subject} ${describeValue(name)}, which is no supplied bean.`;
        const hint = 'Declare it in "beans" as { scope: "request", supplied: true }.';
        throw new HeddleError('BEAN_NOT_FOUND', summary, { suggestions: suggest(name, this.#supplied.keys()), hint });
      }
      this.checkSupplied(bean.name, (scope.instances[bean.slot] = (values as Record<string, unknown>)[name]));
    }
  }

  #endAfter(work: Promise<unknown>, scope: RequestScope): Promise<unknown> {
    return work.then(
      (value) => this.release(scope)?.then(() => value) ?? value,
      async (error: unknown) => {
        this.#countUntilDone(scope);
        this.#countDown();
        await this.#endAfterError(scope);
        throw error;
      },
    );
  }

  /** Ends a request that has failed. Faults in closing become warnings, so that the caller gets the request's own error. */
  async #endAfterError(scope: RequestScope): Promise<void> {
    this.#warnOf(await this.#end(scope));
  }

  #warnOf(faults: HeddleError[] | undefined): void {
    if (faults?.length) this.warn(closeFailed('The request', faults));
  }

  #end(scope: RequestScope): HeddleError[] | Promise<HeddleError[]> | undefined {
    scope.open = false;
    scope.parent = undefined;
    const { lifetime } = scope;
    if (!lifetime) {
      scope.instances = ENDED;
      this.#drain?.remove(scope);
      return undefined;
    }
    const forget = (faults: HeddleError[]): HeddleError[] => {
      scope.instances = ENDED;
      this.#unclosed.remove(scope.unclosed!);
      this.#drain?.remove(scope);
      return faults;
    };
    // Destroy hooks may still read the request's beans.
    const faults = this.#storage.run(scope, () => lifetime.close());
    return faults instanceof Promise ? faults.then(forget) : forget(faults);
  }
}

/** Never written: nothing is built for a request that has ended. */
const ENDED: unknown[] = [];

/** Why `bean` cannot be had in `scope`. */
export function requestFault(bean: BeanState, scope: RequestScope | undefined, path: readonly string[]): HeddleError {
  if (!scope) {
    return new HeddleError('NO_ACTIVE_REQUEST', `"${bean.name}" belongs to a request, and none is active.`, {
      path,
      hint: 'Use it inside app.inRequest().',
    });
  }
  if (!scope.open) {
    return new HeddleError('NO_ACTIVE_REQUEST', `"${bean.name}" belongs to a request that has ended.`, {
      path,
      hint: 'Await this work before the request ends, or give it an app.inRequest() of its own.',
    });
  }
  return new HeddleError('NOT_SUPPLIED', `This request was not given "${bean.name}".`, {
    path,
    hint:
      scope.background?.howToSupply(bean.name) ??
      `Return it from your server's "supply", or pass it in the second argument: app.inRequest(fn, { ${bean.name} }).`,
  });
}
