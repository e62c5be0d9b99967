import { annotation, HeddleError } from '../../../index.js';
import type { RouteInput, RouteOptions } from './types.js';

export type HttpMethod = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** What a route decorator was given. The boot checks it, so that it can report every fault at once. */
export interface RouteDeclaration {
  readonly method: HttpMethod;
  readonly path: string;
  readonly options: RouteOptions;
}

export const RouteAnnotation = annotation<RouteDeclaration>('heddle.web.Route');

type Action<Input> = (input: Input) => unknown;

/** Fits an action that accepts `Input`, in either dialect of decorators. */
interface RouteDecorator<Input> {
  (action: Action<Input>, context: ClassMethodDecoratorContext): void;
  <Field extends Action<Input>>(field: undefined, context: ClassFieldDecoratorContext<unknown, Field>): void;
  <Name extends string>(prototype: Readonly<Record<Name, Action<Input>>>, name: Name, descriptor?: object): void;
}

type RouteDecoratorFactory = <const Options extends RouteOptions = Record<never, never>>(
  path: string,
  options?: Options & Readonly<Record<Exclude<keyof Options, keyof RouteOptions>, never>>,
) => RouteDecorator<RouteInput<Options>>;

function routeDecorator(method: HttpMethod): RouteDecoratorFactory {
  return (path: unknown, options: RouteOptions = {}) => {
    // A decorator that stands bare would otherwise do nothing, in silence.
    if (typeof path !== 'string') throw pathMissing(method);
    return RouteAnnotation({ method, path, options }) as never;
  };
}

function pathMissing(method: HttpMethod): HeddleError {
  const name = `@${method[0]}${method.slice(1).toLowerCase()}`;
  return new HeddleError('INVALID_DECORATOR', `${name} needs a path.`, {
    hint: `Write ${name}('/:id'), or ${name}('/') for the controller's own path.`,
  });
}

/** Serves the action at `GET path`, beneath its controller's `static path`. */
export const Get = routeDecorator('GET');
/** Serves the action at `POST path`, beneath its controller's `static path`. */
export const Post = routeDecorator('POST');
/** Serves the action at `PUT path`, beneath its controller's `static path`. */
export const Put = routeDecorator('PUT');
/** Serves the action at `PATCH path`, beneath its controller's `static path`. */
export const Patch = routeDecorator('PATCH');
/** Serves the action at `DELETE path`, beneath its controller's `static path`. */
export const Delete = routeDecorator('DELETE');
