// What a block of criteria can call, typed by the fields of the class.
import type {
  AssociationName,
  CheckedPath,
  CollectionName,
  ColumnName,
  Decimal,
  Direction,
  EntityLike,
  FetchPath,
  NameOf,
  Operand,
  Target,
} from './types.js';

declare const RESULT: unique symbol;

/** One value of each result row. */
export interface Projection<V> {
  readonly [RESULT]: V;
}

/** What `projections` returns, so that `withCriteria` knows the type of its rows. */
export interface Projected<Row> {
  readonly [RESULT]: Row[];
}

/** An association gives its id. */
type Plain<V> = V extends EntityLike ? V['id'] : V;

export interface Projections<T> {
  id(): Projection<T extends { id: string } ? string : number>;
  property<Name extends ColumnName<T>>(name: Name): Projection<Plain<T[Name]>>;
  /** Like `property`, and leaves out rows that repeat. */
  distinct<Name extends ColumnName<T>>(name: Name): Projection<Plain<T[Name]>>;
  groupProperty<Name extends ColumnName<T>>(name: Name): Projection<Plain<T[Name]>>;
  rowCount(): Projection<number>;
  count(name: ColumnName<T>): Projection<number>;
  countDistinct(name: ColumnName<T>): Projection<number>;
  sum(name: NameOf<T, number>): Projection<number | null>;
  sum(name: NameOf<T, bigint>): Projection<bigint | null>;
  sum(name: NameOf<T, Decimal>): Projection<Decimal | null>;
  avg(name: NameOf<T, number | bigint | Decimal>): Projection<number | null>;
  min<Name extends NameOf<T, number | bigint | string | Date>>(name: Name): Projection<T[Name] | null>;
  max<Name extends NameOf<T, number | bigint | string | Date>>(name: Name): Projection<T[Name] | null>;
}

type RowOf<Chosen> =
  Chosen extends Projection<infer V>
    ? V
    : { -readonly [I in keyof Chosen]: Chosen[I] extends Projection<infer V> ? V : never };

type Block<T> = (where: Restrictions<T>) => unknown;
type Compare<T, Self> = <Name extends ColumnName<T>>(name: Name, value: Operand<T[Name]>) => Self;
type CompareProperties<T, Self> = (name: ColumnName<T>, other: ColumnName<T>) => Self;
type CompareSize<T, Self> = (name: CollectionName<T>, size: number) => Self;
type Match<T, Self> = (name: NameOf<T, string>, pattern: string) => Self;

/** Conditions on the rows of `T`. Each call adds one, and returns the same object. */
export interface Restrictions<T> {
  eq<Name extends ColumnName<T>>(name: Name, value: Operand<T[Name]> | null, options?: { ignoreCase?: boolean }): this;
  ne<Name extends ColumnName<T>>(name: Name, value: Operand<T[Name]> | null): this;
  gt: Compare<T, this>;
  ge: Compare<T, this>;
  lt: Compare<T, this>;
  le: Compare<T, this>;
  between<Name extends ColumnName<T>>(name: Name, from: Operand<T[Name]>, to: Operand<T[Name]>): this;
  inList<Name extends ColumnName<T>>(name: Name, values: readonly Operand<T[Name]>[]): this;
  like: Match<T, this>;
  ilike: Match<T, this>;
  rlike: Match<T, this>;
  idEq(id: number | string): this;
  allEq(values: { readonly [Name in ColumnName<T>]?: Operand<T[Name]> | null }): this;
  isNull(name: ColumnName<T>): this;
  isNotNull(name: ColumnName<T>): this;
  eqProperty: CompareProperties<T, this>;
  neProperty: CompareProperties<T, this>;
  gtProperty: CompareProperties<T, this>;
  geProperty: CompareProperties<T, this>;
  ltProperty: CompareProperties<T, this>;
  leProperty: CompareProperties<T, this>;
  isEmpty(name: CollectionName<T>): this;
  isNotEmpty(name: CollectionName<T>): this;
  sizeEq: CompareSize<T, this>;
  sizeNe: CompareSize<T, this>;
  sizeGt: CompareSize<T, this>;
  sizeGe: CompareSize<T, this>;
  sizeLt: CompareSize<T, this>;
  sizeLe: CompareSize<T, this>;
  /** All of the block's conditions hold. */
  and(block: Block<T>): this;
  /** At least one holds; so an empty block matches nothing. */
  or(block: Block<T>): this;
  /** None holds. */
  not(block: Block<T>): this;
  /** The associated object, or at least one member of the collection, meets all of the block's conditions. */
  association<Name extends AssociationName<T>>(name: Name, block: Block<Target<T[Name]>>): this;
}

/** What the block of `withCriteria` gets. */
export interface Criteria<T> extends Restrictions<T> {
  order(name: ColumnName<T>, direction?: Direction, options?: { ignoreCase?: boolean }): this;
  firstResult(offset: number | string): this;
  maxResults(max: number | string): this;
  fetch<Path extends FetchPath<T>>(...paths: CheckedPath<T, Path>[]): this;
  /** Gives values in place of objects: plain ones for one projection, and tuples for a list of them. */
  projections<const Chosen extends Projection<unknown> | readonly Projection<unknown>[]>(
    choose: (of: Projections<T>) => Chosen,
  ): Projected<RowOf<Chosen>>;
}
