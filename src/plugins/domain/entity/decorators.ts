import type { Class } from '../../../index.js';
import { Persistent, type CustomType, type SqliteFormat, type Validator } from '../model/declaration.js';
import type { Entity } from './entity.js';
import type { AnyEntity } from './types.js';

/** A decorator cannot know its class, so this has to pass for one with an id of either type. */
// oxlint-disable-next-line typescript/no-explicit-any
type Owner = Entity<any>;

interface ColumnOptions<V> {
  /** The property's name in snake_case by default, with `_id` after it for an association. */
  readonly column?: string;
  readonly nullable?: boolean;
  /** No other row has the value; or no other row that agrees on the named properties. */
  readonly unique?: boolean | string | readonly string[];
  /** An index on the column; or on it and, after it, the named properties. */
  readonly index?: boolean | string | readonly string[];
  /** Leaves it out of JSON, logs and errors. The property is not enumerable. */
  readonly hidden?: boolean;
  /** `false` keeps `build` and `assign` from setting it. */
  readonly bindable?: boolean;
  readonly validator?: Validator<V, Owner>;
}

interface ValueOptions<V> extends ColumnOptions<V> {
  readonly inList?: readonly V[];
  readonly notEqual?: V;
}

interface OrderOptions<V> extends ValueOptions<V> {
  readonly min?: V;
  readonly max?: V;
  readonly range?: readonly [from: V, to: V];
}

interface SizeOptions {
  readonly minSize?: number;
  readonly maxSize?: number;
  readonly size?: readonly [from: number, to: number];
}

interface StringOptions extends OrderOptions<string>, SizeOptions {
  readonly type: StringConstructor;
  readonly blank?: boolean;
  readonly creditCard?: boolean;
  readonly email?: boolean;
  readonly url?: boolean;
  /** Must match the whole string. */
  readonly matches?: RegExp | string;
}

interface NumberOptions extends OrderOptions<number> {
  readonly type: NumberConstructor;
  /** Validation rounds the value to this many decimal places, half up. */
  readonly scale?: number;
}

interface DecimalOptions extends OrderOptions<string> {
  readonly type: 'decimal';
  /** The most digits in all. */
  readonly precision?: number;
  /** The decimal places; 0 by default if there is a `precision`. A value with more is refused, not rounded. */
  readonly scale?: number;
}

interface DateOptions extends OrderOptions<Date> {
  readonly type: DateConstructor;
  /** For an existing SQLite column that holds text. Without it, a date is stored as milliseconds. */
  readonly sqliteFormat?: SqliteFormat;
}

interface CollectionOptions<T> extends SizeOptions {
  /** The property on the other side, where the class alone does not say which. */
  readonly mappedBy?: string;
  readonly cascade?: 'none' | 'save-update' | 'delete' | 'all' | 'all-delete-orphan';
  /** For a collection whose members have no property that refers back. */
  readonly joinTable?: { readonly name?: string; readonly key?: string; readonly column?: string };
  readonly hidden?: boolean;
  readonly bindable?: boolean;
  readonly validator?: Validator<T[], Owner>;
}

/** Fits a field of type `V`, in either decorator dialect. */
export interface TypedFieldDecorator<V> {
  <Held extends V | null | undefined>(field: undefined, context: ClassFieldDecoratorContext<unknown, Held>): void;
  <Name extends string>(prototype: { [Key in NoInfer<Name>]?: V | null }, name: Name): void;
}

/** Stores a property in a column. With `type: () => OtherClass` it refers to an object that does not own this one. */
export function Field(options: StringOptions): TypedFieldDecorator<string>;
export function Field(options: NumberOptions): TypedFieldDecorator<number>;
export function Field(options: OrderOptions<number> & { readonly type: 'integer' }): TypedFieldDecorator<number>;
export function Field(
  options: ValueOptions<boolean> & { readonly type: BooleanConstructor },
): TypedFieldDecorator<boolean>;
export function Field(options: DateOptions): TypedFieldDecorator<Date>;
export function Field(options: DecimalOptions): TypedFieldDecorator<string>;
export function Field(options: OrderOptions<string> & { readonly type: 'day' }): TypedFieldDecorator<string>;
export function Field(options: ValueOptions<string> & { readonly type: 'uuid' }): TypedFieldDecorator<string>;
export function Field(
  options: OrderOptions<bigint> & { readonly type: BigIntConstructor },
): TypedFieldDecorator<bigint>;
export function Field(
  options: ColumnOptions<Uint8Array> & SizeOptions & { readonly type: Uint8ArrayConstructor },
): TypedFieldDecorator<Uint8Array>;
export function Field<V>(options: ColumnOptions<V> & { readonly type: 'json' }): TypedFieldDecorator<V>;
export function Field<V>(options: ColumnOptions<V> & { readonly type: CustomType<V> }): TypedFieldDecorator<V>;
export function Field<T extends AnyEntity>(
  options: ColumnOptions<T> & { readonly type: () => Class<T> },
): TypedFieldDecorator<T>;
export function Field(options: unknown, context?: unknown): unknown {
  // Standing bare, it is recorded without a type, which the model then reports with the field's name.
  if (context === undefined) return Persistent({ decorator: '@Field', options });
  return Reflect.apply(Persistent({ decorator: '@Field', options: {} }), undefined, [options, context]);
}

/** Refers to the object that owns this one: deleting the owner deletes it too. */
export function BelongsTo<T extends AnyEntity>(
  target: () => Class<T>,
  options: ColumnOptions<T> = {},
): TypedFieldDecorator<T> {
  return Persistent({ decorator: '@BelongsTo', target, options }) as TypedFieldDecorator<T>;
}

/** A list of other objects, which saving this one saves too. */
export function HasMany<T extends AnyEntity>(
  target: () => Class<T>,
  options: CollectionOptions<T> = {},
): TypedFieldDecorator<readonly T[]> {
  return Persistent({ decorator: '@HasMany', target, options }) as TypedFieldDecorator<readonly T[]>;
}
