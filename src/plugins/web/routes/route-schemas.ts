// Fastify checks JSON Schemas by itself. Standard Schemas are taken out of its sight, and checked by hooks of the route.
import { isDeepStrictEqual } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { FastifyInstance, FastifyRequest, FastifySchema, RouteOptions as FastifyRoute } from 'fastify';
import { hookOf, whenKnown } from '../hooks.js';
import { responseHook, responsesOf, type ByStatus } from './responses.js';
import { isStandardSchema, jsonSchemaOf, PARTS, validationError, type Part } from './schemas.js';
import type { RouteOptions } from './types.js';

type Check = readonly [Part, StandardSchemaV1];

/** What Fastify does not see of a route's schemas. */
export interface StandardSchemas {
  readonly checks: readonly Check[];
  readonly responses: ByStatus;
}

const PART_NAMES = Object.entries(PARTS) as [Part, (typeof PARTS)[Part]][];

export class RouteSchemas {
  readonly #checks: Check[] = [];
  /** What stands for each Standard Schema while the `onRoute` hooks run. */
  readonly #descriptions: FastifySchema = {};

  constructor(private readonly options: RouteOptions) {
    for (const [part, name] of PART_NAMES) {
      const schema = options[part];
      if (!isStandardSchema(schema)) continue;
      this.#checks.push([part, schema]);
      this.#descriptions[name] = jsonSchemaOf(schema, 'input');
    }
  }

  /** The route's `schema`, as the `onRoute` hooks get it. */
  forHooks(): FastifySchema {
    const { options } = this;
    const schema: FastifySchema = { ...options.route?.schema };
    for (const [part, name] of PART_NAMES) {
      const given = options[part];
      const json = isStandardSchema(given) ? jsonSchemaOf(given, 'input') : given;
      if (json) schema[name] = json;
    }
    return options.response ? { ...schema, response: responsesOf(options) } : schema;
  }

  /** Changes `route`, once the hooks have run. A schema that one of them has added or changed is checked too. */
  enforce(route: FastifyRoute, server: FastifyInstance): StandardSchemas {
    const schema: FastifySchema & { query?: unknown } = { ...route.schema };
    // Fastify's other name for it.
    if (
      schema.query &&
      (!schema.querystring || isDeepStrictEqual(schema.querystring, this.#descriptions.querystring))
    ) {
      schema.querystring = schema.query;
      delete schema.query;
    }
    const checks = [...this.#checks];
    // A compiler of the user's, such as that of a type provider, is there for Standard Schemas.
    const hasValidator = Boolean(route.validatorCompiler ?? server.validatorCompiler);
    for (const [part, name] of PART_NAMES) {
      const given = schema[name];
      if (isStandardSchema(given) && !hasValidator) checks.push([part, given]);
      else if (!isDeepStrictEqual(given, this.#descriptions[name])) continue;
      delete schema[name];
    }
    if (checks.length > 0) addChecks(route, checks, schema);

    const hasSerializer = Boolean(route.serializerCompiler ?? server.serializerCompiler);
    // A hook that sets the schemas of errors must not take away those of the option.
    const responses = { ...responsesOf(this.options), ...(schema.response as ByStatus | undefined) };
    if (this.options.response) schema.response = responses;
    const standard = Object.keys(responses).filter((status) => isStandardSchema(responses[status]));
    if (standard.length > 0 && (this.options.response || !hasSerializer)) {
      route.preSerialization = [route.preSerialization ?? [], responseHook(responses)].flat();
      // The empty schema keeps a JSON Schema for "2xx" from a status that has a Standard Schema.
      if (standard.length === Object.keys(responses).length) delete schema.response;
      else schema.response = { ...responses, ...Object.fromEntries(standard.map((status) => [status, {}])) };
    }
    route.schema = schema;
    return { checks, responses };
  }
}

/** Each schema sees its part as it came: a second one may ask for a key that the first would drop. */
function addChecks(route: FastifyRoute, checks: readonly Check[], forFastify: FastifySchema): void {
  const waits = checks.some(([part]) => PARTS[part] in forFastify);
  const waiting = new WeakMap<FastifyRequest, object>();

  function check(request: FastifyRequest, index: number, outputs: Partial<Record<Part, unknown>>): unknown {
    if (index === checks.length)
      return waits ? void waiting.set(request, outputs) : void Object.assign(request, outputs);
    const [part, schema] = checks[index]!;
    return whenKnown(schema['~standard'].validate(request[part]), (result) => {
      if (result.issues) throw validationError(PARTS[part], result.issues);
      // The route's own schema comes first, and types the action's input.
      if (!(part in outputs)) outputs[part] = result.value;
      return check(request, index + 1, outputs);
    });
  }
  const validate = (request: FastifyRequest) => check(request, 0, {});
  route.preValidation = [route.preValidation ?? [], hookOf(validate)].flat();
  if (!waits) return;
  const assign = (request: FastifyRequest) => void Object.assign(request, waiting.get(request));
  route.preHandler = [hookOf(assign), route.preHandler ?? []].flat();
}
