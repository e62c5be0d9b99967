// One persistent property, read from its decorator.
import { checkOptions, HeddleError } from '../../../index.js';
import { ANYTHING, BOOLEAN, either, FUNCTION, isRecord, listOf, oneOf, RECORD, show, TEXT } from '../options.js';
import { checksFor, constraintRules, SIZE_RULES, type Check } from './constraints.js';
import type { Declaration, SqliteFormat, Validator } from './declaration.js';
import { snakeCase, SQL_NAME } from './names.js';
import { isEntityClass, type InstanceClass } from './state.js';
import { DATE, INTEGER, VALUE_TYPES, type ValueType } from './value-types.js';

interface Constrained {
  readonly name: string;
  /** `Note.title`. */
  readonly label: string;
  readonly bindable: boolean;
  readonly checks: readonly Check[];
  readonly validator: Validator<unknown> | undefined;
}

interface Stored extends Constrained {
  readonly column: string;
  readonly type: ValueType;
  readonly nullable: boolean;
  /** The other properties within which the value is unique; nothing if it need not be. */
  readonly uniqueWithin: readonly string[] | undefined;
  readonly sqliteFormat: SqliteFormat | undefined;
}

export interface Scalar extends Stored {
  readonly kind: 'scalar';
  readonly blank: boolean;
  readonly scale: number | undefined;
}

export interface Reference extends Stored {
  readonly kind: 'reference';
  readonly target: InstanceClass;
  /** Whether the target owns this object. */
  readonly owned: boolean;
}

export interface JoinTable {
  readonly name: string;
  /** The column for the object that has the collection. */
  readonly key: string;
  /** The column for the member. */
  readonly column: string;
}

export interface Collection extends Constrained {
  readonly kind: 'collection';
  readonly owner: InstanceClass;
  readonly target: InstanceClass;
  readonly mappedBy: string | undefined;
  readonly cascade: string | undefined;
  readonly joinTable: Partial<JoinTable> | undefined;
}

export type Column = Scalar | Reference;
export type Association = Reference | Collection;
export type Property = Column | Collection;

interface Options extends Readonly<Record<string, unknown>> {
  readonly column?: string;
  readonly unique?: boolean | string | readonly string[];
  readonly validator?: Validator<unknown>;
  readonly scale?: number;
  readonly sqliteFormat?: SqliteFormat;
  readonly mappedBy?: string;
  readonly cascade?: string;
  readonly joinTable?: Partial<JoinTable>;
}

const SHARED_RULES = { bindable: BOOLEAN, validator: FUNCTION };
const COLUMN_RULES = {
  ...SHARED_RULES,
  column: SQL_NAME,
  nullable: BOOLEAN,
  unique: either(BOOLEAN, either(TEXT, listOf(TEXT))),
};
const COLLECTION_RULES = {
  ...SHARED_RULES,
  ...SIZE_RULES,
  mappedBy: TEXT,
  cascade: oneOf('none', 'save-update', 'delete', 'all', 'all-delete-orphan'),
  joinTable: RECORD,
};

export function mappingFault(summary: string, hint?: string, suggestions?: readonly string[]): HeddleError {
  return new HeddleError('INVALID_MAPPING', summary, { hint, suggestions });
}

export function readProperty(owner: InstanceClass, name: string, declaration: Declaration): Property {
  const { decorator } = declaration;
  const options = declaration.options as Options;
  const label = `${owner.name}.${name}`;
  const where = `${decorator} on ${label}`;
  const constrained = (rules: Parameters<typeof checkOptions>[1]): Constrained => {
    checkOptions(options, rules, where, { code: 'INVALID_MAPPING' });
    const { bindable, validator } = options;
    return { name, label, bindable: bindable !== false, checks: checksFor(options), validator };
  };

  if (decorator === '@HasMany') {
    const base = constrained(COLLECTION_RULES);
    const { mappedBy, cascade, joinTable } = options;
    const joinRules = { name: SQL_NAME, key: SQL_NAME, column: SQL_NAME };
    if (joinTable) checkOptions(joinTable, joinRules, `the joinTable of ${label}`, { code: 'INVALID_MAPPING' });
    const target = resolve(declaration.target, where);
    return { ...base, kind: 'collection', owner, target, mappedBy, cascade, joinTable };
  }

  const owned = decorator === '@BelongsTo';
  const given = owned ? declaration.target : isRecord(options) ? options.type : undefined;
  const type = owned ? undefined : VALUE_TYPES.get(given);
  if (type) {
    const format = type === DATE && { sqliteFormat: oneOf('datetime', 'iso') };
    const base = constrained({ type: ANYTHING, ...COLUMN_RULES, ...constraintRules(type), ...format });
    const column = stored(options, snakeCase(name), type);
    return { ...base, ...column, kind: 'scalar', blank: options.blank !== false, scale: options.scale };
  }
  if (!owned && (typeof given !== 'function' || (given.prototype && !isEntityClass(given)))) {
    throw mappingFault(
      `${where} needs a type that it can store, but has ${show(given)}.`,
      "Write @Field({ type }) with String, Number, 'integer', Boolean, Date, or () => OtherDomainClass.",
    );
  }
  const base = constrained(owned ? COLUMN_RULES : { type: ANYTHING, ...COLUMN_RULES });
  const column = stored(options, `${snakeCase(name)}_id`, INTEGER);
  return { ...base, ...column, kind: 'reference', target: resolve(given, where), owned };
}

function stored({ column, nullable, unique, sqliteFormat }: Options, defaultColumn: string, type: ValueType) {
  const uniqueWithin = unique === true ? [] : unique ? [unique].flat() : undefined;
  return { column: column ?? defaultColumn, type, nullable: nullable === true, uniqueWithin, sqliteFormat };
}

function resolve(thunk: unknown, where: string): InstanceClass {
  const target: unknown = typeof thunk === 'function' && !isEntityClass(thunk) ? thunk() : undefined;
  if (isEntityClass(target)) return target;
  throw mappingFault(
    `${where} must name its class with a function that returns a subclass of Entity.`,
    'Write () => OtherClass.',
  );
}
