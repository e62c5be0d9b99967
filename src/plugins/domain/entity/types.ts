// The types that a domain class's own fields give to `build`, queries and finders.
import type { Entity } from './entity.js';

/** A class that extends `Entity` and can be constructed. */
export type EntityClass<T extends Entity = Entity> = new () => T;

/** Enough to know an `Entity` by, without comparing the methods, whose types lead back to these. */
export type EntityLike = Pick<Entity, 'id' | 'version' | 'errors'>;

/** Infers `T` as a plain shape, even from `this` inside a method, where conditional types would stay unresolved. */
export type Shaped<T> = { [Name in keyof T]: T[Name] };

export type Scalar = string | number | boolean | Date;

/** The names of the properties of `T` that hold a `V`, or null. */
export type NameOf<T, V> = {
  [Name in Exclude<keyof T, Exclude<keyof Entity, 'id' | 'version'>>]-?: NonNullable<T[Name]> extends V ? Name : never;
}[Exclude<keyof T, Exclude<keyof Entity, 'id' | 'version'>>] &
  keyof T &
  string;

export type ColumnName<T> = NameOf<T, Scalar | EntityLike>;
export type CollectionName<T> = NameOf<T, readonly EntityLike[]>;
export type AssociationName<T> = NameOf<T, EntityLike | readonly EntityLike[]>;
export type FetchPath<T> = AssociationName<T> | `${AssociationName<T>}.${string}`;

/** The class of object that an association holds. */
export type Target<V> = NonNullable<V> extends readonly (infer Member)[] ? Member : NonNullable<V>;

/** What a property of type `V` can be compared with: an association also takes an id. */
export type Operand<V> = NonNullable<V> extends EntityLike ? NonNullable<V> | number : NonNullable<V>;

type Input<V> = V extends readonly (infer Member)[]
  ? readonly (Member | Values<Member>)[]
  : V extends EntityLike
    ? V | number | string
    : V extends number | Date
      ? V | string
      : V extends boolean
        ? V | `${V}`
        : V;

/** What `build` and `assign` take: any of the fields, with numbers, booleans and dates also as text. */
export type Values<T> = {
  readonly [Name in Exclude<ColumnName<T> | CollectionName<T>, 'id' | 'version'>]?: Input<T[Name]> | undefined;
};

export type Direction = 'asc' | 'desc';

export interface GetOptions<T> {
  /** The associations to load with the result, at one query each. */
  readonly fetch?: readonly FetchPath<T>[] | undefined;
  /** Keeps other transactions from changing the rows until this one ends. */
  readonly lock?: boolean | undefined;
}

export interface ListOptions<T> extends GetOptions<T> {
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
