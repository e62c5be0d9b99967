import { types } from 'node:util';
import type { JoinPoint } from '../../index.js';

/** Proceeds, and reports how the call ended: when its promise settles if it gives one, and otherwise at once. */
export function observe(
  call: JoinPoint,
  onReturn: (result: unknown) => void,
  onThrow: (error: unknown) => void,
): unknown {
  const returned = (result: unknown): unknown => {
    onReturn(result);
    return result;
  };
  const threw = (error: unknown): never => {
    onThrow(error);
    throw error;
  };
  let result: unknown;
  try {
    result = call.proceed();
  } catch (error) {
    threw(error);
  }
  return isPlainPromise(result) ? result.then(returned, threw) : returned(result);
}

/** Any other thenable, such as a query builder, may start its work when it is awaited. So it is treated as a value. */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  return types.isPromise(value) && Object.getPrototypeOf(Object.getPrototypeOf(value))?.then === undefined;
}

/** Something that an aspect keeps for each method of each bean. */
export class PerMethod<T> {
  readonly #instanceMethods = new Map<string, Map<string, T>>();
  readonly #staticMethods = new Map<string, Map<string, T>>();

  constructor(private readonly create: (call: JoinPoint) => T) {}

  of(call: JoinPoint): T {
    const beans = typeof call.target === 'function' ? this.#staticMethods : this.#instanceMethods;
    return beans.get(call.beanName)?.get(call.methodName) ?? this.#add(beans, call);
  }

  #add(beans: Map<string, Map<string, T>>, call: JoinPoint): T {
    const value = this.create(call);
    beans.set(call.beanName, (beans.get(call.beanName) ?? new Map<string, T>()).set(call.methodName, value));
    return value;
  }
}
