// A Standard Schema need not drop unknown keys, and ArkType's does not. Its JSON Schema tells which keys it names.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isPlainObject } from '../../../support/values.js';
import { isLocalReference, jsonSchemaOf, schemaAt, type JsonSchema } from './schemas.js';

const DROP_BY_THEMSELVES = new Set(['zod', 'valibot']);

/** Gives a function that copies an output of `schema` without the keys that it does not name, if one is needed. */
export function keyFilterFor(schema: StandardSchemaV1): ((output: unknown) => unknown) | undefined {
  const root = DROP_BY_THEMSELVES.has(schema['~standard'].vendor) ? undefined : jsonSchemaOf(schema, 'output');
  return root && ((output) => onlyNamed(output, [root], root));
}

function onlyNamed(value: unknown, schemas: readonly unknown[], root: JsonSchema): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  const options = optionsIn(schemas, root);
  if (Array.isArray(value)) {
    const schemasAt = (index: number) =>
      options.map(({ items, additionalItems }) => (Array.isArray(items) ? (items[index] ?? additionalItems) : items));
    return value.map((item, index) => onlyNamed(item, schemasAt(index), root));
  }
  const object = value as Record<string, unknown>;
  const shapes = options.filter((each) => each.properties ?? each.patternProperties ?? each.additionalProperties);
  if (shapes.length === 0) return value;
  const fitting = shapes.filter((each) => !isRuledOut(each, object));
  // A named key may be a getter of a class.
  const keys = new Set([...Object.keys(object), ...fitting.flatMap((each) => Object.keys(propertiesOf(each)))]);
  return Object.fromEntries(
    [...keys].flatMap((key) => {
      const named = fitting.flatMap((each) => schemasOfKey(each, key));
      return named.length > 0 ? [[key, onlyNamed(object[key], named, root)]] : [];
    }),
  );
}

/** The schemas, and all that they refer to or combine. */
function optionsIn(schemas: readonly unknown[], root: JsonSchema): JsonSchema[] {
  const found = new Set<JsonSchema>(schemas.filter(isPlainObject));
  for (const { $ref, anyOf, oneOf, allOf } of found) {
    const more = [isLocalReference($ref) && schemaAt(root, $ref), anyOf, oneOf, allOf].flat();
    for (const each of more.filter(isPlainObject)) found.add(each);
  }
  return [...found];
}

function propertiesOf(schema: JsonSchema): Record<string, JsonSchema> {
  return (schema.properties ?? {}) as Record<string, JsonSchema>;
}

/** Whether `object` is another member of a union, by a missing key or by a tag such as `kind`. */
function isRuledOut(schema: JsonSchema, object: Record<string, unknown>): boolean {
  return ((schema.required ?? []) as string[]).some((key) => {
    const field = propertiesOf(schema)[key] ?? {};
    const tags = 'const' in field ? [field.const] : (field.enum as unknown[] | undefined);
    return !(key in object) || (typeof object[key] !== 'object' && tags?.includes(object[key]) === false);
  });
}

function schemasOfKey(schema: JsonSchema, key: string): unknown[] {
  const properties = propertiesOf(schema);
  const named = Object.entries(schema.patternProperties ?? {})
    .filter(([pattern]) => new RegExp(pattern).test(key))
    .map(([, each]): unknown => each);
  if (Object.hasOwn(properties, key)) named.push(properties[key]);
  return named.length === 0 && schema.additionalProperties ? [schema.additionalProperties] : named;
}
