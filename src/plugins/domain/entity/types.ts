// The types that a domain class's own fields give to `build`, queries and finders.
import type { Entity } from './entity.js';

/** A domain object with an id of any type. */
export type AnyEntity = Entity<number | string>;

/** A class that extends `Entity` and can be constructed. */
export type EntityClass<T extends AnyEntity = AnyEntity> = new () => T;

/** Enough to know an `Entity` by, without comparing the methods, whose types lead back to these. */
export type EntityLike = Pick<AnyEntity, 'id' | 'version' | 'errors'>;

/** Infers `T` as a plain shape, even from `this` inside a method, where conditional types would stay unresolved. */
export type Shaped<T> = { [Name in keyof T]: T[Name] };

export type Scalar = string | number | boolean | Date;

/** The type for a field of the type `'decimal'`. `string` fits such a field too, but `sum` takes only this. */
export type Decimal = `${number}`;

/** The names of the properties of `T` that hold a `V`, or null. */
export type NameOf<T, V> = {
  [Name in Exclude<keyof T, Exclude<keyof Entity, 'id' | 'version'>>]-?: NonNullable<T[Name]> extends V ? Name : never;
}[Exclude<keyof T, Exclude<keyof Entity, 'id' | 'version'>>] &
  keyof T &
  string;

/** JSON, bytes and custom types can be any object, so a service is known only by its name. */
export type ColumnName<T> =
  | NameOf<T, Scalar | EntityLike>
  | Exclude<NameOf<T, {}>, NameOf<T, Function | readonly EntityLike[]> | `${string}Service`>;
export type CollectionName<T> = NameOf<T, readonly EntityLike[]>;
export type AssociationName<T> = NameOf<T, EntityLike | readonly EntityLike[]>;
export type FetchPath<T> = AssociationName<T> | `${AssociationName<T>}.${string}`;

/** `Path` if each of its steps is an association, and otherwise the paths that it may have meant. */
export type CheckedPath<T, Path> = Path extends Mended<T, Path> ? Path : Mended<T, Path>;

/** What is only known to be a string is left to be checked at run time. */
type Mended<T, Path> = string extends Path
  ? Path
  : Path extends `${infer Head extends AssociationName<T>}.${infer Rest}`
    ? `${Head}.${Mended<Target<T[Head]>, Rest> & string}`
    : Path extends AssociationName<T>
      ? Path
      : {} extends Record<Path & string, 1>
        ? Path
        : AssociationName<T>;

/** The class of object that an association holds. */
export type Target<V> = NonNullable<V> extends readonly (infer Member)[] ? Member : NonNullable<V>;

/** What a property of type `V` can be compared with: an association also takes an id. */
export type Operand<V> =
  NonNullable<V> extends EntityLike
    ? NonNullable<V> | NonNullable<V>['id']
    : [NonNullable<V>, Decimal] extends [Decimal, V]
      ? string
      : NonNullable<V>;

type Input<V> = V extends readonly (infer Member extends EntityLike)[]
  ? readonly (Member | Values<Member>)[]
  : V extends EntityLike
    ? V | number | string
    : V extends number | bigint | Date | Uint8Array | Decimal
      ? V | string
      : V extends boolean
        ? V | `${V}`
        : V;

/** What `build` and `assign` take: any of the fields, with numbers, booleans and dates also as text. */
export type Values<T> = {
  readonly [
    Name in Exclude<ColumnName<T> | CollectionName<T>, T extends { id: string } ? 'version' : 'id' | 'version'>
  ]?: Input<T[Name]> | undefined;
};

export type Direction = 'asc' | 'desc';

export interface GetOptions<T, Path = FetchPath<T>> {
  /** The associations to load with the result, at one query each. */
  readonly fetch?: readonly CheckedPath<T, Path>[] | undefined;
  /** Keeps other transactions from changing the rows until this one ends. */
  readonly lock?: boolean | undefined;
}

export interface ListOptions<T, Path = FetchPath<T>> extends GetOptions<T, Path> {
  readonly max?: number | string | undefined;
  readonly offset?: number | string | undefined;
  readonly sort?: ColumnName<T> | { readonly [Name in ColumnName<T>]?: Direction } | undefined;
  readonly order?: Direction | undefined;
  /** Whether sorting ignores case; true by default. */
  readonly ignoreCase?: boolean | undefined;
}

/** Some of the results, and how many there are in all. */
export type Page<T> = T[] & { readonly totalCount: number };

export type { SaveOptions } from '../store/save.js';

/** The type of `addToBooks`, for `declare addToBooks: AddTo<Book>`. */
export type AddTo<Member> = <Owner>(this: Owner, member: Member | Values<Member>) => Owner;

/** The type of `removeFromBooks`. */
export type RemoveFrom<Member> = <Owner>(this: Owner, member: Member) => Owner;
