// One persistent property, read from its decorator.
import { checkOptions, HeddleError, type OptionRule } from '../../../index.js';
import { ANYTHING, BOOLEAN, either, FUNCTION, listOf, oneOf, show, TEXT } from '../../../internal.js';
import { isPlainObject, PLAIN_OBJECT, staticOf } from '../../../support/values.js';
import { checksFor, constraintRules, SIZE_RULES, type Check } from './constraints.js';
import { MOST_DIGITS } from './decimal.js';
import type { CustomType, Declaration, SqliteFormat, Validator } from './declaration.js';
import { snakeCase, SQL_NAME, type TableName } from './names.js';
import { isEntityClass, type InstanceClass } from './state.js';
import {
  customType,
  DATE,
  decimalType,
  INTEGER,
  NUMBER,
  STRING,
  UUID,
  VALUE_TYPES,
  type ValueType,
} from './value-types.js';

interface Constrained {
  readonly name: string;
  /** `Note.title`. */
  readonly label: string;
  readonly bindable: boolean;
  /** Left out of JSON and of logs. */
  readonly hidden: boolean;
  readonly checks: readonly Check[];
  readonly validator: Validator<unknown> | undefined;
}

interface Stored extends Constrained {
  readonly column: string;
  readonly type: ValueType;
  readonly nullable: boolean;
  /** The other properties within which the value is unique; nothing if it need not be. */
  readonly uniqueWithin: readonly string[] | undefined;
  /** The columns that follow it in its index; nothing if it has none. */
  readonly indexedWith: readonly string[] | undefined;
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

interface JoinColumns {
  /** The column for the object that has the collection. */
  readonly key: string;
  /** The column for the member. */
  readonly column: string;
}

export interface JoinTable extends JoinColumns, TableName {}

type JoinOptions = Partial<JoinColumns> & { readonly name?: string };

export interface Collection extends Constrained {
  readonly kind: 'collection';
  readonly owner: InstanceClass;
  readonly target: InstanceClass;
  readonly mappedBy: string | undefined;
  readonly cascade: string | undefined;
  readonly joinTable: JoinOptions | undefined;
}

export type Column = Scalar | Reference;
export type Association = Reference | Collection;
export type Property = Column | Collection;

interface Options extends Readonly<Record<string, unknown>> {
  readonly column?: string;
  readonly unique?: boolean | string | readonly string[];
  readonly index?: boolean | string | readonly string[];
  readonly validator?: Validator<unknown>;
  readonly precision?: number;
  readonly scale?: number;
  readonly sqliteFormat?: SqliteFormat;
  readonly mappedBy?: string;
  readonly cascade?: string;
  readonly joinTable?: JoinOptions;
}

const SHARED_RULES = { bindable: BOOLEAN, hidden: BOOLEAN, validator: FUNCTION };
const KEY = either(BOOLEAN, either(TEXT, listOf(TEXT)));
const COLUMN_RULES = {
  ...SHARED_RULES,
  column: SQL_NAME,
  nullable: BOOLEAN,
  unique: KEY,
  index: KEY,
};
const COLLECTION_RULES = {
  ...SHARED_RULES,
  ...SIZE_RULES,
  mappedBy: TEXT,
  cascade: oneOf('none', 'save-update', 'delete', 'all', 'all-delete-orphan'),
  joinTable: PLAIN_OBJECT,
};
const SQL_TYPE: OptionRule = [
  'an SQL type, such as numeric(8, 2) or text[]',
  (type) => typeof type === 'string' && /^[\w."][\w."[\] ]*(\([\w, ]+\)[\w[\] ]*)?$/.test(type),
];
const CUSTOM_RULES = { sqlType: SQL_TYPE, toDb: FUNCTION, fromDb: FUNCTION };

export function mappingFault(summary: string, hint?: string, suggestions?: readonly string[]): HeddleError {
  return new HeddleError('INVALID_MAPPING', summary, { hint, suggestions });
}

export function readProperty(owner: InstanceClass, name: string, declaration: Declaration): Property {
  const { decorator } = declaration;
  const options = declaration.options as Options;
  const label = `${owner.name}.${name}`;
  const where = `${decorator} on ${label}`;
  const constrained = (rules: Parameters<typeof checkOptions>[1], type?: ValueType): Constrained => {
    checkOptions(options, rules, where, { code: 'INVALID_MAPPING' });
    const { bindable, hidden, validator } = options;
    return {
      name,
      label,
      bindable: bindable !== false,
      hidden: hidden === true,
      checks: checksFor(options, type),
      validator,
    };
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
  const given = owned ? declaration.target : isPlainObject(options) ? options.type : undefined;
  const type = owned ? undefined : valueTypeOf(given, options, where);
  if (type) {
    const format = type === DATE && { sqliteFormat: oneOf('datetime', 'iso') };
    const base = constrained({ type: ANYTHING, ...COLUMN_RULES, ...constraintRules(type), ...format }, type);
    const column = stored(options, snakeCase(name), type);
    return {
      ...base,
      ...column,
      kind: 'scalar',
      blank: options.blank !== false,
      scale: type === NUMBER ? options.scale : undefined,
    };
  }
  if (!owned && (typeof given !== 'function' || (given.prototype && !isEntityClass(given)))) {
    const shown = typeof given === 'function' && given.name ? given.name : show(given);
    throw mappingFault(
      `${where} needs a type that it can store, but has ${shown}.`,
      "Write @Field({ type }) with String, Number, 'integer', Boolean, Date, 'json', 'decimal', BigInt, 'day', 'uuid', " +
        'Uint8Array, { sqlType, toDb, fromDb }, or () => OtherDomainClass.',
    );
  }
  const base = constrained(owned ? COLUMN_RULES : { type: ANYTHING, ...COLUMN_RULES });
  const target = resolve(given, where);
  const column = stored(options, `${snakeCase(name)}_id`, idTypeOf(target));
  return { ...base, ...column, kind: 'reference', target, owned };
}

function valueTypeOf(given: unknown, { precision, scale }: Options, where: string): ValueType | undefined {
  if (given === 'decimal') {
    if (scale! > (precision ?? MOST_DIGITS)) throw mappingFault(`The scale of ${where} is greater than its precision.`);
    return decimalType(precision, scale);
  }
  if (typeof given !== 'object' || given === null) return VALUE_TYPES.get(given);
  for (const [key, [expected, fits]] of Object.entries(CUSTOM_RULES)) {
    if (!fits(Reflect.get(given, key))) throw mappingFault(`The type of ${where} needs "${key}": ${expected}.`);
  }
  return customType(given as CustomType<unknown>);
}

/** Read without the class's model, which may be the one that is being made. That model checks the mapping. */
function idTypeOf(type: InstanceClass): ValueType {
  const { idType, idField } = Object(staticOf(type, 'mapping')) as { idType?: unknown; idField?: { type?: unknown } };
  if (idType === 'assigned') return VALUE_TYPES.get(idField?.type) ?? STRING;
  return idType === 'uuid' ? UUID : INTEGER;
}

function stored({ column, nullable, unique, index, sqliteFormat }: Options, defaultColumn: string, type: ValueType) {
  const others = (key: Options['unique']) => (key === true ? [] : key ? [key].flat() : undefined);
  const keys = { uniqueWithin: others(unique), indexedWith: others(index) };
  return { column: column ?? defaultColumn, type, nullable: nullable === true, ...keys, sqliteFormat };
}

function resolve(thunk: unknown, where: string): InstanceClass {
  const target: unknown = typeof thunk === 'function' && !isEntityClass(thunk) ? thunk() : undefined;
  if (isEntityClass(target)) return target;
  throw mappingFault(
    `${where} must name its class with a function that returns a subclass of Entity.`,
    'Write () => OtherClass.',
  );
}
