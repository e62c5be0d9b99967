// A domain class as a table: its name, columns and unique keys.
import { annotatedMembers, checkOptions, suggest, type Class } from '../../../index.js';
import { about, checking, BOOLEAN, either, oneOf } from '../../../internal.js';
import { PLAIN_OBJECT, staticOf } from '../../../support/values.js';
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
  /** The table's schema on PostgreSQL, in place of the search path. SQLite ignores it. */
  readonly schema?: string;
  /** The column of the id. */
  readonly id?: string;
  /** In place of a number from the database: a random UUID, or whatever the app sets. Extend `Entity<string>` then. */
  readonly idType?: 'uuid' | 'assigned';
  /** The type of an assigned id, which is `String` by default, and its constraints as for `@Field`. */
  readonly idField?: { readonly type: StringConstructor | 'integer' | 'uuid'; readonly [constraint: string]: unknown };
  /** The column of the version, or `false` to do without optimistic locking. */
  readonly version?: string | false;
  /** `false` makes `dateCreated` and `lastUpdated` ordinary fields. */
  readonly autoTimestamp?: boolean;
}

const MAPPING_RULES = {
  table: SQL_NAME,
  schema: SQL_NAME,
  id: SQL_NAME,
  idType: oneOf('uuid', 'assigned'),
  idField: PLAIN_OBJECT,
  version: either(SQL_NAME, oneOf(false)),
  autoTimestamp: BOOLEAN,
};

export class Model {
  readonly name: string;
  readonly table: string;
  readonly schema: string | undefined;
  readonly idType: Mapping['idType'];
  readonly id: Scalar;
  readonly version: Scalar | undefined;
  readonly dateCreated: Scalar | undefined;
  readonly lastUpdated: Scalar | undefined;
  /** What the class declares, in order: all but the id and the version. */
  readonly properties: readonly Property[];
  /** What validation checks: those, and an assigned id. */
  readonly validated: readonly Property[];
  readonly columns: readonly Column[];
  readonly references: readonly Reference[];
  readonly collections: readonly Collection[];
  readonly hiddenNames: readonly string[];
  /** With the id and the version. */
  readonly byName: ReadonlyMap<string, Property>;
  /** Each unique property, followed by those that it is unique within. */
  readonly uniqueKeys: readonly (readonly [Column, ...Column[]])[];
  readonly indexes: readonly (readonly Column[])[];

  constructor(readonly type: InstanceClass) {
    this.name = type.name;
    const mapping = (staticOf(type, 'mapping') ?? {}) as Mapping;
    checkOptions(mapping, MAPPING_RULES, `${this.name}.mapping`, { code: 'INVALID_MAPPING' });
    this.table = mapping.table ?? snakeCase(this.name);
    this.schema = mapping.schema;
    this.idType = mapping.idType;
    this.id = this.#id(mapping);
    this.version =
      mapping.version === false ? undefined : this.#field('version', { type: 'integer', column: mapping.version });

    this.properties = this.#declared();
    this.validated = this.idType === 'assigned' ? [this.id, ...this.properties] : this.properties;
    this.columns = this.properties.filter((property) => property.kind !== 'collection');
    this.references = this.properties.filter((property) => property.kind === 'reference');
    this.collections = this.properties.filter((property) => property.kind === 'collection');
    this.hiddenNames = this.properties.filter(({ hidden }) => hidden).map(({ name }) => name);
    const generated = this.version ? [this.id, this.version] : [this.id];
    this.byName = new Map([...generated, ...this.properties].map((property) => [property.name, property]));
    this.dateCreated = mapping.autoTimestamp === false ? undefined : this.#timestamp('dateCreated');
    this.lastUpdated = mapping.autoTimestamp === false ? undefined : this.#timestamp('lastUpdated');
    const keys = (option: 'uniqueWithin' | 'indexedWith', relation: string) =>
      [this.id, ...this.columns].flatMap((first) => {
        const others = first[option]?.map((name) => this.#keyPart(first, relation, name));
        return others ? [[first, ...others] as const] : [];
      });
    this.uniqueKeys = keys('uniqueWithin', 'unique within');
    this.indexes = keys('indexedWith', 'indexed with');
    this.#checkSqlNames([...generated, ...this.columns]);
  }

  isTimestamp(property: Property): boolean {
    return property === this.dateCreated || property === this.lastUpdated;
  }

  #id({ id: column, idType, idField }: Mapping): Scalar {
    if (idField && (idType !== 'assigned' || ![String, 'integer', 'uuid'].includes(idField.type))) {
      throw mappingFault(
        `${this.name}.mapping.idField needs idType 'assigned', and the type String, 'integer' or 'uuid'.`,
      );
    }
    if (idType !== 'assigned') return this.#field('id', { type: idType ?? 'integer', column });
    const fixed = { column, unique: true, nullable: false, hidden: false, index: false };
    return this.#field('id', { ...(idField ?? { type: String, blank: false }), ...fixed });
  }

  #field(name: string, options: object): Scalar {
    return readProperty(this.type, name, { decorator: '@Field', options }) as Scalar;
  }

  #declared(): Property[] {
    const declared = new Map<string, Property>();
    for (const { member, declaredBy, value } of annotatedMembers(this.type as Class, Persistent)) {
      checking({ type: this.type, member }, () => {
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
      });
    }
    return [...declared.values()];
  }

  #timestamp(name: string): Scalar | undefined {
    const property = this.byName.get(name);
    if (!property || (property.kind === 'scalar' && property.type === DATE)) return property;
    throw about(
      mappingFault(
        `${property.label} is set automatically, so its type must be Date.`,
        'To set it yourself, write static mapping = { autoTimestamp: false }.',
      ),
      { type: this.type, member: name },
    );
  }

  #keyPart(first: Column, relation: string, name: string): Column {
    const others = this.columns.filter((column) => column !== first);
    const found = others.find((column) => column.name === name);
    if (found) return found;
    const names = others.map((column) => column.name);
    const summary = `${first.label} is ${relation} "${name}", which is no other field of ${this.name}.`;
    throw about(mappingFault(summary, undefined, suggest(name, names)), { type: this.type, member: first.name });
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
      if (!fits(column))
        throw about(mappingFault(`The column "${column}" of ${label} needs ${expected}.`, 'Set "column".'), {
          type: this.type,
          member: property.name,
        });
      if (rival)
        throw about(mappingFault(`${rival.label} and ${label} share the column "${column}".`, 'Set "column".'), {
          type: this.type,
          member: property.name,
        });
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
