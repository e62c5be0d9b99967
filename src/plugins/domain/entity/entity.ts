import { checkOptions, HeddleError } from '../../../index.js';
import { BOOLEAN, show } from '../../../internal.js';
import { notFound } from '../../shared/null-causes.js';
import { addMember, removeMember } from '../model/collections.js';
import type { TransactionOptions, TransactionStatus } from '../../transactions/index.js';
import type { Errors } from '../model/errors.js';
import { toPlain } from '../model/json.js';
import { modelOf, modelOfObject, type Model } from '../model/model.js';
import type { Collection } from '../model/properties.js';
import { Stateful, stateOf, type Instance, type InstanceClass } from '../model/state.js';
import { convert } from '../model/value-types.js';
import { asColumn, compare, propertyNamed } from '../query/conditions.js';
import { fire } from '../store/events.js';
import { project } from '../store/projections.js';
import { selectRows } from '../store/statements.js';
import type { Criteria, Projected } from './criteria-types.js';
import { readCriteria } from '../query/criteria.js';
import { GET_RULES, planFetch, Query, withOptions } from '../query/query.js';
import { cascadeFrom } from '../store/cascade.js';
import { deleteObject } from '../store/delete.js';
import { asMember, assign, create, prepare } from '../store/binding.js';
import { Loader } from '../store/loader.js';
import { count, fetchAll, select, selectPage } from '../store/read.js';
import { savedId, stale } from '../store/row-guards.js';
import { changedColumns, save } from '../store/save.js';
import { storeOf } from '../store/registry.js';
import { noteReads } from '../store/uncommitted.js';
import { errorsOf, validate } from '../store/validate.js';
import type {
  AnyEntity,
  CheckedPath,
  CollectionName,
  ColumnName,
  EntityClass,
  FetchPath,
  GetOptions,
  ListOptions,
  Page,
  SaveOptions,
  Shaped,
  Target,
  Values,
} from './types.js';
import { hideFieldsWhenPrinted } from './hidden-fields.js';
import { makeFindersVisible } from './visible-finders.js';

const SAVE_RULES = { failOnError: BOOLEAN, validate: BOOLEAN, deepValidate: BOOLEAN };

makeFindersVisible();
hideFieldsWhenPrinted();

/**
 * The base of the classes that `persistence()` stores. A subclass's constructor takes no arguments.
 * With `mapping.idType`, name the type of the id: `extends Entity<string>`.
 */
export abstract class Entity<Id extends number | string = number> extends Stateful {
  /** Null until the first save, unless the app assigns it. */
  id: Id = null as never;
  /** Rises with each update, and is null until the first save. */
  version: number = null as never;

  /** Like `save`, and logs why it failed. It exists only while an app with the plugin `debugSave()` is open. */
  declare debugSave: <T>(this: T, options?: SaveOptions) => Promise<T | null>;

  /** What the last `save` or `validate` found. */
  get errors(): Errors {
    return errorsOf(...withModel(this));
  }

  /**
   * Validates, then writes what has changed, with the members of its collections.
   *
   * @returns The object; or null if it is not valid, or an event cancelled the save.
   * @throws {HeddleError} `OPTIMISTIC_LOCK` if the row has changed since it was read.
   */
  save(options: SaveOptions & { readonly failOnError: true }): Promise<this>;
  save(options?: SaveOptions): Promise<this | null>;
  async save(options?: SaveOptions): Promise<this | null> {
    const [object, model] = withModel(this);
    if (options !== undefined) checkOptions(options, SAVE_RULES, 'save()', { code: 'INVALID_ARGUMENT' });
    return (await save(storeOf(model), object, model, options ?? {})) ? this : null;
  }

  /** Checks the named properties; or all of them, and the objects that a save would cascade to. */
  async validate<T>(this: Shaped<T>, names?: readonly (ColumnName<T> | CollectionName<T>)[]): Promise<boolean> {
    const [object, model] = withModel(this);
    const only = names && [names].flat().map((name) => propertyNamed(model, name));
    const declared = only?.filter((property) => model.validated.includes(property));
    return validate(await cascadeFrom(object, model, { fire }), !only, declared);
  }

  /** Deletes the row and all that it owns. Gives false if an event cancelled that. */
  async delete(): Promise<boolean> {
    const [object, model] = withModel(this);
    return deleteObject(storeOf(model), object, model);
  }

  /** Reads the row again. Unsaved changes are dropped, and the associations are no longer loaded. */
  async refresh(): Promise<this> {
    const [object, model] = withModel(this);
    const query = new Query(model, [compare(model.id, '=', savedId(object, model, 'refresh'))]);
    const store = storeOf(model);
    const [row] = stateOf(object).deleted ? [] : await selectRows(store, query, false);
    if (!row) throw stale(object, model);
    noteReads(store.database.current, [object], model);
    await new Loader(model, 1).load(object, row);
    return this;
  }

  /** Loads the associations that are not loaded yet. */
  async fetch<T, Path extends FetchPath<T> = FetchPath<T>>(
    this: Shaped<T>,
    ...paths: CheckedPath<T, Path>[]
  ): Promise<this> {
    const [object, model] = withModel(this);
    await fetchAll(storeOf(model), [object], planFetch(model, paths));
    return object as unknown as this;
  }

  /** Sets fields as `build` does. `undefined` leaves a field as it is. */
  assign<T>(this: Shaped<T>, values: NoInfer<Values<T>>): this {
    return assign(...withModel(this), values) as unknown as this;
  }

  /** Whether the field, or any field, differs from the row as it was last read or written. */
  isDirty<T>(this: Shaped<T>, name?: ColumnName<T>): boolean {
    const [object, model] = withModel(this);
    const changed = changedColumns(object, model);
    return name === undefined ? changed.length > 0 : changed.includes(asColumn(propertyNamed(model, name)));
  }

  /** Adds an object, or one built from values, and sets its side of the association. The next save stores it. */
  addTo<T, Name extends CollectionName<T>>(
    this: Shaped<T>,
    name: Name,
    member: Target<T[Name]> | Values<Target<T[Name]>>,
  ): this {
    const [object, model] = withModel(this);
    const collection = collectionNamed(model, name);
    const added = asMember(collection, member);
    addMember(object, collection, added, added !== member);
    return object as unknown as this;
  }

  /** Takes a member out, and clears its side of the association. The next save stores that. */
  removeFrom<T, Name extends CollectionName<T>>(this: Shaped<T>, name: Name, member: Target<T[Name]>): this {
    const [object, model] = withModel(this);
    removeMember(object, collectionNamed(model, name), member);
    return object as unknown as this;
  }

  /** The id, the version, the fields and the loaded associations; a reference that is not loaded is `{ id }`. */
  toJSON(): Record<string, unknown> {
    return toPlain(this as unknown as Instance);
  }

  /** A new object, not yet saved. It takes only declared fields, and converts numbers, booleans and dates from text. */
  static build<T extends AnyEntity>(this: EntityClass<T>, values: NoInfer<Values<T>> = {}): T {
    const model = modelOfClass(this);
    return assign(create(model), model, values) as unknown as T;
  }

  /** Gives null if no row has the id, as for null and for text that is no id. */
  static async get<T extends AnyEntity, Path extends FetchPath<T> = FetchPath<T>>(
    this: EntityClass<T>,
    id: number | string | null,
    options?: GetOptions<NoInfer<T>, Path>,
  ): Promise<T | null> {
    const model = modelOfClass(this);
    const store = storeOf(model);
    const { type } = model.id;
    if (id === null || (typeof id === 'string' && !type.holds(convert(type, id)))) return notFound();
    const query = withOptions(new Query(model, [compare(model.id, '=', id)]), options, 'get()', GET_RULES);
    const [found = notFound()] = await select(store, query, false);
    return found as T | null;
  }

  /** In order of id, unless `sort` says otherwise. */
  static async list<T extends AnyEntity, Path extends FetchPath<T> = FetchPath<T>>(
    this: EntityClass<T>,
    options?: ListOptions<NoInfer<T>, Path>,
  ): Promise<Page<T>> {
    const model = modelOfClass(this);
    return (await selectPage(storeOf(model), withOptions(new Query(model), options, 'list()'))) as unknown as Page<T>;
  }

  static async count(this: EntityClass, ...unexpected: []): Promise<number> {
    const model = modelOfClass(this);
    if (unexpected.length > 0) {
      throw new HeddleError('INVALID_QUERY', `${model.name}.count() counts all rows, and takes no conditions.`, {
        hint: 'Use a countBy… finder.',
      });
    }
    return count(storeOf(model), new Query(model));
  }

  /** Runs the query that `block` describes. With `options`, as for `list`, the result has a `totalCount`. */
  static withCriteria<T extends AnyEntity, Row>(
    this: EntityClass<T>,
    block: (criteria: Criteria<T>) => Projected<Row>,
    options?: NoInfer<ListOptions<T>>,
  ): Promise<Row[]>;
  static withCriteria<T extends AnyEntity>(
    this: EntityClass<T>,
    block: (criteria: Criteria<T>) => unknown,
  ): Promise<T[]>;
  static withCriteria<T extends AnyEntity, Path extends FetchPath<T> = FetchPath<T>>(
    this: EntityClass<T>,
    block: (criteria: Criteria<T>) => unknown,
    options: ListOptions<NoInfer<T>, Path>,
  ): Promise<Page<T>>;
  static async withCriteria(this: EntityClass, block: unknown, options?: unknown): Promise<unknown[]> {
    const model = modelOfClass(this);
    const store = storeOf(model);
    const { query, single } = readCriteria(model, block);
    withOptions(query, options, 'withCriteria()');
    if (!query.projections) return options ? selectPage(store, query) : select(store, query);
    const rows = await project(store, query);
    return single ? rows.map(([value]) => value) : rows;
  }

  /** Loads associations for many objects, with one query for each association. */
  static async fetch<T extends AnyEntity, Path extends FetchPath<T> = FetchPath<T>>(
    this: EntityClass<T>,
    objects: readonly NoInfer<T>[],
    ...paths: CheckedPath<NoInfer<T>, Path>[]
  ): Promise<void> {
    const model = modelOfClass(this);
    if (!Array.isArray(objects) || !objects.every((object) => object?.constructor === this)) {
      throw new HeddleError('INVALID_ARGUMENT', `fetch() takes a list of ${model.name} objects, not ${show(objects)}.`);
    }
    await fetchAll(storeOf(model), objects, planFetch(model, paths));
  }

  /** Runs `work`, and all that it awaits, in a transaction. Anything thrown rolls it back. */
  static withTransaction<Result>(
    this: EntityClass,
    work: (status: TransactionStatus) => Result,
  ): Promise<Awaited<Result>>;
  static withTransaction<Result>(
    this: EntityClass,
    options: TransactionOptions,
    work: (status: TransactionStatus) => Result,
  ): Promise<Awaited<Result>>;
  static async withTransaction(this: EntityClass, first: unknown, second?: unknown): Promise<unknown> {
    const [options, work] = second === undefined ? [{}, first] : [first, second];
    if (typeof work !== 'function') {
      throw new HeddleError('INVALID_ARGUMENT', `withTransaction() takes a function, not ${show(work)}.`);
    }
    return storeOf(modelOfClass(this)).database.transact(options as TransactionOptions, (status) => work(status));
  }
}

function modelOfClass(type: unknown): Model {
  if (typeof type === 'function' && type.prototype instanceof Entity) return modelOf(type as InstanceClass);
  throw new HeddleError('INVALID_ARGUMENT', 'A static method of Entity was called without a domain class.', {
    hint: 'Call it on the class: ids.map((id) => Note.get(id)).',
  });
}

/** An object made with `new` gets its services here, at its first use. */
function withModel(entity: unknown): [Instance, Model] {
  const object = entity as Instance;
  const model = modelOfObject(object);
  prepare(object, model);
  return [object, model];
}

function collectionNamed(model: Model, name: string): Collection {
  const property = propertyNamed(model, name);
  if (property.kind === 'collection') return property;
  throw new HeddleError('INVALID_ARGUMENT', `${property.label} is not a collection.`);
}
