// Routes that can never work. An app with one still boots, since its other routes do.
import { HeddleError, type App, type Class, type VerifyReport } from '../../../index.js';
import { about, initialisesField, lineage, queryBeans } from '../../../internal.js';
import { staticOf } from '../../../support/values.js';
import { fieldsOf, inputOf } from './fields.js';
import { listRoutes, parametersIn, withoutPatterns, type RouteInfo } from './list.js';
import { isByStatus, isUnlisted, STATUS_KEY } from './responses.js';
import { isStandardSchema } from './schemas.js';

interface Finding {
  readonly problem: string;
  readonly hint: string;
  /** The server may be set up so that it works. */
  readonly isGuess?: boolean;
}

const HOOKS = 'onRequest preParsing preValidation preHandler preSerialization onSend onResponse onError'.split(' ');
const JSON_TYPES = new Set<unknown>(['string', 'number', 'integer', 'boolean', 'null', 'object', 'array']);

/** A finding is a fault of an inspection and a warning of the boot; a guess is only a warning of an inspection. */
export function reportDeadRoutes(app: App, report: VerifyReport): void {
  const types = new Set<Class>();
  for (const route of listRoutes(app)) {
    const { type } = queryBeans(app).info(route.beanName);
    if (type) types.add(type);
    for (const { problem, hint, isGuess } of [...inPath(route), ...inInput(route), ...inOptions(route)]) {
      const summary = `The route ${route.method} ${route.url} of ${route.beanName}.${route.action} ${problem}.`;
      const error = about(new HeddleError('INVALID_ROUTE', summary, { hint }), { type, member: route.action });
      if (!isGuess && !report.started) report.fault(error);
      else if (!isGuess || !report.started) report.warn(error);
    }
  }
  for (const type of [...types].filter(hasPathWithoutStatic)) {
    const summary = `"path" in ${type.name} is not static, so its routes are not served beneath it.`;
    const hint = `Write "static path". If the field means something else, add "static path = ''".`;
    report.warn(about(new HeddleError('INVALID_ROUTE', summary, { hint }), { type, member: 'path' }));
  }
}

function hasPathWithoutStatic(type: Class): boolean {
  if (staticOf(type, 'path') !== undefined) return false;
  return lineage(type).some(
    (owner) =>
      'get' in (Object.getOwnPropertyDescriptor(owner.prototype, 'path') ?? {}) || initialisesField(owner, 'path'),
  );
}

function* inPath({ url }: RouteInfo): Iterable<Finding> {
  const shape = withoutPatterns(url);
  if (/\*./.test(shape)) yield { problem: 'goes on after its "*"', hint: 'A wildcard must be last, and has no name.' };
  if (/[?#]/.test(shape.replace(/(\/:[^/?]+)\?\/?$/, '$1'))) {
    const hint = 'Only the last parameter can be optional, and a query is described by the option "query".';
    yield { problem: 'has a "?" or "#" that no request can match', hint };
  }
  const twice = parametersIn(url).find((name, index, names) => names.indexOf(name) < index);
  if (twice)
    yield { problem: `has the parameter "${twice}" twice`, hint: 'Rename one, or its value is lost.', isGuess: true };
}

function* inInput({ url, options }: RouteInfo): Iterable<Finding> {
  const names = parametersIn(url);
  const own = options.route?.schema;
  const schemas = {
    params: options.params ?? own?.params,
    query: options.query ?? own?.querystring,
    headers: options.headers,
  };
  for (const [part, schema] of Object.entries(schemas)) {
    if (typeof schema !== 'object' || !schema) continue;
    // A hook may change the input, and the server may have its own parser for queries.
    const mayChange = part === 'query' || Boolean(options.route?.preValidation ?? options.route?.onRequest);
    const type = inputOf(schema)?.type;
    if (JSON_TYPES.has(type) && type !== 'object') {
      yield { problem: `takes no object as its "${part}"`, hint: 'Give each name a schema, as in z.object({ id }).' };
    }
    const fields = fieldsOf(schema);
    for (const [name, { isRequired, refusesText }] of fields) {
      if (part === 'params' && isRequired && !names.includes(name)) {
        // Without a parameter that it may stand for, it may be in the prefix of the server.
        const other = names.find((each) => !fields.has(each));
        const hint = other ? `The path calls it "${other}".` : `Add ":${name}" to the path, unless a prefix has it.`;
        yield { problem: `requires the parameter "${name}", which its path lacks`, hint, isGuess: mayChange || !other };
      } else if (refusesText) {
        const hint = 'Convert it in the schema, as z.coerce.number() and z.stringbool() do.';
        yield {
          problem: `wants a ${refusesText} for ${part}.${name}, which arrives as text`,
          hint,
          isGuess: mayChange,
        };
      }
    }
  }
}

/** What Fastify would refuse once the route is served. */
function* inOptions({ method, options }: RouteInfo): Iterable<Finding> {
  const { route = {} } = options;
  if (method === 'GET' && route.schema?.body) yield { problem: 'checks a body', hint: 'A GET has none.' };
  const { response } = route.schema ?? {};
  if (Object.keys(response ?? {}).some((key) => !STATUS_KEY.test(key.toLowerCase()))) {
    yield { problem: 'has a "route.schema.response" that is not by status', hint: 'Use the option "response".' };
  }
  if (!options.status && isByStatus(options.response) && isUnlisted(200, options.response)) {
    const hint = 'Set the option "status". A status that the action sets wins over it.';
    yield { problem: 'answers 200, for which its "response" has no schema', hint, isGuess: true };
  }
  for (const name of HOOKS) {
    const hooks: unknown[] = [Reflect.get(route, name) ?? []].flat();
    if (hooks.every((hook) => typeof hook === 'function')) continue;
    yield { problem: `has a "${name}" hook that is no function`, hint: 'An import cycle may have left it undefined.' };
  }
  if (route.bodyLimit !== undefined && !(Number.isInteger(route.bodyLimit) && route.bodyLimit > 0)) {
    yield { problem: 'has a "bodyLimit" that is no whole number above 0', hint: 'It counts bytes.' };
  }
  for (const part of ['params', 'query', 'body', 'headers', 'response'] as const) {
    const wrong = wrongTypeIn(options[part]);
    if (wrong)
      yield {
        problem: `has ${wrong} in the JSON Schema of its "${part}"`,
        hint: `Types are ${[...JSON_TYPES].join(', ')}, and "required" lists names.`,
        isGuess: Boolean(route.validatorCompiler),
      };
  }
}

/** The commonest slips only: Fastify's Ajv has the last word, with keywords that the server may add. */
function wrongTypeIn(schema: unknown): string | undefined {
  if (typeof schema !== 'object' || !schema || isStandardSchema(schema)) return undefined;
  const { type = [], required, properties, items } = schema as Record<string, unknown>;
  const wrong = [type].flat().find((each) => typeof each === 'string' && !JSON_TYPES.has(each));
  if (wrong) return `the type "${wrong as string}"`;
  if (typeof required === 'boolean') return `"required: ${required}"`;
  return [items, ...Object.values(properties ?? {})].map(wrongTypeIn).find(Boolean);
}
