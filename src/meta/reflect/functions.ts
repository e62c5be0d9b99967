import { invalid } from '../../errors/options.js';
import { nameOfMember } from './classes.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Unlike the engine's own answer, this holds for a bound function and for our wrappers too. */
export function isAsync(fn: object): boolean {
  return Reflect.get(fn, Symbol.toStringTag) === 'AsyncFunction';
}

/** The function that a descriptor holds, unless it is a class, which cannot be called. */
export function methodIn(descriptor: PropertyDescriptor | undefined): Method | undefined {
  const value: unknown = descriptor?.value;
  if (typeof value !== 'function') return undefined;
  return Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false ? undefined : (value as Method);
}

/**
 * Gives the wrapper `fn` a name, and the arity and `async` of `model`, since pointcuts and advice read those. It may
 * change `fn` itself, so never pass a user's function.
 */
export function withSignatureOf(
  fn: Method,
  name: string | symbol,
  model: { readonly length: number },
  async = isAsync(model),
): Method {
  const result: Method = !async
    ? fn
    : async function (...args) {
        return Reflect.apply(fn, this, args);
      };
  Object.defineProperty(result, 'name', { value: nameOfMember(name) });
  return Object.defineProperty(result, 'length', { value: model.length });
}

/** A method whose receiver becomes the first argument of `helper`. */
export function fromHelper(helpers: object, name: string | symbol, helper: Method): Method {
  const method: Method = function (...args) {
    return helper.call(helpers, this, ...args);
  };
  return Object.defineProperty(withSignatureOf(method, name, helper), 'length', {
    value: Math.max(0, helper.length - 1),
  });
}

/** Checks and copies the argument of `proceed`: the caller may change its array while this attempt is still running. */
export function copyOfArguments(args: readonly unknown[]): readonly unknown[] {
  if (Array.isArray(args)) return args.slice();
  throw invalid('The argument of proceed()', 'an array of all the arguments', args, 'Write proceed([value]).');
}
