// What is wrong with the routes of an app, as far as that shows without a server.
import { annotatedBeanMethods, annotationsOf, checkOptions, HeddleError } from '../../../index.js';
import type { App, BeanInfo, Class, OptionRule } from '../../../index.js';
import { about } from '../../../internal.js';
import { faultsOf } from '../../../support/faults.js';
import { isPlainObject, staticOf } from '../../../support/values.js';
import { isController, originalControllers } from '../controllers.js';
import { RouteAnnotation, type RouteDeclaration } from './decorators.js';
import { fieldsOf } from './fields.js';
import { declarationsOf, listRoutes, type RouteInfo } from './list.js';
import { isByStatus, isUnlisted, STATUS_KEY } from './responses.js';
import { isStandardSchema, PARTS } from './schemas.js';

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

const PATH: OptionRule = ['a path that starts with "/"', (value) => typeof value === 'string' && /^(\/|$)/.test(value)];
const SCHEMA: OptionRule = [
  'a Standard Schema or a JSON Schema',
  (value) => isStandardSchema(value) || (isObject(value) && !Array.isArray(value)),
];
const OPTIONS: Record<string, OptionRule> = {
  params: SCHEMA,
  query: SCHEMA,
  body: SCHEMA,
  headers: SCHEMA,
  response: SCHEMA,
  status: ['from 200 to 399', (value) => Number.isInteger(value) && Number(value) >= 200 && Number(value) < 400],
  route: [
    "Fastify's options, without method, url, path and handler",
    (value) => isObject(value) && !['method', 'url', 'path', 'handler'].some((key) => key in value),
  ],
};

/** Throws for all that is wrong with the routes of one bean. */
export function checkRoutes(app: App, bean: BeanInfo): void {
  const { type } = bean;
  if (!type) return;
  if (annotationsOf(type).some((use) => use.annotation === RouteAnnotation)) {
    const hint = 'Put it on an action. A path for all actions is written "static path".';
    throw new HeddleError('INVALID_ROUTE', `A route stands on the class ${type.name}.`, { hint });
  }
  const actions = declarationsOf(type);
  if (actions.size > 0) checkController(app, bean, type);
  const faults = [...actions].flatMap(([action, declarations]) =>
    faultsOf(
      declarations,
      (declaration) => checkDeclaration(type, action, declaration),
      () => ({ type, member: action }),
    ),
  );
  if (faults.length > 0) throw HeddleError.gather(faults);
}

/** Filters select controllers, and reach no `{ value }`. A route anywhere else would pass them all. */
function checkController(app: App, bean: BeanInfo, type: Class): void {
  const isOverride = originalControllers(app).has(bean.name);
  if (
    bean.kind !== 'controller' &&
    !isOverride &&
    (!isController(app, bean) || app.explain(bean.name).methods.length === 0)
  ) {
    throw new HeddleError('INVALID_ROUTE', `${type.name} has routes, but the bean "${bean.name}" is no controller.`, {
      hint: `Put @Controller on ${type.name}. In place of a { value }, write { factory: () => object, type: ${type.name} }.`,
    });
  }
  checkOptions({ path: staticOf(type, 'path') }, { path: PATH }, `the class ${type.name}`);
}

function checkDeclaration(type: Class, action: string | symbol, { method, path, options }: RouteDeclaration): void {
  const where = `the ${method} route of ${type.name}.${String(action)}`;
  if (typeof action === 'symbol' || action.startsWith('_')) {
    throw new HeddleError('INVALID_ROUTE', `No filter would run for ${where}, since that method is no action.`, {
      hint: 'Name it with a string that does not start with "_".',
    });
  }
  checkOptions({ path }, { path: PATH }, where);
  const [braces, parameter] = /(?<=\/)\{(\w+)\}(?=\/|$)/.exec(path) ?? [];
  if (braces) {
    const hint = `Write ":${parameter}".`;
    throw new HeddleError('INVALID_CONFIG', `"${braces}" in the path of ${where} is not a parameter.`, { hint });
  }
  if (isStandardSchema(options)) {
    const hint = 'Say what it checks: { params: schema }, { query: schema } or { body: schema }.';
    throw new HeddleError('INVALID_CONFIG', `The options of ${where} are a schema.`, { hint });
  }
  checkOptions(options, OPTIONS, where);
  const refuse = (part: string, why: string) => new HeddleError('INVALID_CONFIG', `"${part}" in ${where} ${why}.`);
  const checkSchema = (part: string, schema: object | undefined): void => {
    // That is what an import cycle leaves, and it would turn the check off.
    if (schema === undefined) throw refuse(part, 'is undefined');
    checkOptions({ [part]: schema }, { [part]: SCHEMA }, where);
    if (isLooseFields(schema)) throw refuse(part, 'is an object of schemas: wrap it, as in z.object({ … })');
    // Fastify refuses that for input, but would send a whole answer by it.
    if (part.startsWith('response') && isLooseJsonFields(schema)) {
      throw refuse(part, "is an object of schemas: wrap it, as in { type: 'object', properties: { … } }");
    }
  };
  for (const [part, name] of Object.entries({ ...PARTS, response: 'response' } as const)) {
    if (!(part in options)) continue;
    const schema = options[part as keyof typeof PARTS];
    if (part !== 'response' || !isByStatus(schema)) checkSchema(part, schema);
    else for (const [status, each] of Object.entries(schema)) checkSchema(`response.${status}`, each);
    if (options.route?.schema?.[name]) throw refuse(part, 'is given again in "route.schema"');
  }
  const { body, headers, response, status } = options;
  if (body && method === 'GET') throw refuse('body', 'cannot be checked, since a GET has no body');
  // Fastify mends the names of a JSON Schema.
  const capital =
    isStandardSchema(headers) && [...fieldsOf(headers).keys()].find((name) => name !== name.toLowerCase());
  if (capital) throw refuse('headers', `names "${capital}", but headers arrive in lower case`);
  if (!response) return;
  if (!isByStatus(response)) {
    if (status === 204) throw refuse('response', 'describes a body, but an answer of 204 has none');
    return;
  }
  const stray = Object.keys(response).find((key) => !STATUS_KEY.test(key));
  if (stray) throw refuse('response', `has the key "${stray}", which is no status such as 200, "4xx" or "default"`);
  if (status && status !== 204 && isUnlisted(status, response)) {
    throw refuse('response', `has no schema for ${status}, the route's status`);
  }
}

/** As in `{ id: z.string() }`, which would otherwise pass for a JSON Schema. */
function isLooseFields(schema: object): boolean {
  if (isStandardSchema(schema)) return false;
  const fields = Object.values(schema);
  return fields.length > 0 && fields.every(isStandardSchema);
}

const HOLDS_SCHEMAS =
  /^(properties|(pattern|additional)Properties|items|content|headers|not|if|then|else|default|const|example|definitions|\$defs|x-.*)$/;

/** As in `{ id: { type: 'string' } }`, which has no keyword and so allows anything. */
function isLooseJsonFields(schema: object): boolean {
  const fields = isStandardSchema(schema) ? [] : Object.entries(schema);
  return (
    fields.length > 0 &&
    fields.every(([, field]) => isPlainObject(field)) &&
    fields.some(([key]) => !HOLDS_SCHEMAS.test(key))
  );
}

/** Routes are read from a controller's class, so one that `annotate` or a mixin has brought would not be served. */
export function unservedRoutes(app: App): HeddleError[] {
  const served = new Set(listRoutes(app).map(({ beanName, action }) => `${beanName}.${action}`));
  return annotatedBeanMethods(app, RouteAnnotation)
    .filter(({ name, bean }) => bean.type && !served.has(name))
    .map(({ name, bean, member }) =>
      about(
        new HeddleError(
          'INVALID_ROUTE',
          `The route of ${name} is not written in its class, so it would not be served.`,
          {
            hint: 'Write it on an action of the controller or a superclass. "annotate" and mixins cannot bring routes.',
          },
        ),
        { type: bean.type, member },
      ),
    );
}

export function duplicateRoutes(app: App): HeddleError[] {
  const taken = new Map<string, RouteInfo>();
  const subjectOf = ({ beanName, action }: RouteInfo) => ({ type: app.explain(beanName).type, member: action });
  const faults: HeddleError[] = [];
  for (const route of listRoutes(app)) {
    const keys = keysOf(route);
    const first = keys.map((key) => taken.get(key)).find(Boolean);
    if (first) faults.push(about(duplicate(first, route), [route, first].map(subjectOf)));
    else for (const key of keys) taken.set(key, route);
  }
  return faults;
}

function duplicate(first: RouteInfo, second: RouteInfo): HeddleError {
  return new HeddleError('DUPLICATE_ROUTE', `Two actions are on the route ${second.method} ${second.url}.`, {
    details: [first, second].map(({ method, url, beanName, action }) => `${method} ${url}: ${beanName}.${action}`),
    hint: 'Change the path or the method of one.',
  });
}

/** The router ignores the names of parameters, and takes `/a/:b?` for both `/a/:b` and `/a`. `::` is a plain colon. */
function keysOf({ method, url, options }: RouteInfo): string[] {
  const shape = url.replace(/::|:[^/(.?-]+/g, (text) => (text === '::' ? text : ':'));
  const shapes = shape.endsWith('/:?') ? [shape.slice(0, -1), shape.slice(0, -3) || '/'] : [shape];
  const constraints = Object.entries(options?.route?.constraints ?? {}).map(
    ([name, value]) => `${name}=${String(value)}`,
  );
  return shapes.map((each) => [method, each, ...constraints.sort()].join(' '));
}
