// Stores events for durable listeners, and delivers them when the queue hands them back.
import { HeddleError, type App, type Class, type JoinPoint } from '../../index.js';
import { ContextKey } from '../../support/async-context.js';
import type { Background } from '../shared/background.js';
import { QUEUE_BEAN, type Consumer, type DurableQueue, type Query, type StoredEvent } from '../shared/durable-queue.js';
import { transactionManager, type TransactionManager } from '../transactions/index.js';
import { decodeEvent, encodeFields } from './encoding.js';
import { beanOf, call, type Listener } from './listeners.js';
import { MemoryQueue } from './queue.js';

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

interface Delivery {
  readonly listener: Listener;
  readonly event: object;
  readonly markDone: (query: Query) => Promise<void>;
  /** The transaction that will mark it as done. */
  markedIn?: object;
}

const deliveries = new ContextKey<Delivery>();

export function durableName({ durable, name }: Listener): string {
  return durable?.name ?? name;
}

export class DurableEvents {
  readonly memory: MemoryQueue;
  readonly #app: App;
  readonly #background: Background;
  /** By durable name. One method may have several `@On`. */
  readonly #listeners = new Map<string, Listener[]>();
  /** The event classes that this process knows, by name. */
  readonly #classes = new Map<string, Set<Class>>();
  #queue: DurableQueue;

  constructor(app: App, background: Background, classes: readonly Class[]) {
    this.#app = app;
    this.#background = background;
    this.#queue = this.memory = new MemoryQueue(background);
    for (const type of classes) this.#learn(type);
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
      const { attempts = 5, delay = 10_000 } = listener!.durable!;
      const consumer: Consumer = { name, attempts, delay, deliver: (...args) => this.#deliver(...args) };
      for (const queue of known.has(name) ? [] : this.#queues()) await queue.subscribe(consumer);
    }
  }

  /** Throws unless the app's transactions can store events. */
  checkSource(): void {
    const manager = transactionManager(this.#app);
    if (this.#queue !== this.memory && this.#listeners.size > 0 && manager) queryThrough(manager);
  }

  encode(listener: Listener, event: object): StoredEvent {
    const classes: string[] = [];
    for (let type = event.constructor as Class; type.prototype; type = Object.getPrototypeOf(type)) {
      this.#learn(type);
      classes.push(type.name);
    }
    const stored = { listener: durableName(listener), classes, fields: encodeFields(event) };
    if (this.#classesNamed(classes[0]!, stored).length > 1) {
      throw new HeddleError('EVENT_NOT_STORABLE', `${listener.name} hears two classes named "${classes[0]}".`, {
        hint: 'A stored event is known by the name of its class, so rename one.',
      });
    }
    return stored;
  }

  /** Stores the event in the caller's transaction. Gives what to call after the commit. */
  store(stored: StoredEvent): Promise<() => unknown> {
    const manager = transactionManager(this.#app);
    // Under isolate() nothing is really committed, so no worker would ever see it.
    if (this.#queue === this.memory || manager?.isIsolated) return this.memory.store(stored);
    return this.#queue.store(stored, manager?.status && queryThrough(manager));
  }

  /** Called as a listener begins. If it is a delivery with a transaction, that commits the mark "done" with its writes. */
  joinTransaction({ args, methodName, beanName }: JoinPoint): void {
    const delivery = deliveries.getStore();
    if (!delivery || args[0] !== delivery.event) return;
    if (beanName !== delivery.listener.bean || methodName !== delivery.listener.member) return;
    const manager = transactionManager(this.#app);
    const status = manager?.status;
    if (!status || status.readOnly || manager.isIsolated || delivery.markedIn === status.root) return;
    delivery.markedIn = status.root;
    status.beforeCommit(() => delivery.markDone(queryThrough(manager)));
  }

  async deadLetters(limit: number): Promise<DeadLetter[]> {
    const lists = await Promise.all(this.#queues().map((queue) => queue.deadLetters(limit)));
    return lists
      .flat()
      .slice(0, limit)
      .map(({ stored, ...letter }) => {
        const event = decodeEvent(this.#classOf(stored)?.prototype ?? Object.prototype, stored.fields);
        return { ...letter, listener: stored.listener, event };
      });
  }

  /** Whether there was such a dead letter. */
  async removeDeadLetter(id: string, deliverAgain: boolean): Promise<boolean> {
    for (const queue of this.#queues()) {
      const letter = await queue.deadLetter(id);
      if (!letter) continue;
      const wake = deliverAgain ? await queue.store(letter.stored, undefined) : undefined;
      await queue.discard(id);
      await wake?.();
      return true;
    }
    return false;
  }

  #queues(): DurableQueue[] {
    return [...new Set([this.#queue, this.memory])];
  }

  async #deliver(stored: StoredEvent, markDone?: Delivery['markDone']): Promise<void> {
    const listener = this.#listeners.get(stored.listener)![0]!;
    const label = `The listener ${listener.name}`;
    try {
      const event = this.#decode(stored);
      const work = () => call(beanOf(this.#app, listener), listener, event);
      // A closing app opens no new request, so the delivery stays in the publisher's.
      if (this.memory.isClosing && !markDone) return await work();
      await this.#background.run(label, () =>
        markDone ? deliveries.run({ listener, event, markDone }, work) : work(),
      );
    } catch (cause) {
      this.#background.report('LISTENER_FAILED', label, cause);
      throw cause;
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
    return decodeEvent(type!.prototype, stored.fields);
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

function queryThrough(manager: TransactionManager): Query {
  const { adapter } = manager;
  if (!adapter.query) {
    throw new HeddleError('NOT_DURABLE', "Durable events cannot be stored in this app's transactions.", {
      hint: 'They need a source on PostgreSQL, whose adapter has a query(client, sql, values) method.',
    });
  }
  return async (sql, values) => {
    const result = await manager.statement((client) => adapter.query!(client, sql, values ?? []));
    return Array.isArray(result) ? { rows: result } : (result as { rows: unknown[] });
  };
}
