import type { IncomingHttpHeaders } from 'node:http';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { FastifyReply, RouteShorthandOptions } from 'fastify';

/** A Standard Schema, such as zod's and valibot's, or a JSON Schema. */
type Schema = StandardSchemaV1 | object;

export interface RouteOptions {
  readonly params?: Schema;
  readonly query?: Schema;
  readonly body?: Schema;
  /** Names are in lower case. The headers that it does not name stay. */
  readonly headers?: Schema;
  /** For a successful answer, or by status, as in `{ 200: invoice, '4xx': problem }`. What it does not name is not sent. */
  readonly response?: Schema;
  /** Of a successful answer. By default 200, or 204 if the action returns nothing. */
  readonly status?: number;
  /** Fastify's own options for the route: hooks, `bodyLimit`, `schema.summary` and so on. */
  readonly route?: Omit<RouteShorthandOptions, 'handler'>;
}

/** The argument of an action. `RouteInput<typeof options>` types it by the schemas in those options. */
export interface RouteInput<Options extends RouteOptions = RouteOptions> {
  readonly params: OutputOf<Options, 'params', Record<string, string>>;
  readonly query: OutputOf<Options, 'query', Record<string, string | string[] | undefined>>;
  readonly body: OutputOf<Options, 'body', unknown>;
  readonly headers: Options extends { readonly headers: object }
    ? WithOtherHeaders<OutputOf<Options, 'headers', unknown>>
    : IncomingHttpHeaders;
}

type WithOtherHeaders<Checked> = Checked & {
  [Name in keyof IncomingHttpHeaders as Name extends keyof Checked ? never : Name]: IncomingHttpHeaders[Name];
};

/** What an action may return under these options. */
export type RouteResult<Options> = Options extends { readonly response: infer Response }
  ? Eventually<BodyOf<Response> | null> | FastifyReply
  : unknown;

type Eventually<T> = T | PromiseLike<T>;

type StatusKey = number | `${number}` | `${number}xx` | 'default';

type BodyOf<Response> = [keyof Response] extends [never]
  ? unknown
  : keyof Response extends StatusKey
    ? [Extract<`${keyof Response}`, `${2 | 3}${string}` | 'default'>] extends [never]
      ? unknown
      : { [Status in keyof Response]: Status extends 204 | '204' ? void : InputOf<Response[Status]> }[keyof Response]
    : InputOf<Response>;

type InputOf<S> = ReadOnly<S extends StandardSchemaV1 ? StandardSchemaV1.InferInput<S> : FromJsonSchema<S, Date>>;

/** A result is only read, so its lists may be `readonly`. */
type ReadOnly<T> = T extends string | number | boolean | bigint | Date
  ? T
  : T extends readonly (infer Item)[]
    ? Item[] extends T
      ? readonly ReadOnly<Item>[]
      : Readonly<T>
    : T extends object
      ? { readonly [Key in keyof T]: ReadOnly<T[Key]> }
      : T;

type OutputOf<Options, Part extends string, Unchecked> =
  Options extends Readonly<Record<Part, infer S>>
    ? S extends StandardSchemaV1
      ? StandardSchemaV1.InferOutput<S>
      : FromJsonSchema<S>
    : Unchecked;

/** The type of the values that a JSON Schema written `as const` accepts; `unknown` for keywords that it does not know. */
type FromJsonSchema<S, AsDate = never> =
  // Fastify writes a Date in these formats.
  | (S extends { format: 'date-time' | 'date' | 'time' } ? AsDate : never)
  | (S extends { nullable: true } ? null : never)
  // TypeBox's schemas carry their type.
  | (S extends { static: infer T }
      ? T
      : S extends { const: infer T }
        ? T
        : S extends { enum: readonly (infer T)[] }
          ? T
          : S extends { type: infer Name }
            ? FromTypeName<S, Name extends readonly (infer Each)[] ? Each : Name, AsDate>
            : S extends { anyOf: readonly (infer Option)[] } | { oneOf: readonly (infer Option)[] }
              ? FromJsonSchema<Option, AsDate>
              : unknown);

interface JsonPrimitives {
  string: string;
  number: number;
  integer: number;
  boolean: boolean;
  null: null;
}

type FromTypeName<S, Name, AsDate> = Name extends keyof JsonPrimitives
  ? JsonPrimitives[Name]
  : Name extends 'array'
    ? (S extends { items: infer Item } ? FromJsonSchema<Item, AsDate> : unknown)[]
    : Name extends 'object'
      ? S extends { properties: infer Properties }
        ? FromProperties<Properties, PresentKeys<S, Properties>, AsDate>
        : Record<string, unknown>
      : unknown;

/** Fastify fills in defaults, so those properties are there too. */
type PresentKeys<S, Properties> =
  | (S extends { required: readonly (infer Key)[] } ? (string extends Key ? never : Key) : never)
  | { [Key in keyof Properties]: Properties[Key] extends { default: unknown } ? Key : never }[keyof Properties];

type FromProperties<Properties, Present, AsDate> = {
  -readonly [Key in keyof Properties as Key extends Present ? Key : never]: FromJsonSchema<Properties[Key], AsDate>;
} & {
  -readonly [Key in keyof Properties as Key extends Present ? never : Key]?: FromJsonSchema<Properties[Key], AsDate>;
};
