import type { FastifyReply } from 'fastify';
import { annotation, HeddleError } from '../../../index.js';
import { instanceOnly } from '../../shared/instance-only.js';
import type { RouteInput, RouteOptions, RouteResult } from './types.js';

export type HttpMethod = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** What a route decorator was given. The boot checks it, so that it can report every fault at once. */
export interface RouteDeclaration {
  readonly method: HttpMethod;
  readonly path: string;
  readonly options: RouteOptions;
}

export const RouteAnnotation = annotation<RouteDeclaration>('heddle.web.Route');

type Action<Input, Result = unknown> = (input: Input) => Result;

/**
 * `unknown` for a result that is a value or `undefined`, as that of `find()` and `?.` is, and otherwise `never`. Its "not
 * found" would be answered with 204, as a success. Nothing fits it while `Result` is a type parameter.
 */
type IfValueOrUndefined<Result> = [Extract<Result, undefined>] extends [never]
  ? never
  : [unknown] extends [Result]
    ? never
    : [Result] extends [void | null]
      ? never
      : unknown;

/**
 * What is wrong with an action's result, or else `never`. No decorator may give such an object, so the compiler prints
 * its text, which is easier to read than a list of the overloads that failed.
 */
type Refusal<Given extends Action<never>, Result> = [IfValueOrUndefined<Awaited<ReturnType<Given>>>] extends [never]
  ? [Given] extends [Action<never, Result>]
    ? never
    : {
        'The result does not fit "response".': never;
        result: Awaited<ReturnType<Given>>;
        response: Exclude<Awaited<Exclude<Result, FastifyReply>>, null>;
      }
  : { 'Add ?? null to answer 404. To answer 204, declare the result as T | void.': never };

type IfRefused<Given extends Action<never>, Result> = [Refusal<Given, Result>] extends [never] ? never : unknown;

/** Fits a call only if the action's result is known to be wrong, so that a generic controller compiles. */
interface RefusingDecorator<Result> {
  <Given extends Action<never>>(
    action: Given,
    context: ClassMethodDecoratorContext & IfRefused<Given, Result>,
  ): Refusal<Given, Result>;
  <Field extends Action<never>>(
    field: undefined & IfRefused<Field, Result>,
    context: ClassFieldDecoratorContext<unknown, Field>,
  ): Refusal<Field, Result>;
  <Name extends string, Prototype extends Readonly<Record<Name, Action<never>>>>(
    prototype: Prototype,
    name: Name & IfRefused<Prototype[Name], Result>,
    descriptor?: object,
  ): Refusal<Prototype[Name], Result>;
}

/** Fits an action that accepts `Input` and gives `Result`, in either dialect of decorators. */
interface RouteDecorator<Input, Result> {
  (action: Action<Input, Result>, context: ClassMethodDecoratorContext): void;
  <Field extends Action<Input, Result>>(field: undefined, context: ClassFieldDecoratorContext<unknown, Field>): void;
  <Name extends string>(
    prototype: Readonly<Record<Name, Action<Input, Result>>>,
    name: Name,
    descriptor?: object,
  ): void;
}

type RouteDecoratorFactory = <const Options extends RouteOptions = Record<never, never>>(
  path: string,
  options?: Options & Readonly<Record<Exclude<keyof Options, keyof RouteOptions>, never>>,
) => RefusingDecorator<RouteResult<Options>> & RouteDecorator<RouteInput<Options>, RouteResult<Options>>;

function routeDecorator(method: HttpMethod): RouteDecoratorFactory {
  const name = `@${method[0]}${method.slice(1).toLowerCase()}`;
  return (path: unknown, options: RouteOptions = {}) => {
    // A decorator that stands bare would otherwise do nothing, in silence.
    if (typeof path !== 'string') throw pathMissing(name);
    return instanceOnly(name, RouteAnnotation({ method, path, options })) as never;
  };
}

function pathMissing(name: string): HeddleError {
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
