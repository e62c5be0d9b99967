import { annotatedMembers, type App, type BeanInfo, type Class, type Inspection } from '../../../index.js';
import { staticOf } from '../../../support/values.js';
import { originalControllers } from '../controllers.js';
import { RouteAnnotation, type HttpMethod, type RouteDeclaration } from './decorators.js';
import type { RouteOptions } from './types.js';

export interface RouteInfo {
  readonly method: HttpMethod;
  /** The controller's `static path`, then the action's. */
  readonly url: string;
  readonly beanName: string;
  readonly action: string;
  readonly options: RouteOptions;
}

/** The routes that the beans of an app, or of an inspection, declare. */
export function listRoutes(source: App | Inspection): RouteInfo[] {
  const routes = source.beans.flatMap(routesOf);
  if (!('has' in source)) return routes;
  // An override that declares no routes serves those of the controller that it replaces.
  const declaring = new Set(routes.map(({ beanName }) => beanName));
  const replaced = [...originalControllers(source).values()].filter(
    ({ name }) => !declaring.has(name) && source.has(name),
  );
  return [
    ...routes,
    ...replaced.flatMap(routesOf).filter(({ beanName }) => !declaring.has(source.explain(beanName).name)),
  ];
}

function routesOf({ name: beanName, type }: BeanInfo): RouteInfo[] {
  if (!type) return [];
  return [...declarationsOf(type)].flatMap(([action, declarations]) =>
    declarations.map(({ method, path, options }) => {
      return { method, url: join(staticOf(type, 'path'), path), beanName, action: String(action), options };
    }),
  );
}

/** By action. An override keeps the routes of the action that it overrides, unless it declares its own. */
export function declarationsOf(type: Class): Map<string | symbol, RouteDeclaration[]> {
  const parent = Object.getPrototypeOf(type) as Class | null;
  const found = parent?.prototype ? declarationsOf(parent) : new Map<string | symbol, RouteDeclaration[]>();
  const own = annotatedMembers(type, RouteAnnotation).filter(({ declaredBy }) => declaredBy === type);
  for (const { member } of own) found.set(member, []);
  for (const { member, value } of own) found.get(member)!.push(value);
  return found;
}

function join(base: unknown, path: string): string {
  const start = typeof base === 'string' ? base.replace(/\/$/, '') : '';
  return (path === '/' ? start : start + path) || '/';
}

/** A URL without the regular expressions of its parameters, and without `::`, which is a plain colon. */
export function withoutPatterns(url: string): string {
  let depth = 0;
  return url.replace(/::|\\.|./g, (text) => {
    if (text === '(') depth++;
    if (depth === 0) return text === '::' ? '-' : text;
    return text === ')' && --depth === 0 ? '.' : '';
  });
}

export function parametersIn(url: string): string[] {
  return withoutPatterns(url).match(/(?<=:)[^/.?-]+|\*/g) ?? [];
}
