// A domain class as a table: its name, columns and unique keys.
import { annotatedMembers, checkOptions, staticOf, suggest, type Class } from '../../../index.js';
import { BOOLEAN, either, oneOf } from '../options.js';
import { Persistent } from './declaration.js';
import { snakeCase, SQL_NAME } from './names.js';
import {
  mappingFault,
  readProperty,
  type Collection,
  type Column,
  type Property,
  type Reference,
  type Scalar,
} from './properties.js';
import { Stateful, type Instance, type InstanceClass } from './state.js';
import { definesMember } from './unloaded.js';
import { DATE } from './value-types.js';

/** The type of a domain class's `static mapping`. */
export interface Mapping {
  /** The class's name in snake_case by default. */
  readonly table?: string;
  /** The column of the id. */
  readonly id?: string;
  /** The column of the version, or `false` to do without optimistic locking. */
  readonly version?: string | false;
  /** `false` makes `dateCreated` and `lastUpdated` ordinary fields. */
  readonly autoTimestamp?: boolean;
}

const MAPPING_RULES = {
  table: SQL_NAME,
  id: SQL_NAME,
  version: either(SQL_NAME, oneOf(false)),
  autoTimestamp: BOOLEAN,
};

export class Model {
  readonly name: string;
  readonly table: string;
  readonly id: Scalar;
  readonly version: Scalar | undefined;
  readonly dateCreated: Scalar | undefined;
  readonly lastUpdated: Scalar | undefined;
  /** What the class declares, in order: all but the id and the version. */
  readonly properties: readonly Property[];
  readonly columns: readonly Column[];
  readonly references: readonly Reference[];
  readonly collections: readonly Collection[];
  /** With the id and the version. */
  readonly byName: ReadonlyMap<string, Property>;
  /** Each unique property, followed by those that it is unique within. */
  readonly uniqueKeys: readonly (readonly [Column, ...Column[]])[];

  constructor(readonly type: InstanceClass) {
    this.name = type.name;
    const mapping = (staticOf(type, 'mapping') ?? {}) as Mapping;
    checkOptions(mapping, MAPPING_RULES, `${this.name}.mapping`, { code: 'INVALID_MAPPING' });
    this.table = mapping.table ?? snakeCase(this.name);
    this.id = this.#generated('id', mapping.id);
    this.version = mapping.version === false ? undefined : this.#generated('version', mapping.version);

    this.properties = this.#declared();
    this.columns = this.properties.filter((property) => property.kind !== 'collection');
    this.references = this.properties.filter((property) => property.kind === 'reference');
    this.collections = this.properties.filter((property) => property.kind === 'collection');
    const generated = this.version ? [this.id, this.version] : [this.id];
    this.byName = new Map([...generated, ...this.properties].map((property) => [property.name, property]));
    this.dateCreated = mapping.autoTimestamp === false ? undefined : this.#timestamp('dateCreated');
    this.lastUpdated = mapping.autoTimestamp === false ? undefined : this.#timestamp('lastUpdated');
    this.uniqueKeys = this.columns.flatMap((column) =>
      column.uniqueWithin ? [[column, ...column.uniqueWithin.map((name) => this.#scope(column, name))] as const] : [],
    );
    this.#checkSqlNames([...generated, ...this.columns]);
  }

  isTimestamp(property: Property): boolean {
    return property === this.dateCreated || property === this.lastUpdated;
  }

  #generated(name: string, column = name): Scalar {
    return readProperty(this.type, name, { decorator: '@Field', options: { type: 'integer', column } }) as Scalar;
  }

  #declared(): Property[] {
    const declared = new Map<string, Property>();
    for (const { member, declaredBy, value } of annotatedMembers(this.type as Class, Persistent)) {
      const label = `${this.name}.${String(member)}`;
      if (typeof member !== 'string' || definesMember(declaredBy.prototype, member)) {
        throw mappingFault(`${value.decorator} on ${label} must stand on a field with a plain name.`);
      }
      if (isReserved(this.type, member)) {
        throw mappingFault(
          `${label} cannot be declared: every Entity has a "${member}" of its own.`,
          'Rename the property; its "column" option can keep the name of the column.',
        );
      }
      if (declared.has(member)) throw mappingFault(`${label} has more than one of @Field, @BelongsTo and @HasMany.`);
      declared.set(member, readProperty(this.type, member, value));
    }
    return [...declared.values()];
  }

  #timestamp(name: string): Scalar | undefined {
    const property = this.byName.get(name);
    if (!property || (property.kind === 'scalar' && property.type === DATE)) return property;
    throw mappingFault(
      `${property.label} is set automatically, so its type must be Date.`,
      'To set it yourself, write static mapping = { autoTimestamp: false }.',
    );
  }

  #scope(unique: Column, name: string): Column {
    const others = this.columns.filter((column) => column !== unique);
    const found = others.find((column) => column.name === name);
    if (found) return found;
    const names = others.map((column) => column.name);
    const summary = `${unique.label} is unique within "${name}", which is no other field of ${this.name}.`;
    throw mappingFault(summary, undefined, suggest(name, names));
  }

  #checkSqlNames(columns: readonly Column[]): void {
    const [expected, fits] = SQL_NAME;
    if (!fits(this.table)) {
      throw mappingFault(`The table "${this.table}" of ${this.name} needs ${expected}.`, 'Set mapping.table.');
    }
    const taken = new Map<string, Column>();
    for (const property of columns) {
      const { column, label } = property;
      const rival = taken.get(column.toLowerCase());
      if (!fits(column)) throw mappingFault(`The column "${column}" of ${label} needs ${expected}.`, 'Set "column".');
      if (rival) throw mappingFault(`${rival.label} and ${label} share the column "${column}".`, 'Set "column".');
      taken.set(column.toLowerCase(), property);
    }
  }
}

function isReserved(type: InstanceClass, name: string): boolean {
  let entity: object = type.prototype;
  while (Object.getPrototypeOf(entity) !== Stateful.prototype) entity = Object.getPrototypeOf(entity);
  return name === 'id' || name === 'version' || Object.hasOwn(entity, name) || Object.hasOwn(Object.prototype, name);
}

const models = new WeakMap<object, Model>();

/** @throws {HeddleError} `INVALID_MAPPING` or `UNKNOWN_OPTION`, if the class is declared wrongly. */
export function modelOf(type: InstanceClass): Model {
  let model = models.get(type);
  if (!model) models.set(type, (model = new Model(type)));
  return model;
}

export function modelOfObject(object: Instance): Model {
  return modelOf(object.constructor as InstanceClass);
}
