// What a schema asks of an object's fields, as far as that shows without running it.
import { definitionOf, isStandardSchema, jsonSchemaOf, type JsonSchema } from './schemas.js';

export interface Field {
  readonly isRequired: boolean;
  /** Set if it takes only values of this type, and converts no text to it. */
  readonly refusesText?: string | undefined;
}

/** As zod and valibot show a field. */
interface LibraryField {
  readonly type?: string;
  readonly def?: { readonly coerce?: boolean };
  readonly fallback?: unknown;
}

const NOT_TEXT = new Set(['number', 'boolean', 'bigint', 'date']);
const REQUIRED_IN_VALIBOT = new Set(['string', 'picklist', 'enum', 'literal', ...NOT_TEXT]);

/** The JSON Schema of what `schema` takes, if there is one. */
export function inputOf(schema: object): JsonSchema | undefined {
  const json = isStandardSchema(schema) ? jsonSchemaOf(schema, 'input') : (schema as JsonSchema);
  return json && definitionOf(json);
}

export function fieldsOf(schema: object): Map<string, Field> {
  const json = inputOf(schema);
  // A Standard Schema does not tell whether it converts, and valibot's gives no JSON Schema.
  const { shape, entries } = schema as Record<string, Record<string, LibraryField> | undefined>;
  const own = (isStandardSchema(schema) && (shape ?? entries)) || {};
  const properties = (json?.properties ?? {}) as Record<string, JsonSchema | undefined>;
  const required: unknown[] = Array.isArray(json?.required) ? json.required : [];
  const names = [...Object.keys({ ...properties, ...own }), ...required.map(String)];
  return new Map(
    names.map((name) => {
      const { type = '', def, fallback } = own[name] ?? {};
      const isRequired = json
        ? required.includes(name) && properties[name]?.default === undefined
        : REQUIRED_IN_VALIBOT.has(type) && fallback === undefined;
      return [name, { isRequired, refusesText: isRequired && NOT_TEXT.has(type) && !def?.coerce ? type : undefined }];
    }),
  );
}
