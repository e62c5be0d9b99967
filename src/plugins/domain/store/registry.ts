// Which open app persists which class.
import { HeddleError } from '../../../index.js';
import type { Database } from '../database/database.js';
import type { Model } from '../model/model.js';
import type { Injector } from './injection.js';

export interface Statement {
  readonly sql: string;
  readonly bindings: readonly unknown[];
}

export interface Store {
  readonly injector: Injector;
  readonly database: Database;
  readonly models: readonly Model[];
  /** Those whose inserts need no `returning`. */
  readonly withRowIds: ReadonlySet<Model>;
  /** Compiled SQL, by the shape of the statement. */
  readonly statements: Map<string, Statement>;
  readonly failOnError: boolean;
  readonly messages: Readonly<Record<string, string>>;
}

/** Null while the app that has claimed the class is still opening its database. */
const stores = new Map<Model, Store | null>();

export interface Claim {
  open(store: Store): void;
  /** May be called again. */
  release(): void;
}

export function claim(models: readonly Model[]): Claim {
  const taken = models.filter((model) => stores.has(model)).map(({ name }) => name);
  if (taken.length > 0) {
    throw new HeddleError('ALREADY_PERSISTED', `Another open app already persists ${taken.join(', ')}.`, {
      hint: 'A class has one database at a time: close that app first.',
    });
  }
  let held = models;
  for (const model of held) stores.set(model, null);
  return {
    open: (store) => held.forEach((model) => stores.set(model, store)),
    release() {
      for (const model of held) stores.delete(model);
      held = [];
    },
  };
}

export function persistedModels(): Model[] {
  return [...stores.keys()];
}

export function findStore(model: Model): Store | undefined {
  return stores.get(model) ?? undefined;
}

export function storeOf(model: Model): Store {
  const store = stores.get(model);
  if (store) return store;
  throw new HeddleError('NOT_PERSISTED', `No open app persists ${model.name}.`, {
    hint: 'Mark it @Domain, and give it to an app that has the plugin persistence().',
  });
}
