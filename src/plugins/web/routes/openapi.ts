// What @fastify/swagger is told of the declared routes.
import { STATUS_CODES } from 'node:http';
import type { FastifyInstance, FastifySchema, RouteOptions as FastifyRoute } from 'fastify';
import { HeddleError, type App } from '../../../index.js';
import { warn } from '../../../support/reports.js';
import { errorBodies, ownErrorHandlerOf } from './error-answers.js';
import { EVENT_STREAM } from './event-streams.js';
import { parametersIn, type RouteInfo } from './list.js';
import { mapValues, OpenApiSchemas } from './openapi-schemas.js';
import { isByStatus, keyFor, type ByStatus } from './responses.js';
import type { StandardSchemas } from './route-schemas.js';
import { isStandardSchema, jsonSchemaOf, PARTS, type JsonSchema } from './schemas.js';

const TEXT = { type: 'string' };
const objectOf = (properties: object, required: string[]) => ({ type: 'object', required, properties });
const listOf = (items: object) => ({ type: 'array', items });

const DEFAULT_ERROR = {
  $ref: '#/definitions/ErrorAnswer',
  definitions: {
    ErrorAnswer: objectOf(
      {
        statusCode: { type: 'integer' },
        error: TEXT,
        message: TEXT,
        data: {},
        issues: listOf(objectOf({ path: listOf({}), message: TEXT }, ['path'])),
        fieldErrors: listOf(objectOf({ field: TEXT, code: TEXT, message: TEXT }, ['field', 'code', 'message'])),
      },
      ['statusCode', 'message'],
    ),
  },
};

const WITHOUT_BODY = new Set(['204', '205', '304']);
const RANGES: Record<string, string> = { '2xx': 'Success', '4xx': 'Client error', '5xx': 'Server error' };

export class OpenApi {
  readonly #schemas: OpenApiSchemas;
  #hasWarned = false;

  constructor(
    private readonly server: FastifyInstance,
    private readonly app: App,
  ) {
    this.#schemas = new OpenApiSchemas(server);
  }

  /**
   * Call it once the route has been added. Fastify has taken its schema by then, while swagger reads the route's options
   * when it writes the document. Unlike `swaggerTransform`, that leaves the user's `transform` at work.
   */
  describe(route: FastifyRoute, info: RouteInfo, standard: StandardSchemas): void {
    const { server } = this;
    if (!Reflect.get(route.schema ?? {}, 'hide') && hasShapeless(standard)) this.#warnOfShapeless(info);
    // A path of OpenAPI has no optional parameter.
    route.url = route.url.replace(/\?(\/?)$/, '$1');
    const schema = (route.schema = { ...route.schema, ...this.#requestOf(route, standard) });
    // The `transform` that goes with a serialiser of the user's need not take JSON Schema.
    if ((route.serializerCompiler ?? server.serializerCompiler) && !info.options.response) return;
    const describeAnswers = () => void (schema.response = this.#answersOf(schema, info, standard));
    describeAnswers();
    // The server may get its error handler after its routes.
    server.addHook('onReady', async () => describeAnswers());
  }

  /** Once, since an app's schemas are mostly of one library. */
  #warnOfShapeless({ method, url }: RouteInfo): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const summary = `A schema of ${method} ${url} gives no JSON Schema, so the OpenAPI document lacks its shape.`;
    const hint = "Use zod 4, or wrap valibot's in toStandardJsonSchema() from @valibot/to-json-schema.";
    warn(this.app, new HeddleError('INVALID_ROUTE', summary, { hint }));
  }

  #requestOf({ schema = {}, url }: FastifyRoute, { checks }: StandardSchemas): FastifySchema {
    const described: FastifySchema = {};
    for (const [part, name] of Object.entries(PARTS)) {
      if (isStandardSchema(schema[name])) continue;
      const standard = checks
        .filter(([checked]) => checked === part)
        .map(([, each]) => jsonSchemaOf(each, 'input') ?? {});
      const all = [...standard, ...(schema[name] ? [schema[name] as JsonSchema] : [])].map((each) =>
        this.#schemas.convert(each, part !== 'body'),
      );
      if (all.length === 0) continue;
      const merged = all.length > 1 ? { allOf: all } : all[0]!;
      described[name] = part === 'params' ? withParameters(merged, parametersIn(url)) : merged;
    }
    return described;
  }

  #answersOf(schema: FastifySchema, info: RouteInfo, { responses }: StandardSchemas): ByStatus {
    const { status, response, route } = info.options;
    const isOwn = errorBodies.has(this.app) || route?.errorHandler || ownErrorHandlerOf(this.server);
    const error = isOwn ? undefined : this.#schemas.convert(DEFAULT_ERROR);
    const answers: ByStatus = mapValues(responses, (each, key) => {
      const json = this.#schemas.convert(isStandardSchema(each) ? (jsonSchemaOf(each, 'output') ?? {}) : each);
      // The default answers go past the route's schemas.
      const mayBeDefault = error && /^[45d]/.test(key) && !json.content && !json.headers;
      return mayBeDefault ? { description: json.description, anyOf: [json, error] } : json;
    });
    if (response && !isByStatus(response)) delete answers['2xx'];

    const { produces } = schema as { produces?: unknown };
    const isStream = this.#isGenerator(info);
    const hasSuccess = Object.keys(answers).some((key) => /^[23d]/.test(key));
    // Nothing tells whether the action returns something.
    const successes = status ? [status] : hasSuccess ? [] : isStream || produces ? [200] : [200, 204];
    for (const each of successes.filter((code) => !keyFor(code, answers))) {
      answers[each] = isStream ? contentOf(EVENT_STREAM, TEXT) : {};
    }
    const checksInput = Object.values(PARTS).some((name) => name in schema);
    for (const key of [...(checksInput ? ['400'] : []), '4xx', '5xx']) {
      if ([key, `${key[0]}xx`, `${key[0]}XX`, 'default'].some((each) => each in responses)) continue;
      answers[key] = produces ? contentOf('application/json', error ?? {}) : { ...error };
    }
    return mapValues(answers, (json, key) => {
      // Swagger finds the description of a reference by itself.
      const description = json.description ?? (json.$ref && !/^[45]/.test(key) ? undefined : labelOf(key));
      return WITHOUT_BODY.has(key) ? { ...json, description, type: 'null' } : { ...json, description };
    });
  }

  #isGenerator({ beanName, action }: RouteInfo): boolean {
    const method: unknown = Reflect.get(this.app.explain(beanName).type?.prototype ?? {}, action);
    return Object.prototype.toString.call(method) === '[object AsyncGeneratorFunction]';
  }
}

function hasShapeless({ checks, responses }: StandardSchemas): boolean {
  return (
    checks.some(([, each]) => !jsonSchemaOf(each, 'input')) ||
    Object.values(responses).some((each) => isStandardSchema(each) && !jsonSchemaOf(each, 'output'))
  );
}

function labelOf(status: string): string | undefined {
  return STATUS_CODES[status] ?? RANGES[status];
}

function contentOf(type: string, schema: object): object {
  return { content: { [type]: { schema } } };
}

/** OpenAPI wants exactly the parameters that the path has. */
function withParameters(schema: JsonSchema, names: readonly string[]): JsonSchema {
  if (schema.$ref || schema.anyOf || schema.oneOf) return schema;
  const parts = [schema, ...((schema.allOf ?? []) as JsonSchema[])];
  if (parts.some(({ $ref }) => $ref)) return schema;
  const known = Object.assign({}, ...parts.map(({ properties }) => properties)) as JsonSchema;
  return { type: 'object', properties: Object.fromEntries(names.map((name) => [name, known[name] ?? TEXT])) };
}
