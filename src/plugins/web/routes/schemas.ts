// Fastify checks JSON Schemas by itself. A Standard Schema is checked by a hook, and described as JSON for swagger.
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import type { FastifyRequest, FastifySchema, RouteShorthandOptions } from 'fastify';
import type { RouteOptions } from './types.js';

/** The parts of a request that take a schema, with Fastify's name for each. */
export const PARTS = { params: 'params', query: 'querystring', body: 'body' } as const;

type Part = keyof typeof PARTS;

export function isStandardSchema(schema: unknown): schema is StandardSchemaV1 {
  return typeof (schema as Partial<StandardSchemaV1> | null | undefined)?.['~standard']?.validate === 'function';
}

/** Fastify's options for a route, with its schemas at work. */
export function withSchemas(options: RouteOptions): RouteShorthandOptions {
  const { route = {} } = options;
  const checkedByFastify: FastifySchema = { ...route.schema };
  const described: FastifySchema = {};
  const standard: [Part, StandardSchemaV1][] = [];
  for (const part of Object.keys(PARTS) as Part[]) {
    const schema = options[part];
    if (isStandardSchema(schema)) {
      standard.push([part, schema]);
      const json = jsonSchemaOf(schema);
      if (json) described[PARTS[part]] = json;
    } else if (schema) checkedByFastify[PARTS[part]] = schema;
  }
  if (standard.length === 0) return { ...route, schema: checkedByFastify };

  const validate = async (request: FastifyRequest): Promise<void> => {
    for (const [part, schema] of standard) {
      const result = await schema['~standard'].validate(request[part]);
      if (result.issues) throw validationError(PARTS[part], result.issues);
      request[part] = result.value;
    }
  };
  const common = { ...route, preValidation: [route.preValidation ?? [], validate].flat() };
  if (![...Object.values(PARTS), 'query', 'headers'].some((name) => name in checkedByFastify)) {
    return { ...common, schema: { ...checkedByFastify, ...described }, validatorCompiler: () => () => true };
  }
  // A route has one validator for all parts, and this one needs Fastify's. So only swagger is shown the descriptions.
  const swaggerTransform = ({ schema, url }: { schema: object; url: string }) => ({
    schema: { ...schema, ...described },
    url,
  });
  return { ...common, schema: checkedByFastify, config: { swaggerTransform, ...route.config } };
}

/** Nothing if the schema's library cannot say it in JSON Schema. It is checked all the same. */
function jsonSchemaOf(schema: StandardSchemaV1): object | undefined {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    // Without that option, one date makes zod refuse the whole schema.
    const json = jsonSchema?.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } });
    return json && Object.fromEntries(Object.entries(json).filter(([keyword]) => keyword !== '$schema'));
  } catch {
    return undefined;
  }
}

/** In the shape of Fastify's own, so that an error handler needs no second case. */
function validationError(part: string, issues: readonly StandardSchemaV1.Issue[]): Error {
  const validation = issues.map(({ path = [], message }) => {
    const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
    const instancePath = keys.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
    return { instancePath, message, keyword: 'standardSchema', schemaPath: '', params: {} };
  });
  const [first] = validation;
  const error = new Error(`${part}${first?.instancePath ?? ''} ${first?.message ?? 'is not valid'}`);
  return Object.assign(error, { statusCode: 400, code: 'FST_ERR_VALIDATION', validation, validationContext: part });
}
