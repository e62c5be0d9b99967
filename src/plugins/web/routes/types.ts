import type { IncomingHttpHeaders } from 'node:http';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { RouteShorthandOptions } from 'fastify';

/** A Standard Schema, such as zod's and valibot's, or a JSON Schema. */
type Schema = StandardSchemaV1 | object;

export interface RouteOptions {
  readonly params?: Schema;
  readonly query?: Schema;
  readonly body?: Schema;
  /** Of a successful answer. By default 200, or 204 if the action returns nothing. */
  readonly status?: number;
  /** Fastify's own options for the route: hooks, `bodyLimit`, `schema.response` and so on. */
  readonly route?: Omit<RouteShorthandOptions, 'handler'>;
}

/** The argument of an action. `RouteInput<typeof options>` types it by the schemas in those options. */
export interface RouteInput<Options extends RouteOptions = RouteOptions> {
  readonly params: OutputOf<Options, 'params', Record<string, string>>;
  readonly query: OutputOf<Options, 'query', Record<string, string | string[] | undefined>>;
  readonly body: OutputOf<Options, 'body', unknown>;
  readonly headers: IncomingHttpHeaders;
}

type OutputOf<Options, Part extends string, Unchecked> =
  Options extends Readonly<Record<Part, infer S>>
    ? S extends StandardSchemaV1
      ? StandardSchemaV1.InferOutput<S>
      : FromJsonSchema<S>
    : Unchecked;

/** The type of the values that a JSON Schema written `as const` accepts; `unknown` for keywords that it does not know. */
type FromJsonSchema<S> =
  | (S extends { nullable: true } ? null : never)
  // TypeBox's schemas carry their type.
  | (S extends { static: infer T }
      ? T
      : S extends { const: infer T }
        ? T
        : S extends { enum: readonly (infer T)[] }
          ? T
          : S extends { type: infer Name }
            ? FromTypeName<S, Name extends readonly (infer Each)[] ? Each : Name>
            : S extends { anyOf: readonly (infer Option)[] } | { oneOf: readonly (infer Option)[] }
              ? FromJsonSchema<Option>
              : unknown);

interface JsonPrimitives {
  string: string;
  number: number;
  integer: number;
  boolean: boolean;
  null: null;
}

type FromTypeName<S, Name> = Name extends keyof JsonPrimitives
  ? JsonPrimitives[Name]
  : Name extends 'array'
    ? (S extends { items: infer Item } ? FromJsonSchema<Item> : unknown)[]
    : Name extends 'object'
      ? S extends { properties: infer Properties }
        ? FromProperties<Properties, PresentKeys<S, Properties>>
        : Record<string, unknown>
      : unknown;

/** Fastify fills in defaults, so those properties are there too. */
type PresentKeys<S, Properties> =
  | (S extends { required: readonly (infer Key)[] } ? (string extends Key ? never : Key) : never)
  | { [Key in keyof Properties]: Properties[Key] extends { default: unknown } ? Key : never }[keyof Properties];

type FromProperties<Properties, Present> = {
  -readonly [Key in keyof Properties as Key extends Present ? Key : never]: FromJsonSchema<Properties[Key]>;
} & {
  -readonly [Key in keyof Properties as Key extends Present ? never : Key]?: FromJsonSchema<Properties[Key]>;
};
