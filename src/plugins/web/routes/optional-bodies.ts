// swagger marks every body as required, and has no option for it.
import { randomUUID } from 'node:crypto';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { FastifyInstance } from 'fastify';
import { isThenable } from '../../../support/promises.js';
import { definitionOf, isStandardSchema, type JsonSchema } from './schemas.js';

/** In a route's schema. swagger copies it to the operation, whatever a `transform` makes of the path. */
export const OPTIONAL_BODY = 'x-heddle-optional-body';

interface Document {
  readonly paths: Record<string, Record<string, { [OPTIONAL_BODY]?: true; requestBody?: { required: boolean } }>>;
}

/** Whether a request without a body passes. Fastify shows a JSON Schema `null` then. */
export function allowsNoBody(schema: StandardSchemaV1 | JsonSchema): boolean {
  if (!isStandardSchema(schema)) {
    const { nullable, type, anyOf, oneOf } = definitionOf(schema);
    if (type) return nullable === true || [type].flat().includes('null');
    return ((anyOf ?? oneOf ?? []) as JsonSchema[]).some(allowsNoBody);
  }
  try {
    const result = schema['~standard'].validate(undefined);
    if (!isThenable(result)) return !result.issues;
    result.then(undefined, () => {});
    return false;
  } catch {
    return false;
  }
}

/**
 * Call it after the marked routes. swagger shows the document only to a route's transform, so a hidden route that answers
 * 404 corrects it. That serves JSON and YAML, and comes before the user's `transformObject`.
 */
export function correctOptionalBodies(server: FastifyInstance): void {
  const swaggerTransform = (given: { openapiObject?: Document; swaggerObject?: Document }) => {
    const { paths } = given.openapiObject ?? given.swaggerObject!;
    for (const operation of Object.values(paths).flatMap((path) => Object.values(path))) {
      if (!operation?.[OPTIONAL_BODY]) continue;
      delete operation[OPTIONAL_BODY];
      if (operation.requestBody) operation.requestBody.required = false;
    }
    return {};
  };
  const options: object = { schema: { hide: true }, config: { swaggerTransform } };
  server.options(`/heddle-openapi-${randomUUID()}`, options, (_request, reply) => reply.callNotFound());
}
