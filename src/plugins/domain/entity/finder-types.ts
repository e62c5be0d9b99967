// The types of finders. TypeScript cannot derive a class's statics from its fields, so they are asked for by name.
import type { CollectionName, ColumnName, EntityClass, FetchPath, ListOptions, NameOf, Operand } from './types.js';

type Ordering = `${'Less' | 'Greater'}Than${'' | 'Equals'}`;
type MaybeNot = '' | 'Not';

type ArgumentsOf<V> = Record<`${MaybeNot}${'' | 'Equal'}`, [value: Operand<V> | null]> &
  Record<`${MaybeNot}InList`, [values: readonly Operand<V>[]]> &
  Record<'IsNull' | 'IsNotNull', []> &
  (NonNullable<V> extends string | number | bigint | Date
    ? Record<`${MaybeNot}${Ordering}`, [value: Operand<V>]> &
        Record<`${MaybeNot}Between`, [from: Operand<V>, to: Operand<V>]> &
        Record<`${MaybeNot}InRange`, [range: readonly [Operand<V>, Operand<V>]]>
    : unknown) &
  (NonNullable<V> extends string ? Record<`${MaybeNot}${'Like' | 'Ilike' | 'Rlike'}`, [pattern: string]> : unknown);

interface Clause<Text = string, Args = unknown[]> {
  text: Text;
  args: Args;
}

type ClausesOf<Name extends string, Table> = {
  [Word in keyof Table & string]: Clause<`${Capitalize<Name>}${Word}`, Table[Word]>;
}[keyof Table & string];

/** Every single clause of `T`, with the arguments that it takes. */
type Clauses<T> = Extract<
  | { [Name in ColumnName<T>]: ClausesOf<Name, ArgumentsOf<T[Name]>> }[ColumnName<T>]
  | Clause<`${Capitalize<CollectionName<T>>}${'IsEmpty' | 'IsNotEmpty'}`, []>,
  Clause
>;

/** The arguments for clauses joined by `Joiner`; never, if `Text` is no such thing. */
type Parse<T, Text, Joiner extends string, Each = Clauses<T>> =
  Each extends Clause<infer Head extends string, infer Args extends unknown[]>
    ? Text extends Head
      ? Args
      : Text extends `${Head}${Joiner}${infer Rest}`
        ? Parse<T, Rest, Joiner> extends infer More extends unknown[]
          ? [...Args, ...More]
          : never
        : never
    : never;

interface Results<T> {
  findBy: T | null;
  findAllBy: T[];
  countBy: number;
  findOrCreateBy: T;
  findOrSaveBy: T;
}

type Call<T, Args, Result> = [Args] extends [never]
  ? never
  : <Path extends FetchPath<T> = FetchPath<T>>(
      ...args: [...Extract<Args, unknown[]>, options?: ListOptions<T, Path>]
    ) => Promise<Result>;

/** The type of one finder of any length, for `declare static findByTitle: Finder<Note, 'findByTitle'>`. */
export type Finder<T, Name extends string> = {
  [Prefix in keyof Results<T>]: Name extends `${Prefix}${infer Text}`
    ? Call<T, Parse<T, Text, 'And'> | Parse<T, Text, 'Or'>, Results<T>[Prefix]>
    : never;
}[keyof Results<T>];

type OneClause<T, Prefix extends keyof Results<T>> = {
  [Each in Clauses<T> as `${Prefix}${Each['text']}`]: Call<T, Each['args'], Results<T>[Prefix]>;
};

type Creating<T> = {
  [Name in Exclude<ColumnName<T>, 'id' | 'version'> as `findOr${'Create' | 'Save'}By${Capitalize<Name>}`]: (
    value: Operand<T[Name]> | null,
  ) => Promise<T>;
};

type Listing<T> = Record<
  `listOrderBy${Capitalize<ColumnName<T>>}` | `findAll${MaybeNot}${Capitalize<NameOf<T, boolean>>}`,
  <Path extends FetchPath<T> = FetchPath<T>>(options?: ListOptions<T, Path>) => Promise<T[]>
> &
  Record<
    `find${MaybeNot}${Capitalize<NameOf<T, boolean>>}`,
    <Path extends FetchPath<T> = FetchPath<T>>(options?: ListOptions<T, Path>) => Promise<T | null>
  >;

/** Longer names are too many to list: they are checked when they are called. */
type Longer<T> = {
  [
    Prefix in keyof Results<T> as `${Prefix}${string}${'And' | 'Or'}${Capitalize<ColumnName<T> | CollectionName<T>>}${string}`
  ]: (...args: unknown[]) => Promise<Results<T>[Prefix]>;
};

export type Finders<T> = OneClause<T, 'findBy'> &
  OneClause<T, 'findAllBy'> &
  OneClause<T, 'countBy'> &
  Creating<T> &
  Listing<T> &
  Longer<T>;

/** Returns the class itself, typed with its finders: `finders(Note).findByTitle('a')`. */
export function finders<Type extends EntityClass>(type: Type): Type & Finders<InstanceType<Type>> {
  return type as Type & Finders<InstanceType<Type>>;
}
