// Stores events for durable listeners, and delivers them when the queue hands them back.
import { HeddleError, suggest, type App, type Class } from '../../index.js';
import type { InternalRequestOptions } from '../../internal.js';
import { warn } from '../../support/reports.js';
import type { Background } from '../shared/background.js';
import { QUEUE_BEAN, type Claim, type Consumer, type DurableQueue, type StoredEvent } from '../shared/durable-queue.js';
import { decodeInstance, encodeInstance, Unstorable } from '../shared/encoding.js';
import { partsOf } from '../shared/parts.js';
import { announceWrite } from '../shared/writes.js';
import { transactionManager } from '../transactions/index.js';
import { howToCarry, restoreCarried, storeCarried } from './carried.js';
import { CommittedOnce, queryThrough } from './committed-once.js';
import { beanOf, call, type Listener } from './listeners.js';
import { MemoryQueue } from './queue.js';
import { currentSpan, inLinkedSpan } from './trace-link.js';

/** A durable event whose every attempt has failed. */
export interface DeadLetter {
  readonly id: string;
  readonly listener: string;
  /** Of its class, or a plain object if this app has that listener no more. */
  readonly event: object;
  /** The message of the last attempt's error. */
  readonly error: string;
  readonly failedAt: Date;
}

/** A stored event that waits for a listener which this app does not have. */
export interface Orphan {
  readonly id: string;
  readonly listener: string;
  /** Its fields, as a plain object. */
  readonly event: object;
  readonly storedAt: Date;
}

export function durableName({ durable, name }: Listener): string {
  return durable?.name ?? name;
}

export class DurableEvents {
  readonly memory: MemoryQueue;
  readonly committedOnce: CommittedOnce;
  readonly #app: App;
  readonly #background: Background;
  /** By durable name. One method may have several `@On`. */
  readonly #listeners = new Map<string, Listener[]>();
  /** The event classes that this process knows, by name. */
  readonly #classes = new Map<string, Set<Class>>();
  /** The event classes whose loss of a field has been warned of. */
  readonly #warnedOf = new Set<string>();
  #queue: DurableQueue;

  constructor(app: App, background: Background, classes: readonly Class[]) {
    this.#app = app;
    this.#background = background;
    this.committedOnce = new CommittedOnce(app);
    this.#queue = this.memory = new MemoryQueue(background);
    for (const type of classes) this.#learn(type);
    partsOf(app).deadLetters = {
      list: async (limit) =>
        (await this.#storedDeadLetters(limit)).map(({ stored, ...letter }) => ({
          ...letter,
          listener: stored.listener,
          event: () => this.#describe(stored).event,
        })),
      count: async () =>
        (await Promise.all(this.#queues().map((queue) => queue.countDeadLetters()))).reduce((a, b) => a + b),
      redeliver: (id) => this.settle('redeliver', id),
    };
  }

  /** May be called again, with further listeners. */
  async subscribe(listeners: readonly Listener[]): Promise<void> {
    const known = new Set(this.#listeners.keys());
    this.#listeners.clear();
    for (const listener of listeners) {
      this.#learn(listener.type);
      const name = durableName(listener);
      if (listener.durable) this.#listeners.set(name, [...(this.#listeners.get(name) ?? []), listener]);
    }
    if (this.#app.has(QUEUE_BEAN)) this.#queue = await this.#app.getAsync<DurableQueue>(QUEUE_BEAN);
    for (const [name, [listener]] of this.#listeners) {
      const { attempts = 5, delay = 10_000, concurrency = 1 } = listener!.durable!;
      const consumer: Consumer = { name, attempts, delay, concurrency, deliver: (...args) => this.#deliver(...args) };
      for (const queue of known.has(name) ? [] : this.#queues()) await queue.subscribe(consumer);
    }
  }

  /** Throws unless the app's transactions can store events. */
  checkSource(): void {
    const manager = transactionManager(this.#app);
    if (this.#queue !== this.memory && this.#listeners.size > 0 && manager) queryThrough(manager);
  }

  /** What to store for each of those listeners, with what travels along from the caller. */
  encode(listeners: readonly Listener[], event: object): StoredEvent[] {
    if (listeners.length === 0) return [];
    const classes: string[] = [];
    for (let type = event.constructor as Class; type.prototype; type = Object.getPrototypeOf(type)) {
      this.#learn(type);
      classes.push(type.name);
    }
    const { fields, hiddenFields, carried } = this.#contentOf(event, classes[0]!);
    const trace = currentSpan();
    return listeners.map((listener) => {
      const stored = { listener: durableName(listener), classes, fields, hiddenFields, carried, trace };
      if (this.#classesNamed(classes[0]!, stored).length <= 1) return stored;
      throw new HeddleError('EVENT_NOT_STORABLE', `${listener.name} hears two classes named "${classes[0]}".`, {
        hint: 'A stored event is known by the name of its class, so rename one.',
      });
    });
  }

  #contentOf(event: object, name: string) {
    const hint = 'Give it public fields with plain data, such as an id in place of an object.';
    // A field is often hidden just so that it is not stored, and 0.1.0 stored none of those.
    const onLoss = ({ message }: Unstorable) => {
      if (this.#warnedOf.has(name)) return;
      this.#warnedOf.add(name);
      const summary = `A durable listener gets this event without all of a field that is not enumerable: ${message}.`;
      warn(this.#app, new HeddleError('EVENT_NOT_STORABLE', summary, { hint }));
    };
    try {
      const { fields, hiddenFields } = encodeInstance(event, name, onLoss);
      return { fields, hiddenFields, carried: storeCarried(this.#app) };
    } catch (error) {
      if (!(error instanceof Unstorable)) throw error;
      throw new HeddleError('EVENT_NOT_STORABLE', `A durable listener cannot get this event: ${error.message}.`, {
        hint,
      });
    }
  }

  /** Stores the event in the caller's transaction. Gives what to call after the commit. */
  store(stored: StoredEvent): Promise<() => unknown> {
    announceWrite();
    const manager = transactionManager(this.#app);
    if (manager?.status) manager.checkSource();
    // Under isolate() nothing is really committed, so no worker would ever see it.
    if (this.#queue === this.memory || manager?.isIsolated) return this.memory.store(stored);
    return this.#queue.store(stored, manager?.status && queryThrough(manager));
  }

  async deadLetters(limit: number): Promise<DeadLetter[]> {
    const letters = await this.#storedDeadLetters(limit);
    return letters.map(({ stored, ...letter }) => ({ ...letter, ...this.#describe(stored) }));
  }

  async #storedDeadLetters(limit: number) {
    const lists = await Promise.all(this.#queues().map((queue) => queue.deadLetters(limit)));
    return lists.flat().slice(0, limit);
  }

  async orphans(limit: number): Promise<Orphan[]> {
    const orphans = (await this.#queue.orphans?.(limit)) ?? [];
    return orphans.map(({ stored, ...orphan }) => ({ ...orphan, ...this.#describe(stored) }));
  }

  /** Whether one of the queues had that event. */
  async settle(action: 'redeliver' | 'discard', id: string): Promise<boolean> {
    for (const queue of this.#queues()) if (await queue[action](id)) return true;
    return false;
  }

  async move(from: string, to: string): Promise<number> {
    if (!this.#listeners.has(to)) {
      throw new HeddleError('INVALID_ARGUMENT', `move() finds no durable listener with the name "${to}".`, {
        suggestions: suggest(to, this.#listeners.keys()),
      });
    }
    if (this.#listeners.has(from)) {
      throw new HeddleError('INVALID_ARGUMENT', `This app delivers the events of "${from}", so move() leaves them.`, {
        hint: 'Give the old name first, and then the new one.',
      });
    }
    return (await this.#queue.move?.(from, to)) ?? 0;
  }

  #queues(): DurableQueue[] {
    return [...new Set([this.#queue, this.memory])];
  }

  #describe(stored: StoredEvent): { listener: string; event: object } {
    const prototype = this.#classOf(stored)?.prototype ?? Object.prototype;
    return { listener: stored.listener, event: decodeInstance(prototype, stored) };
  }

  async #deliver(stored: StoredEvent, claim?: Claim): Promise<void> {
    const listener = this.#listeners.get(stored.listener)![0]!;
    const label = `The listener ${listener.name}`;
    try {
      await this.#background.run(label, () => inLinkedSpan(stored, () => this.#callInRequest(listener, stored, claim)));
    } catch (cause) {
      this.#background.report('LISTENER_FAILED', label, cause);
      throw cause;
    }
  }

  #callInRequest(listener: Listener, stored: StoredEvent, claim: Claim | undefined): Promise<void> {
    const app = this.#app;
    const event = this.#decode(stored);
    const hear = async () => {
      await call(beanOf(app, listener), listener, event);
    };
    const deliver = () => (claim ? this.committedOnce.deliver(listener, claim, hear) : hear());
    const options: InternalRequestOptions = {
      background: { howToSupply: (bean) => howToCarry(app, bean), opensWhileDraining: true },
    };
    try {
      return app.inRequest(deliver, restoreCarried(app, stored.carried), options);
    } catch (error) {
      // A destroy hook has published. No request opens by then, and nobody else will deliver from memory.
      if ((error as HeddleError).code === 'APP_CLOSED' && !claim) return hear();
      throw error;
    }
  }

  #decode(stored: StoredEvent): object {
    const type = this.#classOf(stored);
    const [name] = stored.classes;
    if (type?.name !== name) {
      const outcome = type
        ? `so ${stored.listener} gets it as a ${type.name}`
        : `nor a superclass that ${stored.listener} hears`;
      const error = new HeddleError(
        'EVENT_CLASS_UNKNOWN',
        `This process does not know the class ${name}, ${outcome}.`,
        {
          hint: 'List the class in events({ eventClasses }).',
        },
      );
      if (!type) throw error;
      this.#background.report(error);
    }
    return decodeInstance(type!.prototype, stored);
  }

  #classOf(stored: StoredEvent): Class | undefined {
    return stored.classes.flatMap((name) => this.#classesNamed(name, stored))[0];
  }

  /** Only among the classes that the event's listener hears. */
  #classesNamed(name: string, { listener }: StoredEvent): Class[] {
    const heard = this.#listeners.get(listener) ?? [];
    const isHeard = (known: Class) => heard.some(({ type }) => Object.create(known.prototype) instanceof type);
    return [...(this.#classes.get(name) ?? [])].filter(isHeard);
  }

  #learn(type: Class): void {
    this.#classes.set(type.name, (this.#classes.get(type.name) ?? new Set()).add(type));
  }
}
