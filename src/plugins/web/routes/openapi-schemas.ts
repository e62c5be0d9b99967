// Rewrites JSON Schemas for an OpenAPI document. Its version is not known here, so they keep to what 3.0 and 3.1 share.
import { isDeepStrictEqual } from 'node:util';
import type { FastifyInstance } from 'fastify';
import { isPlainObject } from '../../../support/values.js';
import { definitionOf, isLocalReference, schemaAt, type JsonSchema } from './schemas.js';

const SUBSCHEMAS = [
  'items',
  'additionalProperties',
  'not',
  'allOf',
  'anyOf',
  'oneOf',
  'if',
  'then',
  'else',
  'contains',
];
const MAPS_OF_SUBSCHEMAS = ['properties', 'patternProperties'];
const LEFT_OUT = ['definitions', '$defs', 'propertyNames', 'additionalItems', 'contentMediaType'];

/**
 * In the document, `#` is the document's root. So whatever a schema refers to within itself becomes a shared schema of
 * the server, which swagger lists among the components.
 */
export class OpenApiSchemas {
  readonly #idsByContent = new Map<string, string>();

  constructor(private readonly server: FastifyInstance) {}

  /** @param isForParameters Swagger lists the properties of such a schema, so they must stand in it. */
  convert(root: JsonSchema, isForParameters = false): JsonSchema {
    if (root.isFluentSchema) return this.convert(root.valueOf() as JsonSchema, isForParameters);
    if (!isPlainObject(root)) return root;
    // Swagger resolves nested ids by itself.
    if (JSON.stringify({ ...root, $id: undefined }).includes('"$id":"')) return root;
    if (isPlainObject(root.content)) {
      const media = (each: JsonSchema) => ({ ...each, schema: this.convert(each.schema as JsonSchema) });
      return { ...root, content: mapValues(root.content, media) };
    }
    return this.#rewrite(isForParameters ? asOneObject(definitionOf(root), root) : root, root);
  }

  #rewrite(schema: JsonSchema, root: JsonSchema, isOption = false): JsonSchema {
    if (Array.isArray(schema)) return schema.map((each) => this.#rewrite(each, root, isOption)) as never;
    if (!isPlainObject(schema)) return schema;
    const result = { ...schema };
    for (const keyword of LEFT_OUT) delete result[keyword];
    for (const keyword of SUBSCHEMAS.filter((each) => each in result)) {
      result[keyword] = this.#rewrite(result[keyword] as JsonSchema, root, isOption || keyword !== 'items');
    }
    for (const keyword of MAPS_OF_SUBSCHEMAS.filter((each) => isPlainObject(result[each]))) {
      result[keyword] = mapValues(result[keyword] as object, (each) => this.#rewrite(each, root, isOption));
    }
    const reference = referenceIn(schema, root);
    if (reference) result.$ref = `${this.#share(reference, root)}#`;
    if (Array.isArray(result.items)) {
      const rest = this.#rewrite((schema.additionalItems ?? {}) as JsonSchema, root, true);
      const options = [...result.items, ...(rest ? [rest] : [])].map((each) => (isPlainObject(each) ? each : {}));
      result.items = options.length > 0 ? { anyOf: options } : {};
    }
    if (Array.isArray(result.required) && result.required.length === 0) delete result.required;
    // Swagger makes this change for 3.0, but only beneath `properties` and `items`.
    if (isOption && Array.isArray(result.examples)) {
      result.example = result.examples[0];
      delete result.examples;
    }
    return withInclusiveBounds(result);
  }

  /** Gives the id. A name that another schema has, such as the input form of the same one, gets a number. */
  #share(reference: string, root: JsonSchema): string {
    const target = { ...schemaAt(root, reference) };
    const written = reference === '#' ? (root.$id ?? root.title) : reference.split('/').at(-1);
    const name = (typeof written === 'string' ? written : 'Schema').replace(/[^\w.-]/g, '_');
    const content = JSON.stringify([name, ...reachedFrom(reference, root)]);
    let id = this.#idsByContent.get(content);
    if (id !== undefined) return id;
    const taken = new Set([...this.#idsByContent.values(), ...Object.keys(this.server.getSchemas())]);
    // Fastify would check a route of the user's by this schema, if its own had the same id.
    id = `heddle.${name}`;
    for (let number = 2; taken.has(id); number++) id = `heddle.${name}${number}`;
    this.#idsByContent.set(content, id);
    const { $ref, ...shared } = this.#rewrite(target, root);
    this.server.addSchema({ title: name, ...shared, ...($ref !== undefined && { allOf: [{ $ref }] }), $id: id });
    return id;
  }
}

/** Parameters cannot be a union. Swagger would list those of every option, each as required. */
function asOneObject(schema: JsonSchema, root: JsonSchema): JsonSchema {
  const { anyOf, oneOf, ...rest } = schema;
  const union = anyOf ?? oneOf;
  if (!Array.isArray(union) || rest.properties) return schema;
  const options = (union as JsonSchema[]).map(
    (each) => (isLocalReference(each.$ref) && schemaAt(root, each.$ref)) || each,
  );
  if (!options.every(({ properties }) => properties)) return schema;
  const maps = options.map(({ properties }) => properties as JsonSchema);
  const properties = mapValues(Object.assign({}, ...maps), (last, name) => {
    const forms = maps.flatMap((each) => each[name] ?? []);
    return forms.every((each) => isDeepStrictEqual(each, last)) ? last : { anyOf: forms };
  });
  const isRequired = (name: string) =>
    options.every(({ required }) => (required as string[] | undefined)?.includes(name));
  return { ...rest, type: 'object', properties, required: Object.keys(properties).filter(isRequired) };
}

function referenceIn({ $ref }: JsonSchema, root: JsonSchema): string | undefined {
  if ($ref !== undefined && $ref === root.$id) return '#';
  return isLocalReference($ref) && schemaAt(root, $ref) ? $ref : undefined;
}

/** The text of the schema at `reference`, and of each that it leads to. */
function reachedFrom(reference: string, root: JsonSchema): string[] {
  const references = new Set([reference]);
  const texts: string[] = [];
  for (const each of references) {
    const note = (_key: string, value: unknown): unknown => {
      references.add((isPlainObject(value) && referenceIn(value, root)) || reference);
      return value;
    };
    texts.push(JSON.stringify(schemaAt(root, each), note));
  }
  return texts;
}

/** `exclusiveMinimum` is a flag in 3.0, and a number in 3.1. */
function withInclusiveBounds(schema: JsonSchema): JsonSchema {
  for (const [exclusive, inclusive, tighter, step] of [
    ['exclusiveMinimum', 'minimum', Math.max, 1],
    ['exclusiveMaximum', 'maximum', Math.min, -1],
  ] as const) {
    const bound = schema[exclusive];
    if (typeof bound !== 'number') continue;
    delete schema[exclusive];
    const hasNext = schema.type === 'integer' && Number.isSafeInteger(bound);
    const limit = hasNext ? bound + step : bound;
    schema[inclusive] = tighter(limit, Number(schema[inclusive] ?? limit));
    if (!hasNext) schema.not = schema.not ? { anyOf: [schema.not, { enum: [bound] }] } : { enum: [bound] };
  }
  return schema;
}

export function mapValues<T>(map: object, change: (value: JsonSchema, key: string) => T): Record<string, T> {
  return Object.fromEntries(Object.entries(map).map(([key, value]) => [key, change(value, key)]));
}
