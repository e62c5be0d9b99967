import { checkOptions, HeddleError, ref, type App, type OptionRule, type Plugin } from '../../index.js';
import { BEAN_NAME, FUNCTION, wholeNumber, queryBeans } from '../../internal.js';
import { distinct, faultsOf } from '../../support/faults.js';
import { warn } from '../../support/reports.js';
import { TIMEOUT } from '../../support/timers.js';
import { partsOf } from '../shared/parts.js';
import { addPublicBean } from '../shared/public-bean.js';
import { DATABASE, type KnowsDatabase } from '../shared/sql-dialect.js';
import type { OwnAdapter, TransactionAdapter } from './adapter.js';
import { TransactionManager, type ManagerOptions } from './manager.js';
import { noteSource } from './source.js';
import {
  checkBeanClass,
  POINTCUTS,
  adviceOnPlainMethods,
  refuseOnDomainClass,
  TransactionAspect,
  transactionManager,
} from './transactional.js';

export type TransactionsOptions<Client = unknown> = {
  /** The name of the bean that holds the pool, or the library's root object. */
  readonly source: string;
  /** The name for a new live bean: the client of the caller's transaction, or else the source. A joining one needs none. */
  readonly bean?: string;
} & (
  | ({ readonly adapter: TransactionAdapter<Client>; readonly manager?: never } & ManagerOptions)
  /** For a plugin that makes the manager itself, because its source sends its own statements through it. */
  | { readonly manager: (source: Client) => TransactionManager<Client>; readonly adapter?: never }
);

const RULES: Record<string, OptionRule> = {
  source: BEAN_NAME,
  bean: BEAN_NAME,
  adapter: [
    'an object with a transaction() method',
    (value) => typeof (value as TransactionAdapter | null)?.transaction === 'function',
  ],
  manager: FUNCTION,
  connections: wholeNumber(1),
  savepointTimeout: TIMEOUT,
  onError: FUNCTION,
};

/** Makes `@Transactional` work on the database library that the bean `source` holds. */
export function transactions<Client>(options: TransactionsOptions<Client>): Plugin {
  checkOptions(options, RULES, 'transactions()');
  if (!options.source || !options.adapter === !options.manager) {
    throw new HeddleError('INVALID_CONFIG', 'transactions() needs a "source" and an "adapter".', {
      hint: "Write transactions({ source: 'pool', adapter: pgAdapter() }), or the like.",
    });
  }
  const createManager = (source: () => Client) =>
    options.adapter ? new TransactionManager(source, options.adapter, options) : options.manager(source());
  const { bean } = options;
  const client = { live: (aspect: TransactionAspect) => aspect.manager.client, inject: ['transactionAspect'] };
  return {
    name: 'transactions',
    beans: {
      transactionAspect: { class: TransactionAspect, properties: { source: ref(options.source), createManager } },
    },
    define: bean ? [(definitions) => addPublicBean(definitions, bean, client, 'transactions()')] : [],
    pointcuts: POINTCUTS,
    advice: [adviceOnPlainMethods()],
    enhance: [refuseSecondSource, checkClasses],
    verify: [(app, { started }) => started && offerHealthCheck(app, options.source)],
    // Not before, since the source may be another container's.
    ready: [(app) => isSingle(app, options.source) && takeSource(app, app.get(options.source))],
  };
}

/** A live source is neither checked nor read here, since no one tenant's stands for all. */
const isSingle = (app: App, source: string) => queryBeans(app).info(source).scope === 'singleton';

/** One that does not join is no fault, since a test may have put a fake in its place. */
function takeSource(app: App, source: unknown): void {
  noteSource(source, app);
  try {
    (transactionManager(app)?.adapter as OwnAdapter<unknown> | undefined)?.refuseUnjoined?.(source);
  } catch (error) {
    warn(app, error as HeddleError);
  }
}

function offerHealthCheck(app: App, source: string): void {
  const manager = transactionManager(app);
  if (!manager || !isSingle(app, source)) return;
  const adapter: OwnAdapter<unknown> & Partial<KnowsDatabase<unknown>> = manager.adapter;
  const query = adapter.query?.bind(adapter) ?? adapter[DATABASE]?.query;
  if (!query) return;
  partsOf(app).database = () => {
    adapter.refuseUnjoined?.(app.get(source));
    return manager.statement((client) => query(client, 'select 1', []));
  };
}

const withSource = new WeakSet<App>();

function refuseSecondSource(app: App): void {
  if (!withSource.has(app)) return void withSource.add(app);
  throw new HeddleError('INVALID_CONFIG', 'An app can have only one source of transactions.', {
    hint: 'Use either persistence() or transactions(). No transaction could cover two pools.',
  });
}

/** Checks before anything starts, since init hooks and bootstrap steps may call transactional methods. */
function checkClasses(app: App): void {
  const faults = distinct([
    ...faultsOf(
      app.beans,
      ({ type }) => type && checkBeanClass(type),
      ({ type }) => ({ type }),
    ),
    ...faultsOf(
      app.domainClasses,
      (type) => refuseOnDomainClass(app, type),
      (type) => ({ type }),
    ),
  ]);
  if (faults.length > 0) throw HeddleError.gather(faults);
}
