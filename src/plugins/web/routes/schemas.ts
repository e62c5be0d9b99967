// The two kinds of schema: Standard Schemas, such as zod's, and JSON Schemas.
import { unescape } from 'node:querystring';
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { oncePer } from '../../../support/lookups.js';
import { isPlainObject } from '../../../support/values.js';

/** The parts of a request that take a schema, with Fastify's name for each. */
export const PARTS = { params: 'params', query: 'querystring', body: 'body', headers: 'headers' } as const;

export type Part = keyof typeof PARTS;

export type JsonSchema = Record<string, unknown>;

export function isStandardSchema(schema: unknown): schema is StandardSchemaV1 {
  return typeof (schema as Partial<StandardSchemaV1> | null | undefined)?.['~standard']?.validate === 'function';
}

/** The boot asks several times for each route, and routes share schemas. */
const converted = {
  input: oncePer((schema: StandardSchemaV1) => convert(schema, 'input')),
  output: oncePer((schema: StandardSchemaV1) => convert(schema, 'output')),
};

/** Nothing if the schema's library cannot say it in JSON Schema. It is checked all the same. The caller may change the result. */
export function jsonSchemaOf(schema: StandardSchemaV1, side: 'input' | 'output'): JsonSchema | undefined {
  return copyOf(converted[side](schema));
}

/** `structuredClone` would refuse a function, which a library may have left in a default or an example. */
function copyOf<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copyOf) as T;
  if (!isPlainObject(value)) return value;
  const copy: Record<string, unknown> = { ...value };
  for (const key of Object.keys(copy)) copy[key] = copyOf(copy[key]);
  return copy as T;
}

function convert(schema: StandardSchemaV1, side: 'input' | 'output'): JsonSchema | undefined {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  // Or one date or custom check would make the library refuse the whole schema. The names are zod's, ArkType's and valibot's.
  const libraryOptions = {
    unrepresentable: 'any',
    fallback: ({ base }: { base: unknown }) => base,
    ...(side === 'output' ? { override: describeDate } : { errorMode: 'ignore' }),
  };
  try {
    const json = jsonSchema?.[side]({ target: 'draft-07', libraryOptions });
    return json && Object.fromEntries(Object.entries(json).filter(([keyword]) => keyword !== '$schema'));
  } catch {
    return undefined;
  }
}

function describeDate({ zodSchema, jsonSchema }: { zodSchema: { type?: string }; jsonSchema: JsonSchema }): void {
  if (zodSchema.type === 'date') Object.assign(jsonSchema, { type: 'string', format: 'date-time' });
}

/** The schema that a reference such as `#/definitions/Address` means within `root`. */
export function schemaAt(root: JsonSchema, reference: string): JsonSchema | undefined {
  const steps = reference.split('/').slice(1);
  const keys = steps.map((step) => unescape(step).replaceAll('~1', '/').replaceAll('~0', '~'));
  return keys.reduce<JsonSchema | undefined>((holder, key) => holder?.[key] as JsonSchema | undefined, root);
}

export function isLocalReference(reference: unknown): reference is string {
  return typeof reference === 'string' && /^#(\/|$)/.test(reference);
}

/** A schema that has a name is only a reference to its definition. */
export function definitionOf(root: JsonSchema): JsonSchema {
  return (isLocalReference(root.$ref) && schemaAt(root, root.$ref)) || root;
}

export function keysOf({ path = [] }: StandardSchemaV1.Issue): string[] {
  return path.map((step) => String(typeof step === 'object' ? step.key : step));
}

/** In the shape of Fastify's own, so that an error handler needs no second case. */
export function validationError(part: string, issues: readonly StandardSchemaV1.Issue[]): Error {
  const validation = issues.map((issue) => {
    const [keys, { message }] = [keysOf(issue), issue];
    const instancePath = keys.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
    return { instancePath, message, keyword: 'standardSchema', schemaPath: '', params: {} };
  });
  const [first] = validation;
  const error = new Error(`${part}${first?.instancePath ?? ''} ${first?.message ?? 'is not valid'}`);
  return Object.assign(error, { statusCode: 400, code: 'FST_ERR_VALIDATION', validation, validationContext: part });
}
