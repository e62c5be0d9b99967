// The plugin: what it checks and adds while the app is defined, and what it opens when the app starts.
import type { Knex } from 'knex';
import { HeddleError, type App, type Plugin, type VerifyReport } from '../../index.js';
import { about } from '../../internal.js';
import { distinct, faultsOf } from '../../support/faults.js';
import { log } from '../../support/reports.js';
import { partsOf } from '../shared/parts.js';
import { transactions } from '../transactions/index.js';
import { Catalog } from './database/catalog.js';
import { readLimits } from './database/column-limits.js';
import { wouldLack } from '../shared/installed.js';
import { connect, driverMissing, driverOf, unconnectedKnex } from './database/connect.js';
import { Database } from './database/database.js';
import { extensionOf } from './database/knex-client.js';
import { migrate } from './database/migrations.js';
import { dropTables, modelsWithRowIds, reconcile, warnOfReusedIds } from './database/schema.js';
import { planTables } from './database/table-plans.js';
import { columnValue } from './model/references.js';
import { relationOf } from './model/relations.js';
import { modelOf, modelOfObject, type Model } from './model/model.js';
import { capitalise } from './model/names.js';
import { mappingFault, type Reference } from './model/properties.js';
import {
  isCopyOfEntityClass,
  isEntityClass,
  isForeignEntityClass,
  type Instance,
  type InstanceClass,
} from './model/state.js';
import { looksLikeFinder } from './query/finder-grammar.js';
import {
  checkPersistenceOptions,
  dataSourceSettings,
  misspeltUrls,
  type DataSourceSettings,
  type PersistenceOptions,
} from './settings.js';
import { runFinder } from './entity/run-finder.js';
import { create } from './store/binding.js';
import { Injector } from './store/injection.js';
import { claim } from './store/registry.js';
import type { EntityClass } from './entity/types.js';

/** Stores the app's `Entity` classes in a database, and provides the bean `dataSource` and transactions. */
export function persistence(options: PersistenceOptions = {}): Plugin {
  checkPersistenceOptions(options);
  const base = transactions<Knex>({ source: 'dataSource', manager: (knex) => Database.behind(knex).manager });
  const factory = (app: App) => open(app, options);
  return {
    ...base,
    name: 'persistence',
    beans: {
      dataSource: { factory, inject: ['heddleApp'], destroy: 'destroy', standIn: unconnectedKnex },
      ...base.beans,
    },
    enhance: [(app) => enhance(app, options), ...base.enhance!],
    verify: [verify, ...base.verify!],
  };
}

export interface AppMapping {
  readonly settings: DataSourceSettings;
  readonly models: readonly Model[];
}

const mappings = new WeakMap<App, AppMapping>();

/** Nothing if the app lacks the plugin, or its settings or classes have a fault. */
export function mappingOf(app: App): AppMapping | undefined {
  return mappings.get(app);
}

function modelsOf(app: App): Model[] {
  return app.domainClasses.filter(isEntityClass).map(modelOf);
}

/** Adds the finders. It checks the mapping too, since a faulty one must be refused before any table is made for it. */
function enhance(app: App, options: PersistenceOptions): void {
  const settings = () => dataSourceSettings(app, options.dataSource);
  const errors = distinct([
    ...faultsOf([app], settings),
    ...faultsOf(app.domainClasses, refuseForeignEntity, (type) => ({ type })),
    ...faultsOf(
      app.beans,
      ({ type }) => refuseEntityAsBean(type),
      ({ type }) => ({ type }),
    ),
    ...faultsOf(
      app.domainClasses.filter(isEntityClass),
      (type) => enhanceClass(app, modelOf(type)),
      (type) => ({ type }),
    ),
  ]);
  if (errors.length === 0) planTables(modelsOf(app), settings().address.dialect);
  if (errors.length > 1) throw new HeddleError('INVALID_MAPPING', 'Persistence has several faults.', { errors });
  if (errors[0]) throw errors[0];
  mappings.set(app, { settings: settings(), models: modelsOf(app) });
}

function refuseForeignEntity(type: App['domainClasses'][number]): void {
  if (isCopyOfEntityClass(type)) {
    throw mappingFault(
      `${type.name} has copies of the members of Entity, as from a mixin library, but does not extend it.`,
      'Extend Entity, or a mixin that extends it: class Book extends Stamped(Entity), where Stamped = (Base) => class extends Base {}.',
    );
  }
  if (!isForeignEntityClass(type)) return;
  throw new HeddleError('INCOMPATIBLE_COPY', `${type.name} extends the Entity of another copy of Heddle.`, {
    hint: 'Find who brings it with "npm ls heddle", and make all use one copy. A library should list it under "peerDependencies".',
  });
}

function refuseEntityAsBean(type: unknown): void {
  if (isEntityClass(type)) throw mappingFault(`${type.name} is an Entity, not a bean.`, 'Mark it @Domain.');
}

function verify(app: App, report: VerifyReport): void {
  const mapping = mappingOf(app);
  if (!mapping) return;
  const { address, hasUrl } = mapping.settings;
  if (app.env === 'production' && !hasUrl) {
    const summary = `There is no dataSource.url in production, so the data goes to the SQLite file ${address.location}.`;
    report.warn(
      new HeddleError('NO_DATABASE_URL', summary, { hint: 'Set dataSource.url, even if it is to that file.' }),
    );
  }
  const { driverName, install } = driverOf(address);
  // Without a URL it is no fault: the one that the app starts with may be set only where it runs.
  if (wouldLack(app, driverName)) report[hasUrl ? 'fault' : 'warn'](driverMissing(driverName, install));
  for (const warning of misspeltUrls(app)) report.warn(warning);
  // A service that a domain class lacks fails the boot, and not the first query.
  for (const model of modelsOf(app)) {
    try {
      const object = create(model);
      if (!report.started) app.autowire(object);
    } catch (error) {
      if (!(error instanceof HeddleError)) throw error;
      report.fault(about(error, { type: model.type }));
    }
  }
}

function enhanceClass(app: App, model: Model): void {
  for (const { name, label, target } of [...model.references, ...model.collections]) {
    if (app.domainClasses.includes(target)) continue;
    const hint = `Mark ${target.name} @Domain, and add it to the app.`;
    throw about(mappingFault(`${label} refers to ${target.name}, which is not a domain class of this app.`, hint), {
      type: model.type,
      member: name,
    });
  }

  const metaClass = app.metaClass(model.type);
  const isFree = (name: string) => !(name in model.type.prototype) && !model.byName.has(name);
  metaClass.static.methodMissing(
    (name) => looksLikeFinder(model, name),
    function (this: InstanceClass, name, args) {
      return runFinder(isEntityClass(this) ? modelOf(this) : model, name, args);
    },
  );
  for (const collection of model.collections) {
    relationOf(collection);
    for (const verb of ['addTo', 'removeFrom'] as const) {
      const name = verb + capitalise(collection.name);
      if (!isFree(name)) continue;
      app.metaClass(model.type as unknown as EntityClass).method(name, function (member: unknown) {
        return this[verb](collection.name as never, member as never);
      });
    }
  }
  for (const reference of model.references) {
    if (!isFree(`${reference.name}Id`)) continue;
    metaClass.property(`${reference.name}Id`, {
      get(this: Instance) {
        // A subclass inherits the accessor, and has properties of its own.
        return columnValue(this, modelOfObject(this).byName.get(reference.name) as Reference);
      },
    });
  }
}

async function open(app: App, options: PersistenceOptions): Promise<Knex> {
  const settings = dataSourceSettings(app, options.dataSource);
  const { address, dbCreate, migrations, pool, logSql } = settings;
  const { failOnError = false, messages = {} } = options;
  const remark = options.log ?? ((line) => log(app, 'warn', {}, line, () => console.warn(line)));
  const { dialect } = address;
  const models = modelsOf(app);
  const tables = planTables(models, dialect);
  const classes = claim(models);
  let knex: Knex | undefined;
  let withRowIds: Set<Model>;
  try {
    knex = await connect(address, pool, app);
    partsOf(app).statementWatchers = extensionOf(knex).watchers;
    const print =
      typeof logSql === 'function'
        ? logSql
        : (options.log ?? ((line) => log(app, 'info', {}, line, () => console.log(line))));
    if (logSql) knex.on('query', ({ sql }: { sql: string }) => print(sql));
    const migrated = migrations && (await migrate(knex, migrations, { address, pool, app }));
    if (dbCreate === 'create-drop') await dropTables(knex, dialect, tables);
    // An update would bring back what the newer version has dropped.
    const mode = dbCreate === 'update' && migrated?.isSchemaNewer ? 'validate' : dbCreate;
    const remarks = mode === 'none' ? [] : await reconcile(knex, dialect, tables, mode);
    for (const line of remarks) remark(line);
    for (const model of models) await readLimits(new Catalog(knex, dialect), model);
    withRowIds = modelsWithRowIds(dialect, models);
    await warnOfReusedIds(app, knex, withRowIds);
  } catch (error) {
    classes.release();
    await knex?.destroy();
    throw error;
  }

  const database = new Database(knex, dialect, pool, options.onError);
  classes.open({
    injector: new Injector(app),
    statements: new Map(),
    database,
    models,
    withRowIds,
    failOnError,
    messages,
  });
  database.beforeClose(async () => {
    classes.release();
    if (dbCreate === 'create-drop') await dropTables(database.knex, dialect, tables);
  });
  return knex;
}
