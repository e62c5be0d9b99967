// Takes a published event to its listeners, each in its phase of the publisher's transaction.
import { clearTimeout, setTimeout } from 'node:timers';
import {
  Aspect,
  Before,
  HeddleError,
  type App,
  type Class,
  type JoinPoint,
  type MethodCandidate,
} from '../../index.js';
import { failure, reportError } from '../../support/reports.js';
import { CLOSE_TIMEOUT } from '../../support/timers.js';
import { isPlainObject } from '../../support/values.js';
import { Background } from '../shared/background.js';
import { inTransaction, transactionManager, type TransactionStatus } from '../transactions/index.js';
import { outsideDelivery } from './committed-once.js';
import { DurableEvents } from './durable.js';
import { audienceOf, beanOf, call, listenersOf, type Audience, type Listener } from './listeners.js';
import { WatchedPromise } from './watched-promise.js';

export interface EventsOptions {
  /** Another name for the bean `eventBus`. */
  readonly bean?: string;
  /** Subclasses of durable events that no `@On` names, so that every process can rebuild them. */
  readonly eventClasses?: readonly Class[];
  /** Gets the errors of listeners that run after the transaction. By default the app's logger does. */
  readonly onError?: (error: HeddleError) => unknown;
  /** How many milliseconds `close()` waits for running listeners; 10,000 by default. */
  readonly closeTimeout?: number;
}

/** The names of each app's listeners, once it is ready. */
const finalListeners = new WeakMap<App, ReadonlySet<string>>();

/** A listener that turns up after the boot has missed events. It gets no advice, so its annotation is refused. */
export function heddleKnownListener({ beanName, methodName }: MethodCandidate, app: App): boolean {
  return finalListeners.get(app)?.has(`${beanName}.${methodName}`) ?? true;
}

/** Its order puts its advice inside all other, and so inside a listener's transaction. */
@Aspect({ order: Number.MAX_SAFE_INTEGER, init: 'start' })
export class Dispatcher {
  heddleApp!: App;
  options: EventsOptions = {};
  #listeners: readonly Listener[] = [];
  #audiences = new WeakMap<object, Audience | null>();
  #background!: Background;
  #durable!: DurableEvents;
  #hasDurable = false;
  #isReady = false;
  #hasGivenUp = false;
  readonly #heardLate: Promise<unknown>[] = [];

  get durable(): DurableEvents {
    return this.#durable;
  }

  start(): Promise<void> {
    const { heddleApp: app, options } = this;
    this.#background = new Background(app, options.onError);
    this.#durable = new DurableEvents(app, this.#background, options.eventClasses ?? []);
    return this.#findListeners();
  }

  #findListeners(): Promise<void> {
    this.#listeners = listenersOf(this.heddleApp);
    this.#audiences = new WeakMap();
    this.#hasDurable = this.#listeners.some(({ durable }) => durable);
    return this.#durable.subscribe(this.#listeners);
  }

  /** Gives the function that `close()` calls first. */
  async ready(): Promise<() => Promise<void>> {
    while (this.#heardLate.length > 0) await Promise.all(this.#heardLate.splice(0));
    // Factories and bootstrap steps may have brought more.
    await this.#findListeners();
    this.#durable.checkSource();
    this.#isReady = true;
    finalListeners.set(this.heddleApp, new Set(this.#listeners.map(({ name }) => name)));
    this.#background.beforeFinish(() => (this.#durable.memory.isClosing = true));
    return () => this.finish();
  }

  /** Waits for the running listeners, unless that has been in vain before. */
  async finish(): Promise<void> {
    if (this.#hasGivenUp) return;
    const { closeTimeout = CLOSE_TIMEOUT } = this.options;
    const halfway = setTimeout(() => this.#durable.memory.flush(), Math.min(closeTimeout, CLOSE_TIMEOUT) / 2);
    try {
      await this.#background.finish(closeTimeout);
    } catch (error) {
      this.#hasGivenUp = true;
      throw error;
    } finally {
      clearTimeout(halfway);
    }
  }

  @Before('@annotation(heddle.On) && heddleKnownListener()', { optional: true })
  listenerBegins(joinPoint: JoinPoint): void {
    this.#durable?.committedOnce.joinTransaction(joinPoint);
  }

  publish(event: object): Promise<void> {
    let published: WatchedPromise<void> | undefined;
    const outcome = this.#publish(event, () => published?.isAwaited ?? true);
    if (!this.#hasDurable || !inTransaction()) return outcome;
    return (published = new WatchedPromise((resolve, reject) => void outcome.then(resolve, reject)));
  }

  async #publish(event: object, isAwaited: () => boolean): Promise<void> {
    if (typeof event !== 'object' || event === null || isPlainObject(event)) {
      throw new HeddleError(
        'INVALID_ARGUMENT',
        'An event must be an instance of a class, since listeners go by that.',
        {
          hint: 'Write publish(new OrderPlaced(…)).',
        },
      );
    }
    const prototype: object = Object.getPrototypeOf(event);
    let audience = this.#audiences.get(prototype);
    if (audience === undefined) this.#audiences.set(prototype, (audience = audienceOf(event, this.#listeners)));
    if (!audience) return;
    const manager = transactionManager(this.heddleApp);
    const status = manager?.status;
    // With nobody to call and nothing to store now, nothing can fail or be late.
    if (status && audience.now.length + audience.durable.length === 0) return this.#queue(event, audience, status);

    let markDispatched!: () => void;
    const dispatched = new Promise<void>((resolve) => (markDispatched = resolve));
    const transaction = status && manager.enclosing;
    const { name } = event.constructor;
    let failed: { readonly cause: unknown; readonly wasInTime: boolean } | undefined;
    // If the caller forgets to await, the commit must still not come before the event has been heard and stored.
    status?.beforeCommit(async () => {
      const hadFailed = failed?.wasInTime;
      await dispatched;
      if (!failed || audience.durable.length === 0) return;
      // Only a caller that has caught the error in the transaction may go on without the event.
      if (!hadFailed || !isAwaited()) throw notStored(name, failed.cause);
    });
    try {
      await this.#background.track(`The event ${name}`, () => this.#dispatch(event, audience, status));
    } catch (cause) {
      failed = { cause, wasInTime: transaction?.isOpen === true };
      throw cause;
    } finally {
      markDispatched();
    }
  }

  #queue(event: object, audience: Audience, status: TransactionStatus, hasFailed?: () => boolean): void {
    const hear = (listener: Listener) => () => hasFailed?.() || this.#hear(listener, event);
    for (const listener of audience.beforeCommit) status.beforeCommit(hear(listener));
    for (const listener of audience.afterCommit) status.afterCommit(hear(listener));
    for (const listener of audience.afterRollback) status.afterRollback(() => this.#hear(listener, event));
  }

  async #dispatch(event: object, audience: Audience, status: TransactionStatus | undefined): Promise<void> {
    const toStore = this.#durable.encode(audience.durable, event);
    // These are queued first, so that they come before those of an event that a listener publishes in turn.
    let hasFailed = false;
    if (status) this.#queue(event, audience, status, () => hasFailed);
    try {
      for (const listener of audience.now) await this.#hear(listener, event);
      if (!status) for (const listener of audience.beforeCommit) await this.#hear(listener, event);
      for (const stored of toStore) {
        const wake = await this.#durable.store(stored);
        if (status) status.afterCommit(wake);
        else await wake();
      }
    } catch (error) {
      hasFailed = true;
      throw error;
    }
    if (!status) for (const listener of audience.afterCommit) await this.#hear(listener, event);
  }

  /** Fails with the listener's error only while that can still stop a commit. Gives a promise only if it takes time. */
  #hear(listener: Listener, event: object): Promise<unknown> | void {
    const label = `The listener ${listener.name}`;
    const bean = beanOf(this.heddleApp, listener);
    // It is the publisher's own work, so the handler runs in that request too.
    const report = (cause: unknown) =>
      reportError(this.heddleApp, failure('LISTENER_FAILED', label, cause), this.options.onError);
    const isAfter = listener.phase === 'afterCommit' || listener.phase === 'afterRollback';
    let heard: Promise<unknown> | undefined;
    try {
      heard = this.#background.trackIfAsync(label, () => outsideDelivery(() => call(bean, listener, event)));
    } catch (cause) {
      if (isAfter) return report(cause);
      throw cause;
    }
    if (!heard) return undefined;
    if (isAfter) heard = heard.catch(report);
    // A bean that is still starting may be waiting for the very init hook that publishes, so the boot awaits it instead.
    if (this.#isReady || !(bean instanceof Promise) || !listener.isSingleton || inTransaction()) return heard;
    heard.catch(() => {});
    this.#heardLate.push(heard);
    return undefined;
  }
}

function notStored(event: string, cause: unknown): HeddleError {
  const summary = `The transaction was rolled back: a publish() that was not awaited failed, so ${event} was not stored.`;
  return new HeddleError('TRANSACTION_ROLLED_BACK', summary, { hint: 'Await publish().', cause });
}
